//! What holds the charge: an element in series with a resistance and some RC pairs, or with the submodels of a cell.

mod ageing;
mod battery;
mod cell;
mod chemistry;
mod cycler;
mod element;
mod fitted;
mod linear;
mod ocv;
mod parameters;

pub use ageing::{AgeingLaw, Stress, Wear};
pub use battery::BatteryModel;
pub use cell::Cell;
pub use chemistry::{ChargeWindow, Chemistry};
pub use cycler::{Setting, cycle};
pub use element::{Battery, Capacitor, Element, LinearElement, Meter, StorageElement};
pub use linear::{DIFFUSION, LinearPair, LinearPairs, LumpedPairs, POLARISATION, Remainder};
pub use ocv::OcvCurve;
pub use parameters::CellParameters;

use crate::error::Result;
use crate::params::range::{CAPACITANCE, RESISTANCE, Range, VOLTAGE};
use crate::params::{Param, Row};

pub const MAX_RC_PAIRS: usize = 3;
/// Below this a series resistance counts as none, or for a cell as this much: rounding would hide its current.
pub const MIN_RESISTANCE: f64 = 1e-5;
/// An ampere moves this capacitance by under a nanovolt in an hour.
const FROZEN_FARADS: f64 = 1e13;
/// A cell that is held at its charge has this many times its capacity, so that no current moves it noticeably.
const HELD_CAPACITY: f64 = 1e9;
/// It also relaxes within this many seconds, so that it has settled long before an operating point is read.
const HELD_RELAXATION: f64 = 10.0;

