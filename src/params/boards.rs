//! The boards of one device. A large batch keeps only its arguments, and builds each board when it is needed.

use std::ops::Deref;
use std::sync::Arc;

use super::{Arguments, Batch, Row, Shape, Signal};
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

/// Like a [`Batch`].
pub struct Boards<T> {
    pub shape: Shape,
    pub signals: Vec<(String, Arc<Signal>)>,
    pub arrays: Vec<(String, Shape)>,
    items: Items<T>,
}

impl<T> Boards<T> {
    pub fn build(arguments: Arguments, model: impl Fn(&Row) -> Result<T> + Send + Sync + 'static) -> Result<Self> {
        let shape = super::batch::common_shape(&arguments)?;
        shape.check_size(size_of::<T>())?;
        if shape.count() <= MAX_KEPT {
            let Batch { shape, items, signals, arrays } = Batch::build(&arguments, model)?;
            return Ok(Self { shape, signals, arrays, items: Items::Kept(items) });
        }
        let Batch { shape, signals, arrays, .. } = Batch::build(&arguments, |row| model(row).map(drop))?;
        Ok(Self { shape, signals, arrays, items: Items::Deferred(arguments, Box::new(model)) })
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

    /// See [`Batch::levels`].
    pub fn levels(&self, time: f64) -> Vec<f64> {
        self.signals.iter().map(|(_, signal)| signal.value(time)).collect()
    }
}
