//! The boards of one device. A large batch keeps only its arguments, and builds each board when it is needed.

use std::ops::Deref;

use super::{Arguments, Batch, Row, Shape};
use crate::error::Result;

/// Up to this many boards are kept. A board with its own spec table takes up to a kilobyte, and well under a
/// microsecond to build, which only matters beside a call of `step`.
const MAX_KEPT: usize = 1 << 17;

type Build<T> = Box<dyn Fn(&Row) -> Result<T> + Send + Sync>;

enum Items<T> {
    Kept(Vec<T>),
    /// Each has been built once, so its arguments are known to be good.
    Deferred(Arguments, Build<T>),
}

pub enum Board<'a, T> {
    Kept(&'a T),
    Built(T),
}

impl<T> Deref for Board<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        match self {
            Self::Kept(board) => board,
            Self::Built(board) => board,
        }
    }
}

/// A [`Batch`] whose items need not be kept. It dereferences to one without items, for its shape and its signals.
pub struct Boards<T> {
    outline: Batch<()>,
    items: Items<T>,
}

impl<T> Deref for Boards<T> {
    type Target = Batch<()>;

    #[inline]
    fn deref(&self) -> &Batch<()> {
        &self.outline
    }
}

impl<T> Boards<T> {
    pub fn build(arguments: Arguments, model: impl Fn(&Row) -> Result<T> + Send + Sync + 'static) -> Result<Self> {
        let shape = super::batch::common_shape(&arguments)?;
        shape.check_size(size_of::<T>())?;
        if shape.count() <= MAX_KEPT {
            let Batch { shape, items, signals, arrays } = Batch::build(&arguments, model)?;
            let outline = Batch { shape, items: vec![(); items.len()], signals, arrays };
            return Ok(Self { outline, items: Items::Kept(items) });
        }
        let outline = Batch::build(&arguments, |row| model(row).map(drop))?;
        Ok(Self { outline, items: Items::Deferred(arguments, Box::new(model)) })
    }

    /// The board that serves circuit `index` of the wider shape `batch`.
    #[inline]
    pub fn item(&self, batch: &Shape, index: usize) -> Result<Board<'_, T>> {
        Ok(match &self.items {
            Items::Kept(items) if items.len() == 1 => Board::Kept(&items[0]),
            Items::Kept(items) => Board::Kept(&items[self.shape.element(batch, index)]),
            Items::Deferred(arguments, model) => {
                Board::Built(model(&Row::new(arguments, &self.shape, self.shape.element(batch, index)))?)
            }
        })
    }
}