/// The element's level, and then the state of each pair.
pub type StorageStates = [f64; 1 + MAX_RC_PAIRS];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct RcPair {
    pub conductance: f64,
    /// The inverse of the capacitance.
    pub elastance: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Protector {
    pub v_cut: f64,
    pub v_release: f64,
    /// It opens once the voltage has stayed below `v_cut` for this many seconds.
    pub delay: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Storage {
    pub element: Element,
    pub chemistry: Option<&'static Chemistry>,
    pub initial_level: f64,
    pub resistance: f64,
    pairs: [RcPair; MAX_RC_PAIRS],
    pair_count: usize,
    /// The submodels of a full cell, which take the place of the RC pairs.
    pub cell: Option<Box<Cell>>,
    /// The share of its capacity that it has at first, and the law by which that falls, if it ages.
    pub initial_health: f64,
    pub ageing: Option<AgeingLaw>,
    /// A capacitor's rated voltage.
    pub v_rated: Option<f64>,
    pub protector: Option<Protector>,
    pub connected: Param,
    exists: bool,
    /// Whether it is the stand-in of [`Self::frozen`], and whether that of [`Self::held`].
    pub is_frozen: bool,
    is_held: bool,
}

impl Storage {
    /// No storage: a meter at 0 V that is never connected.
    pub const fn absent() -> Self {
        let mut absent = Self::of(Element::Meter(Meter { voltage: Param::Fixed(0.0) }), 0.0, Param::Fixed(0.0));
        absent.exists = false;
        absent
    }

    const fn of(element: Element, resistance: f64, connected: Param) -> Self {
        let resistance = if resistance < MIN_RESISTANCE { 0.0 } else { resistance };
        let pairs = [RcPair { conductance: 0.0, elastance: 0.0 }; MAX_RC_PAIRS];
        Self {
            element,
            chemistry: None,
            initial_level: 0.0,
            resistance,
            pairs,
            pair_count: 0,
            cell: None,
            initial_health: 1.0,
            ageing: None,
            v_rated: None,
            protector: None,
            connected,
            exists: true,
            is_frozen: false,
            is_held: false,
        }
    }

    pub fn capacitor(row: &Row) -> Result<Self> {
        let farads = row.fixed("capacitance", CAPACITANCE)?;
        let leakage = 1.0 / row.fixed("r_leak", RESISTANCE.from(1e-3).or_infinite())?;
        let empty =
            Self::of(Element::Capacitor(Capacitor { farads, leakage }), row.fixed("esr", RESISTANCE)?, connected(row)?);
        Ok(Self {
            initial_level: row.fixed("voltage", VOLTAGE)?,
            v_rated: row.optional("v_rated", VOLTAGE.from(1e-3))?,
            ..empty
        })
    }

    pub fn meter(row: &Row) -> Result<Self> {
        let element = Element::Meter(Meter { voltage: row.param("voltage", VOLTAGE)? });
        Ok(Self::of(element, row.fixed("resistance", RESISTANCE)?, connected(row)?))
    }

    /// Brings a full cell to a temperature and a health.
    pub fn tune(&mut self, temp: f64, health: f64) {
        if let (Some(cell), Element::Battery(battery)) = (&mut self.cell, &mut self.element)
            && (cell.temp, cell.health) != (temp, health)
        {
            cell.tune(temp, health);
            battery.coulombs = 3600.0 * cell.capacity_ah * health * if self.is_held { HELD_CAPACITY } else { 1.0 };
            self.resistance = cell.resistance.max(MIN_RESISTANCE);
        }
    }

    /// The RC pairs of a constant circuit.
    #[inline]
    pub fn rc_pairs(&self) -> &[RcPair] {
        &self.pairs[..self.pair_count]
    }

    /// How many states it has beside its level.
    #[inline]
    pub fn pair_count(&self) -> usize {
        if self.cell.is_some() { POLARISATION + 1 } else { self.pair_count }
    }

    /// The level that sets the element's voltage. In a full cell, diffusion makes it run ahead of the mean level.
    #[inline]
    pub fn surface(&self, states: &StorageStates) -> f64 {
        if self.cell.is_some() { states[0] + states[1 + DIFFUSION] } else { states[0] }
    }

    /// The voltage across the pairs, without what diffusion has added to the element's.
    #[inline]
    pub fn v_pairs(&self, states: &StorageStates) -> f64 {
        if self.cell.is_some() { states[1 + POLARISATION] } else { states[1..].iter().sum() }
    }

    /// The element around its surface, which lies in `segment`. `v_meter` is the present value of a meter's voltage.
    #[inline(always)]
    pub fn linearise(&self, states: &StorageStates, segment: usize, v_meter: f64) -> LinearElement {
        let mut element = self.element.linearise(self.surface(states), segment, v_meter);
        if let Some(cell) = &self.cell {
            let gassing = cell.gassing.current(states[0]);
            element.leak_current += gassing.value;
            element.leak_conductance += gassing.slope * element.level_per_volt();
        }
        element
    }

    /// [`Self::linearise`] for a battery or a capacitor whose segment is not known.
    #[inline]
    pub fn linearise_at(&self, states: &StorageStates) -> LinearElement {
        self.linearise(states, self.element.segment(self.surface(states)), 0.0)
    }

    /// The pairs around `states` and `current`, beside the linearised `element`.
    #[inline(always)]
    pub fn pairs(&self, element: &LinearElement, states: &StorageStates, current: f64) -> LinearPairs {
        match &self.cell {
            Some(cell) => LinearPairs::of_cell(cell, element, states, current),
            None => LinearPairs::constant(&self.pairs, self.pair_count, states),
        }
    }

    /// The voltage without current: that of the element and the pairs together.
    #[inline]
    pub fn rest_voltage(&self, states: &StorageStates) -> f64 {
        self.voltage(self.surface(states)) + self.v_pairs(states)
    }

    /// The highest state of charge that a result shows. What a gassing cell holds beyond full is only on its surface.
    pub fn max_soc(&self) -> f64 {
        if self.cell.as_ref().is_some_and(|cell| cell.parameters.gassing > 0.0) { 1.0 } else { f64::INFINITY }
    }

    /// The voltage of a battery or capacitor at a level, without its RC pairs.
    pub fn voltage(&self, level: f64) -> f64 {
        self.element.linearise(level, self.element.segment(level), 0.0).voltage
    }

    pub fn cells(&self) -> f64 {
        if let Element::Battery(Battery { cells, .. }) = self.element { cells } else { 1.0 }
    }

    pub fn exists(&self) -> bool {
        self.exists
    }

    /// This storage, `factor` times as large: its capacity grows by that factor, and its series resistance shrinks.
    pub fn resized(&self, factor: f64) -> Self {
        let mut resized = Self { resistance: self.resistance / factor, ..self.clone() };
        match &mut resized.element {
            Element::Battery(battery) => battery.coulombs *= factor,
            Element::Capacitor(capacitor) => capacitor.farads *= factor,
            Element::Meter(_) => {}
        }
        if let Some(cell) = &mut resized.cell {
            (cell.capacity_ah, cell.temp) = (factor * cell.capacity_ah, f64::NAN);
            (cell.r_series, cell.r_polarisation) = (cell.r_series / factor, cell.r_polarisation / factor);
        }
        resized
    }

    /// This storage held at its initial level for ever, with its RC pairs settled.
    pub fn held(&self) -> Self {
        if self.is_meter() {
            return self.clone();
        }
        if let (Some(cell), Element::Battery(battery)) = (&self.cell, &self.element) {
            let cell =
                Some(Box::new(Cell { longest_relaxation: HELD_RELAXATION, temp: f64::NAN, ..Cell::clone(cell) }));
            let element = Element::Battery(Battery { self_discharge: 0.0, ..battery.clone() });
            return Self { element, cell, ageing: None, is_held: true, ..*self };
        }
        let resistance = self.resistance + self.rc_pairs().iter().map(|pair| 1.0 / pair.conductance).sum::<f64>();
        Self { resistance, ..self.held_at(self.voltage(self.initial_level)) }
    }

    /// This storage with its element and its RC pairs together held at `v`.
    pub fn held_at(&self, v: f64) -> Self {
        let meter = Element::Meter(Meter { voltage: Param::Fixed(v) });
        Self { protector: self.protector, ..Self::of(meter, self.resistance, self.connected) }
    }

    /// A stand-in whose level is the whole rest voltage, which no current moves noticeably. Unlike a meter, it takes
    /// that voltage from the state.
    pub fn frozen(&self) -> Self {
        let element = Element::Capacitor(Capacitor { farads: FROZEN_FARADS, leakage: 0.0 });
        Self { protector: self.protector, is_frozen: true, ..Self::of(element, self.resistance, self.connected) }
    }

    /// By how many volts a brief current moves the rest voltage for each coulomb.
    pub fn elastance(&self, states: &StorageStates) -> f64 {
        let element = self.linearise_at(states);
        1.0 / element.farads + self.pairs(&element, states, 0.0).iter().map(|pair| pair.elastance).sum::<f64>()
    }

    /// All pairs as one, under a small charging current.
    #[inline]
    pub fn lumped_pairs(&self, element: &LinearElement, states: &StorageStates) -> LumpedPairs {
        let pairs = self.pairs(element, states, f64::MIN_POSITIVE);
        LumpedPairs {
            ohms: pairs.iter().map(|pair| 1.0 / pair.conductance).sum(),
            elastance: pairs.iter().map(|pair| pair.elastance).sum(),
        }
    }

    /// Whether no current moves its voltage.
    pub fn is_meter(&self) -> bool {
        matches!(self.element, Element::Meter(_))
    }

    /// The present voltage of a meter, given the values of its signals, and 0 for any other element.
    #[inline]
    pub fn v_meter(&self, levels: &[f64]) -> f64 {
        if let Element::Meter(meter) = &self.element { meter.voltage.at(levels) } else { 0.0 }
    }
}

fn connected(row: &Row) -> Result<Param> {
    row.param("connected", Range::new(0.0, 1.0, "(False or True)"))
}
