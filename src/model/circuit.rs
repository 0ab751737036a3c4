//! A batch of circuits as the user gave it, and one circuit of that batch.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::{Chip, Pin, RailLoads};
use crate::components::{Demand, Enclosure, Load, Source, Storage};
use crate::error::{Result, refuse};
use crate::params::Signal;
use crate::params::range::{TEMPERATURE, VOLTAGE};
use crate::params::{Batch, Board, Boards, Param, Row, Shape};

pub const MAX_PINS: usize = 3;
pub const MAX_LOADS: usize = 16;

/// Temperatures and pin drives, as they may follow signals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Environment {
    /// The air's temperature, outside the enclosure if there is one.
    pub temp_ambient: Param,
    pub temp_battery: Param,
    pub enclosure: Option<Enclosure>,
    pins: [Param; MAX_PINS],
}

/// What is applied to a control pin.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Drive {
    /// An index into [`Pin::levels`].
    Named(usize),
    Volts(f64),
}

impl Drive {
    /// The number that stands for a named level among voltages, which are never negative.
    pub fn code(level: usize) -> f64 {
        -1.0 - level as f64
    }

    /// The voltage, given that of each named level.
    #[inline]
    pub fn volts(self, levels: &[f64]) -> f64 {
        match self {
            Self::Named(level) => levels[level],
            Self::Volts(v) => v,
        }
    }

    fn decode(number: f64) -> Self {
        if number < 0.0 { Self::Named((-1.0 - number) as usize) } else { Self::Volts(number) }
    }
}

/// The [`Environment`] at one instant.
#[derive(Debug, Clone, Copy)]
pub struct Surroundings {
    pub temp_ambient: f64,
    pub temp_battery: f64,
    /// A panel's temperature, or else the ambient.
    pub temp_source: f64,
    pub pins: [Drive; MAX_PINS],
    /// Whether the storage, and with it the thermistor, is in place.
    pub storage_connected: bool,
}

impl Environment {
    pub fn new(row: &Row, pins: &[Pin]) -> Result<Self> {
        let temp_ambient = row.param("temp_ambient", TEMPERATURE)?;
        let temp_battery = if row.has("temp_battery") { row.param("temp_battery", TEMPERATURE)? } else { temp_ambient };
        let mut drives = [Param::Fixed(Drive::code(0)); MAX_PINS];
        for (drive, pin) in drives.iter_mut().zip(pins) {
            let name = Self::pin_argument(pin.name);
            if row.has(&name) {
                *drive = row.param(&name, VOLTAGE.from(Drive::code(pin.levels.len() - 1)))?;
            }
        }
        let enclosure = row.has("theta").then(|| Enclosure::new(row)).transpose()?;
        if enclosure.is_some() && row.has("temp_battery") {
            refuse!("the battery is at the temperature of its enclosure; give enclosure or temp_battery, but not both");
        }
        Ok(Self { temp_ambient, temp_battery, enclosure, pins: drives })
    }

    pub fn pin_argument(pin: &str) -> String {
        format!("pins['{pin}']")
    }

    #[inline]
    pub fn at(&self, levels: &[f64], storage_connected: bool, temp_source: Option<f64>) -> Surroundings {
        Surroundings {
            temp_ambient: self.temp_ambient.at(levels),
            temp_battery: self.temp_battery.at(levels),
            temp_source: temp_source.unwrap_or(self.temp_ambient.at(levels)),
            pins: self.pins.map(|pin| Drive::decode(pin.at(levels))),
            storage_connected,
        }
    }
}

/// Where each part finds the present values of its signals, in the list of all of them.
#[derive(Debug, Clone, Default)]
pub struct Layout {
    pub chip: Range<usize>,
    pub environment: Range<usize>,
    pub source: Range<usize>,
    pub storage: Range<usize>,
    /// The last of a pulsed load's is its pulse.
    pub loads: Vec<Range<usize>>,
}

/// Everything that is connected, for the whole batch.
pub struct Bench<C> {
    pub shape: Shape,
    pub chip: Arc<Boards<C>>,
    pub environment: Batch<Environment>,
    pub source: Arc<Batch<Source>>,
    pub storage: Arc<Batch<Storage>>,
    pub loads: Vec<Arc<Batch<Load>>>,
    pub layout: Layout,
}

