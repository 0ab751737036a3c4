//! Builds one checked model for each element of a set of broadcast arguments.

use std::sync::Arc;

use super::{Arguments, Range, Shape, Value, memory};
use crate::error::{Result, refuse, shown};
use crate::params::Signal;

/// The memory of this many models is noted at once, which is faster than one by one.
const MODELS_PER_NOTE: usize = 64;

/// A quantity that may follow a signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Param {
    Fixed(f64),
    /// An index into the signals of the batch that holds this parameter.
    Signal(usize),
    /// Such a signal times `gain`, plus `offset`.
    Scaled {
        index: u32,
        gain: f64,
        offset: f64,
    },
}

impl Param {
    /// The present value, given the present values of the batch's signals.
    #[inline]
    pub fn at(self, levels: &[f64]) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Signal(index) => levels[index],
            Self::Scaled { index, gain, offset } => levels[index as usize] * gain + offset,
        }
    }

    /// The index of the signal that it follows, with its gain and offset.
    #[inline]
    pub fn follows(self) -> Option<(usize, f64, f64)> {
        match self {
            Self::Fixed(_) => None,
            Self::Signal(index) => Some((index, 1.0, 0.0)),
            Self::Scaled { index, gain, offset } => Some((index as usize, gain, offset)),
        }
    }
}

/// The models of one object, and the signals that they share.
#[derive(Debug, Clone)]
pub struct Batch<T> {
    pub shape: Shape,
    pub items: Vec<T>,
    pub signals: Vec<(String, Arc<Signal>)>,
    /// The arguments that were arrays, for messages.
    pub arrays: Vec<(String, Shape)>,
}

/// The arguments that make a batch.
fn arrays(arguments: &Arguments) -> impl Iterator<Item = (&str, &Shape)> + Clone {
    arguments.iter().filter_map(|(name, value)| match value {
        Value::Number(_) | Value::Signal(_) => None,
        Value::Parts(shape, _) if shape.0.is_empty() => None,
        Value::Array(shape, _) | Value::Parts(shape, _) | Value::Scaled(_, shape, _) => Some((name.as_str(), shape)),
    })
}

pub(super) fn common_shape(arguments: &Arguments) -> Result<Shape> {
    Shape::common(arrays(arguments))
}

impl<T> Batch<T> {
    pub fn build(arguments: &Arguments, mut model: impl FnMut(&Row) -> Result<T>) -> Result<Self> {
        let signals = arguments.iter().filter_map(|(name, value)| match value {
            Value::Signal(signal) | Value::Scaled(signal, ..) => Some((name.clone(), signal.clone())),
            _ => None,
        });
        let (signals, shape) = (signals.collect(), common_shape(arguments)?);
        let arrays: Vec<_> = arrays(arguments).map(|(name, shape)| (name.to_owned(), shape.clone())).collect();
        shape.check_size(size_of::<T>())?;
        // Every call from Python starts by building a batch of its arguments.
        memory::restart_count();
        let mut items = memory::reserved(shape.count())?;
        for index in 0..shape.count() {
            let with_index = |message| {
                if arrays.is_empty() { message } else { format!("{message} (at index {:?})", shape.coordinates(index)) }
            };
            items.push(model(&Row::new(arguments, &shape, index)).map_err(|error| error.reworded(with_index))?);
            if std::mem::needs_drop::<T>() && index % MODELS_PER_NOTE == MODELS_PER_NOTE - 1 {
                // A model may own memory, such as a board's own table of numbers.
                memory::note_use(MODELS_PER_NOTE * memory::SMALL_OBJECTS)?;
            }
        }
        Ok(Self { shape, items, signals, arrays })
    }

    /// The model that serves circuit `index` of the wider shape `batch`.
    #[inline]
    pub fn item(&self, batch: &Shape, index: usize) -> &T {
        &self.items[if self.items.len() == 1 { 0 } else { self.shape.element(batch, index) }]
    }

    /// The values of the signals at `time`, as [`Param::at`] takes them.
    pub fn levels(&self, time: f64) -> Vec<f64> {
        self.signals.iter().map(|(_, signal)| signal.value(time)).collect()
    }
}

