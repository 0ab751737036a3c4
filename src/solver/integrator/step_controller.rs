//! Step-size control: proposes each step's length from the errors of the last ones.
//!
//! It is a predictive controller (Gustafsson, "Control-theoretic techniques for stepsize selection in implicit
//! Runge-Kutta methods", 1994).

use crate::numerics::MinMax;
use crate::solver::options::{OPTIONS, StepOptions};

const STEP: StepOptions = OPTIONS.step;
/// A cycle seldom has more states than this that begin with a sharp bend.
const OPENINGS: usize = 8;

#[derive(Debug, Clone, Copy)]
pub struct StepController {
    pub longest: f64,
    /// The length of the last step, if it was cut short for a crossing that did not come.
    pub false_alarm: f64,
    /// What the last step's error allowed, without the trend; infinite after a restart.
    allowed: f64,
    rejections: u32,
    /// Discrete states whose first step was hard to find, each with the length that worked. The hash picks the slot.
    openings: [(u64, f64); OPENINGS],
    /// Whether the discrete state has just changed.
    is_opening: bool,
}

/// How much longer a step with this error could have been. Errors go with the cube of the length.
#[inline]
fn growth(error: f64) -> f64 {
    if error <= STEP.slight_error {
        return 10.0 * STEP.safety * STEP.slight_error / error;
    }
    // A third of the exponent, and one pass of Newton's method, give a cube root to 0.1 %.
    let guess = f64::from_bits(error.to_bits() / 3 + 0x2a9f_7893_0000_0000);
    STEP.safety * 3.0 / (2.0 * guess + error / (guess * guess))
}

impl StepController {
    pub const fn new() -> Self {
        Self {
            longest: f64::INFINITY,
            false_alarm: 0.0,
            allowed: f64::INFINITY,
            rejections: 0,
            openings: [(0, 0.0); OPENINGS],
            is_opening: false,
        }
    }

    /// The circuit has changed, and what it did before says nothing.
    #[inline]
    pub fn restart(&mut self) {
        (self.longest, self.allowed, self.rejections) = (f64::INFINITY, f64::INFINITY, 0);
    }

    /// [`Self::restart`], in another discrete state.
    #[inline]
    pub fn enter_state(&mut self) {
        self.restart();
        self.is_opening = true;
    }

    #[inline]
    fn opening(&mut self, key: u64) -> &mut (u64, f64) {
        &mut self.openings[key as usize % OPENINGS]
    }

    /// For the discrete state with the hash `key`.
    #[inline]
    pub fn first_try(&mut self, key: u64) -> f64 {
        if self.is_opening && self.longest.is_infinite() && key == self.opening(key).0 {
            self.longest = std::mem::take(self.opening(key)).1;
            self.rejections = 2;
        }
        self.longest
    }

    /// Returns the length to try instead.
    #[inline]
    pub fn reject(&mut self, seconds: f64, error: f64) -> f64 {
        self.rejections += 1;
        // An error that the last cut has not cured falls more slowly than with the cube.
        let share = STEP.safety * growth(error);
        let share = if self.rejections > 1 { share * share } else { share };
        self.longest = STEP.shortest.greater(seconds * share.greater(0.01));
        self.longest
    }

    #[inline]
    pub fn accept(&mut self, key: u64, seconds: f64, error: f64) {
        let (allowed, rejections) = (seconds * growth(error), std::mem::take(&mut self.rejections));
        let is_hard_opening = std::mem::take(&mut self.is_opening) && rejections >= 2 && error > STEP.slight_error;
        let is_telling = error > STEP.slight_error && rejections == 0 && seconds == self.longest;
        let mut trend = if is_telling { (allowed / self.allowed).clamp(1.0, STEP.max_trend) } else { 1.0 };
        if is_hard_opening {
            (*self.opening(key), trend) = ((key, allowed.greater(seconds)), STEP.entry_trend);
        }
        self.allowed = allowed.lesser(f64::MAX);
        self.longest = self.longest.greater(allowed * trend).greater(STEP.shortest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_goes_with_the_cube_root() {
        for error in [2e-3, 0.3, 1.0, 7.0, 1e9] {
            assert!((growth(error) * error.cbrt() / STEP.safety - 1.0).abs() < 2e-3);
        }
    }
}
