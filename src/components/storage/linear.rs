//! A storage as the solver sees it within one step: capacitors in series, and what that linearisation leaves out.

use std::ops::Deref;

use super::cell::{Cell, Gassing, Polarisation, Relaxation};
use super::{LinearElement, MAX_RC_PAIRS, RcPair, StorageStates};
use crate::numerics::{Dual, MinMax};

/// The places of a full cell's states among the pairs.
pub const DIFFUSION: usize = 0;
pub const POLARISATION: usize = 1;
/// Over fewer volts than this, a chord of the polarisation is its tangent.
const MIN_CHORD: f64 = 1e-6;

/// An RC pair, or a [`Relaxation`] that acts as one around its present state.
#[derive(Debug, Clone, Copy, Default)]
pub struct LinearPair {
    pub conductance: f64,
    /// The inverse of the capacitance.
    pub elastance: f64,
    /// The current at which it would stand still.
    pub leak_current: f64,
    /// The change of its state for each volt. It is 1 where the state is a voltage.
    pub state_per_volt: f64,
}

impl LinearPair {
    #[inline]
    fn relaxing(
        Relaxation { target, time_constant }: Relaxation,
        state: f64,
        current: f64,
        state_per_volt: f64,
    ) -> Self {
        let amperes_per_state = 1.0 / target.slope;
        let conductance = amperes_per_state * state_per_volt;
        Self {
            conductance,
            elastance: 1.0 / (conductance * time_constant),
            leak_current: current - (target.value - state) * amperes_per_state,
            state_per_volt,
        }
    }

    /// How far its state has to go until it stands still under `current`.
    pub fn way_to_rest(&self, current: f64) -> f64 {
        (current - self.leak_current) / self.conductance * self.state_per_volt
    }
}

/// The sums over a storage's pairs, which bound how far and how fast a current moves them.
#[derive(Debug, Clone, Copy, Default)]
pub struct LumpedPairs {
    pub ohms: f64,
    pub elastance: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct LinearPairs {
    items: [LinearPair; MAX_RC_PAIRS],
    len: usize,
    /// Only a full cell has one.
    pub remainder: Option<Remainder>,
}

impl Deref for LinearPairs {
    type Target = [LinearPair];

    #[inline]
    fn deref(&self) -> &[LinearPair] {
        &self.items[..self.len]
    }
}

impl LinearPairs {
    #[inline]
    pub(super) fn constant(pairs: &[RcPair; MAX_RC_PAIRS], len: usize, states: &StorageStates) -> Self {
        let items = std::array::from_fn(|k| {
            let RcPair { conductance, elastance } = pairs[k];
            LinearPair { conductance, elastance, leak_current: conductance * states[1 + k], state_per_volt: 1.0 }
        });
        Self { items, len, remainder: None }
    }

    #[inline]
    pub(super) fn of_cell(cell: &Cell, element: &LinearElement, states: &StorageStates, current: f64) -> Self {
        let (level, lead, level_per_volt) = (states[0], states[1 + DIFFUSION], element.level_per_volt());
        let polarisation = cell.polarisation.relaxation(level + lead, current);
        let mut items = [LinearPair::default(); MAX_RC_PAIRS];
        items[DIFFUSION] = LinearPair::relaxing(cell.diffusion.relaxation(current), lead, current, level_per_volt);
        items[POLARISATION] = LinearPair::relaxing(polarisation, states[1 + POLARISATION], current, 1.0);
        let remainder = Remainder {
            laws: (cell.polarisation, cell.gassing),
            level,
            surface: level + lead,
            level_per_volt,
            current,
            polarisation,
            ohms: polarisation.target.slope,
            gassing: cell.gassing.current(level),
            element_elastance: 1.0 / element.farads,
            scale: states[1 + POLARISATION].abs() + polarisation.target.value.abs() + cell.resistance * current.abs(),
        };
        Self { items, len: 2, remainder: Some(remainder) }
    }

    /// Leaves out a full cell's polarisation.
    pub fn drop_polarisation(&mut self) {
        if let Some(remainder) = &mut self.remainder {
            (self.len, remainder.ohms) = (POLARISATION, 0.0);
        }
    }

    /// Lets a full cell's polarisation follow the chord to `current` in place of its tangent. Far from where it was
    /// linearised, the tangent can be off many times over.
    #[inline]
    pub fn follow_chord_to(&mut self, current: f64) {
        let Some(remainder) = &mut self.remainder else { return };
        let (tangent, way) = (remainder.polarisation.target, current - remainder.current);
        if (tangent.slope * way).abs() > MIN_CHORD {
            let rise = remainder.laws.0.relaxation(remainder.surface, current).target.value - tangent.value;
            (remainder.polarisation.target.slope, remainder.scale) = (rise / way, remainder.scale + rise.abs());
            self.steepen_polarisation(rise / way / tangent.slope);
        }
    }

    /// Makes a full cell's polarisation rise by `factor` times as much for each further ampere. It keeps its time
    /// constant, and the state that it tends to under the present current.
    pub fn steepen_polarisation(&mut self, factor: f64) {
        let (Some(remainder), pair) = (&mut self.remainder, &mut self.items[POLARISATION]) else { return };
        pair.leak_current = remainder.current - (remainder.current - pair.leak_current) / factor;
        (pair.conductance, pair.elastance) = (pair.conductance / factor, pair.elastance * factor);
        remainder.ohms *= factor;
    }
}

/// What the linearisation of a full cell misses: its polarisation bends with the current and drifts with the charge,
/// and its gassing grows exponentially.
#[derive(Debug, Clone, Copy)]
pub struct Remainder {
    laws: (Polarisation, Gassing),
    /// Where the cell was linearised.
    level: f64,
    surface: f64,
    level_per_volt: f64,
    current: f64,
    polarisation: Relaxation,
    /// The resistance of the pair that stands for it, or 0 if that is left out.
    ohms: f64,
    gassing: Dual,
    element_elastance: f64,
    /// The size of the cell's overvoltages there, which errors are measured against.
    pub scale: f64,
}

impl Remainder {
    /// The currents into the element and into the polarisation that the linearisation misses, once the element and
    /// the diffusion have moved by these volts, and `current` flows.
    #[inline]
    pub fn currents(&self, element: f64, diffusion: f64, current: f64) -> [f64; 2] {
        let (rise, tangent) = (element * self.level_per_volt, self.polarisation.target);
        let target = || self.laws.0.relaxation(self.surface + rise + diffusion * self.level_per_volt, current).target;
        [
            self.gassing.after(rise) - self.laws.1.current(self.level + rise).value,
            if self.ohms == 0.0 { 0.0 } else { (target().value - tangent.after(current - self.current)) / self.ohms },
        ]
    }

    /// That of the polarisation.
    #[inline]
    pub fn time_constant(&self) -> f64 {
        self.polarisation.time_constant
    }

    /// A bound on the volts by which such currents move the cell within `seconds`.
    #[inline]
    pub fn volts(&self, [element, polarisation]: [f64; 2], seconds: f64) -> f64 {
        let element_seconds = seconds.lesser(1.0 / (self.gassing.slope * self.level_per_volt * self.element_elastance));
        element.abs() * self.element_elastance * element_seconds
            + polarisation.abs() * self.ohms * (seconds / self.polarisation.time_constant).lesser(1.0)
    }
}