impl<T: PartialEq> Batch<T> {
    /// Whether it has the models of `other`, and the very same signals.
    pub fn is_same(&self, other: &Self) -> bool {
        let signals = |batch: &Self| batch.signals.iter().map(|(_, signal)| Arc::as_ptr(signal)).collect::<Vec<_>>();
        std::ptr::eq(self, other)
            || (self.shape == other.shape && self.items == other.items && signals(self) == signals(other))
    }
}

/// The arguments of one element of a batch.
pub struct Row<'a> {
    arguments: &'a Arguments,
    shape: &'a Shape,
    index: usize,
    overrides: &'a [(&'static str, f64)],
}

impl<'r> Row<'r> {
    pub(super) fn new(arguments: &'r Arguments, shape: &'r Shape, index: usize) -> Self {
        Self { arguments, shape, index, overrides: &[] }
    }

    /// This row with other numbers for some of its arguments, none of which is a signal.
    pub fn with<'a>(&'a self, overrides: &'a [(&'static str, f64)]) -> Row<'a> {
        Row { overrides, ..*self }
    }

    pub fn has(&self, name: &str) -> bool {
        self.arguments.iter().any(|(given, _)| given == name)
    }

    /// An argument that may change over time.
    pub fn param(&self, name: &str, range: Range) -> Result<Param> {
        if let Some(&(_, number)) = self.overrides.iter().find(|(given, _)| *given == name) {
            return Ok(Param::Fixed(number));
        }
        let Some(position) = self.arguments.iter().position(|(given, _)| given == name) else {
            refuse!("{name} is required and must be {range}");
        };
        self.param_at(position, range)
    }

    #[inline]
    fn param_at(&self, position: usize, range: Range) -> Result<Param> {
        let (name, value) = &self.arguments[position];
        // Returns the signal's index, if its extremes are in range.
        let check = |extremes: [f64; 3]| {
            if let Some(value) = extremes.into_iter().find(|&value| !range.contains(value)) {
                refuse!("{name} must be {range}, but its signal reaches {}", shown(value));
            }
            let is_signal = |(_, value): &&(String, Value)| matches!(value, Value::Signal(_) | Value::Scaled(..));
            Ok(self.arguments[..position].iter().filter(is_signal).count())
        };
        match value {
            Value::Number(number) => range.check(name, *number).map(Param::Fixed),
            Value::Array(shape, numbers) => {
                range.check(name, numbers.get(shape.element(self.shape, self.index))).map(Param::Fixed)
            }
            Value::Parts(..) => refuse!("{name} must be {range}, got a part"),
            Value::Signal(signal) => check(signal.extremes()).map(Param::Signal),
            Value::Scaled(signal, shape, scalings) => {
                let [gain, offset] = scalings[shape.element(self.shape, self.index)];
                let index = check(signal.extremes().map(|value| value * gain + offset))? as u32;
                Ok(Param::Scaled { index, gain, offset })
            }
        }
    }

    /// A component, if it was given.
    pub fn part<T: Clone + 'static>(&self, name: &str) -> Option<T> {
        let (_, Value::Parts(_, parts)) = self.arguments.iter().find(|(given, _)| given == name)? else { return None };
        parts.downcast_ref::<Batch<T>>().map(|parts| parts.item(self.shape, self.index).clone())
    }

    /// A flag, or whether a choice is other than the first.
    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.fixed(name, Range::new(0.0, 100.0, ""))? > 0.0)
    }

    /// The values of this row's signals at time 0.
    pub fn levels_at_start(&self) -> Vec<f64> {
        let signals = self.arguments.iter().filter_map(|(_, value)| match value {
            Value::Signal(signal) | Value::Scaled(signal, ..) => Some(signal.value(0.0)),
            _ => None,
        });
        signals.collect()
    }

    pub fn fixed(&self, name: &str, range: Range) -> Result<f64> {
        unchanging(name, self.param(name, range)?)
    }

    /// The same for the argument at `position`, which saves the search for its name.
    #[inline]
    pub fn fixed_at(&self, position: usize, range: Range) -> Result<f64> {
        unchanging(&self.arguments[position].0, self.param_at(position, range)?)
    }

    pub fn optional(&self, name: &str, range: Range) -> Result<Option<f64>> {
        self.has(name).then(|| self.fixed(name, range)).transpose()
    }
}

#[inline]
fn unchanging(name: &str, param: Param) -> Result<f64> {
    match param {
        Param::Fixed(value) => Ok(value),
        _ => refuse!("{name} cannot change over time; give a number or an array, not a Signal"),
    }
}
