//! The elements that hold charge, and the trait through which the solver sees any of them.

use std::sync::Arc;

use enum_dispatch::enum_dispatch;

use super::OcvCurve;
use crate::params::Param;

/// A flat part of an open-circuit curve counts as rising by this many volts per unit of charge (assumed).
const MIN_SLOPE: f64 = 1e-9;

/// An element has one state, its *level*. Its voltage is linear in the level within each *segment*.
#[enum_dispatch]
pub trait StorageElement {
    /// The element around `level`. `v_meter` is the present value of a meter's voltage.
    fn linearise(&self, level: f64, segment: usize, v_meter: f64) -> LinearElement;

    /// The energy that it gains when its level moves by `change`.
    fn energy_gain(&self, level: f64, change: f64) -> f64;

    /// The state of charge for each unit of level. A capacitor counts as full at `v_full`.
    fn soc_per_level(&self, v_full: f64) -> f64;

    fn segment(&self, _level: f64) -> usize {
        0
    }

    /// The levels at the two ends of a segment.
    fn limits(&self, _segment: usize) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

#[enum_dispatch(StorageElement)]
#[derive(Debug, Clone, PartialEq)]
pub enum Element {
    Battery,
    Capacitor,
    Meter,
}

/// An element around its present level, where it acts as a leaky capacitor.
#[derive(Debug, Clone, Copy, Default)]
pub struct LinearElement {
    pub voltage: f64,
    /// Infinite for a meter.
    pub farads: f64,
    /// The change of level for each coulomb.
    pub level_per_coulomb: f64,
    pub leak_current: f64,
    pub leak_conductance: f64,
}

impl LinearElement {
    /// The change of level for each volt, or 0 for a meter.
    #[inline]
    pub fn level_per_volt(&self) -> f64 {
        if self.farads.is_finite() { self.farads * self.level_per_coulomb } else { 0.0 }
    }
}

/// Cells in series. The level is the state of charge.
#[derive(Debug, Clone, PartialEq)]
pub struct Battery {
    pub ocv: Arc<OcvCurve>,
    pub cells: f64,
    pub coulombs: f64,
    /// In amperes.
    pub self_discharge: f64,
}

impl StorageElement for Battery {
    #[inline(always)]
    fn linearise(&self, level: f64, segment: usize, _: f64) -> LinearElement {
        let Self { ref ocv, cells, coulombs, self_discharge } = *self;
        let (volts, slope) = ocv.line(segment, level);
        // Below the table, self-discharge fades with the voltage and so ends at 0 V.
        let fading = if segment == 0 { self_discharge / (cells * ocv.line(1, ocv.limits(1).0).0) } else { 0.0 };
        LinearElement {
            voltage: cells * volts,
            farads: coulombs / (cells * slope.max(MIN_SLOPE)),
            level_per_coulomb: 1.0 / coulombs,
            leak_current: if segment == 0 { fading * cells * volts } else { self_discharge },
            leak_conductance: fading,
        }
    }

    fn energy_gain(&self, level: f64, change: f64) -> f64 {
        self.cells * self.coulombs * self.ocv.integral(level, change)
    }

    #[inline]
    fn soc_per_level(&self, _: f64) -> f64 {
        1.0
    }

    #[inline]
    fn segment(&self, level: f64) -> usize {
        self.ocv.segment(level)
    }

    #[inline]
    fn limits(&self, segment: usize) -> (f64, f64) {
        self.ocv.limits(segment)
    }
}

/// The level is the voltage.
#[derive(Debug, Clone, PartialEq)]
pub struct Capacitor {
    pub farads: f64,
    /// In siemens.
    pub leakage: f64,
}

impl StorageElement for Capacitor {
    #[inline(always)]
    fn linearise(&self, level: f64, _: usize, _: f64) -> LinearElement {
        LinearElement {
            voltage: level,
            farads: self.farads,
            level_per_coulomb: 1.0 / self.farads,
            leak_current: self.leakage * level,
            leak_conductance: self.leakage,
        }
    }

    fn energy_gain(&self, level: f64, change: f64) -> f64 {
        self.farads * change * (level + 0.5 * change)
    }

    #[inline]
    fn soc_per_level(&self, v_full: f64) -> f64 {
        1.0 / v_full
    }
}

/// A voltage that no current changes.
#[derive(Debug, Clone, PartialEq)]
pub struct Meter {
    pub voltage: Param,
}

impl StorageElement for Meter {
    #[inline(always)]
    fn linearise(&self, _: f64, _: usize, v_meter: f64) -> LinearElement {
        LinearElement { voltage: v_meter, farads: f64::INFINITY, ..LinearElement::default() }
    }

    fn energy_gain(&self, _: f64, _: f64) -> f64 {
        0.0
    }

    #[inline]
    fn soc_per_level(&self, _: f64) -> f64 {
        0.0
    }
}
