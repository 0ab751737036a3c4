//! How the mean rates change with the slow voltage, kept from one step for the next few.
//!
//! It plays the part of the Jacobian that a W-method reuses (Steihaug and Wolfbrandt, Mathematics of Computation 1979).
//! A step that reuses it needs no rates at its far end.

use super::rates::{Rates, rate};
use crate::solver::options::OPTIONS;

pub struct Tangent {
    /// The change of each rate for one volt. It also has the conditions and the signature of the cycle.
    per_volt: Rates,
    /// The size of that change, in tolerances.
    size: f64,
    /// The volts over which it was measured.
    span: f64,
    uses: u32,
}

impl Tangent {
    /// From the rates `near` and the rates `far`, which lie `distance` volts higher and differ by `change` tolerances.
    pub fn new(near: &Rates, far: &Rates, distance: f64, change: f64) -> Self {
        let mut per_volt = Rates::ZERO;
        (per_volt.conditions, per_volt.signature) = (near.conditions, near.signature);
        per_volt.add_change(1.0 / distance, near, far);
        // An extreme counts in `change` only if it sets a record, so its slope may be noise. It is that of the storage
        // where no loop holds the voltage, and 0 where one does.
        for extreme in [rate::V_BAT_MIN, rate::V_BAT_MAX] {
            per_volt[extreme] = per_volt[extreme].clamp(0.0, 1.0);
        }
        Self { per_volt, size: change / distance.abs(), span: distance.abs(), uses: 0 }
    }

    /// Whether it may stand in for a far point of the cycle with these `rates`.
    pub fn serves(&self, rates: &Rates) -> bool {
        let is_same_cycle = (self.per_volt.conditions, self.per_volt.signature) == (rates.conditions, rates.signature);
        is_same_cycle && self.uses < OPTIONS.envelope.max_tangent_uses
    }

    /// Moves `rates` by this many `volts`.
    #[inline]
    pub fn shift(&self, rates: &mut Rates, volts: f64) {
        rates.add_scaled(volts, &self.per_volt);
    }

    /// The error of a step over this many `volts`, in tolerances. The inputs have changed since the tangent was
    /// measured, so all that it adds to the step's means counts as uncertain.
    pub fn error(&self, volts: f64) -> f64 {
        let is_within_reach = volts.abs() <= OPTIONS.envelope.tangent_reach * self.span;
        if is_within_reach { 0.5 * self.size * volts.abs() } else { f64::INFINITY }
    }

    pub fn note_use(&mut self) {
        self.uses += 1;
    }
}