/// The parts around a chip, before they are checked against it and each other.
pub struct Parts {
    pub environment: Batch<Environment>,
    pub source: Arc<Batch<Source>>,
    pub storage: Arc<Batch<Storage>>,
    pub loads: Vec<Arc<Batch<Load>>>,
}

impl<C: Chip> Bench<C> {
    /// `carried` is the shape of the state that the run goes on from.
    pub fn new(chip: Arc<Boards<C>>, parts: Parts, carried: Option<&Shape>) -> Result<Self> {
        let Parts { environment, source, storage, loads } = parts;
        if loads.len() > MAX_LOADS {
            refuse!("load takes at most {MAX_LOADS} loads and levels, got {}; add up the steady ones", loads.len());
        }
        let mut end = 0;
        let mut next = |count: usize| {
            end += count;
            end - count..end
        };
        let is_pulsed = |load: &Batch<Load>| load.items.first().is_some_and(|load| load.pulse().is_some());
        let layout = Layout {
            chip: next(chip.signals.len()),
            environment: next(environment.signals.len()),
            source: next(source.signals.len()),
            storage: next(storage.signals.len()),
            loads: loads.iter().map(|load| next(load.signals.len() + usize::from(is_pulsed(load)))).collect(),
        };
        let mut bench = Self { shape: Shape::default(), chip, environment, source, storage, loads, layout };
        bench.shape = Shape::common(bench.arrays().chain(carried.map(|shape| ("the running state", shape))))?;
        Ok(bench)
    }

    /// Whether nothing has changed since `other`.
    pub fn has_parts_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.chip, &other.chip)
            && self.environment.is_same(&other.environment)
            && self.source.is_same(&other.source)
            && self.storage.is_same(&other.storage)
            && self.loads.len() == other.loads.len()
            && self.loads.iter().zip(&other.loads).all(|(own, other)| own.is_same(other))
    }

    /// The arguments that were arrays.
    pub fn arrays(&self) -> impl Iterator<Item = (&str, &Shape)> + Clone {
        let own = [&self.chip.arrays, &self.environment.arrays, &self.source.arrays, &self.storage.arrays];
        let all = own.into_iter().chain(self.loads.iter().map(|load| &load.arrays));
        all.flatten().map(|(name, shape)| (name.as_str(), shape))
    }

    pub fn signals(&self) -> impl Iterator<Item = &(String, Arc<Signal>)> + Clone {
        let own = [&self.chip.signals, &self.environment.signals, &self.source.signals, &self.storage.signals];
        own.into_iter().chain(self.loads.iter().map(|load| &load.signals)).flatten()
    }

    /// The chip of circuit `index` on its board.
    #[inline]
    pub fn board(&self, index: usize) -> Result<Board<'_, C>> {
        self.chip.item(&self.shape, index)
    }

    /// Circuit `index`, around its [`Self::board`].
    pub fn circuit<'a>(&'a self, chip: &'a C, index: usize) -> Circuit<'a, C> {
        let v_full = if self.loads.is_empty() { 0.0 } else { chip.fixtures().v_full };
        Circuit {
            chip,
            environment: self.environment.item(&self.shape, index),
            source: self.source.item(&self.shape, index),
            storage: Cow::Borrowed(self.storage.item(&self.shape, index)),
            loads: self.loads.iter().map(|load| load.item(&self.shape, index).on_chip(v_full)).collect(),
            layout: &self.layout,
        }
    }
}

/// One element of a [`Bench`].
pub struct Circuit<'a, C> {
    pub chip: &'a C,
    pub environment: &'a Environment,
    pub source: &'a Source,
    /// A run owns a full cell, since it tunes that cell to its temperature and health.
    pub storage: Cow<'a, Storage>,
    pub loads: Vec<Load>,
    pub layout: &'a Layout,
}

impl<C> Circuit<'_, C> {
    #[inline]
    pub fn rail<'a>(&'a self, demands: &'a [Demand]) -> RailLoads<'a> {
        RailLoads { loads: &self.loads, demands }
    }
}

impl<C> Clone for Circuit<'_, C> {
    fn clone(&self) -> Self {
        Self { storage: self.storage.clone(), loads: self.loads.clone(), ..*self }
    }
}
