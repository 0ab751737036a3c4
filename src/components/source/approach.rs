//! How a source charges a capacitor towards its open-circuit voltage.
//!
//! The source is taken as `I = I∞ (1 - exp(-gap / a))`, matched to its current at the start, and to either its
//! slope at open circuit or its current on the way. That is exact for an ideal cell, a resistive source and a current
//! limit, and has a closed solution. A long, slow way is taken in legs, each matched on its own.

use super::Curve;
use crate::numerics::{Dual, find_root};

/// The source is read through this resistance, so that an ideal supply has a current.
const PROBE_RESISTANCE: f64 = 1e-6;
/// A goal within this share of the gap lies short of the knee, where the slope at open circuit says little.
const NEAR_GOAL: f64 = 0.9;
/// Matched at this share of the way, a curve that is off by a parabola is right on average.
const MATCH_POINT: f64 = 2.0 / 3.0;
/// The gap over `a` for a straight line.
const STRAIGHT: f64 = 2e-4;
/// A leg covers this share of a gap that is wider than that share of the open-circuit voltage, if the starting current
/// would take more than these seconds to close it.
const LEG: f64 = 0.6;
const WIDE_GAP: f64 = 0.1;
const SLOW_GAP: f64 = 0.05;
/// A straight curve is the slowest, and leaves 2e-9 of the gap after this many time constants.
const SETTLED: f64 = 20.0;

#[derive(Debug, Clone, Copy)]
pub struct Approach {
    pub v_open: f64,
    /// Where this leg ends. The last has no end.
    pub v_leg: f64,
    a: f64,
    i_most: f64,
    /// `ln(exp(gap / a) - 1)` at the start. It falls at `rate`.
    level: f64,
    rate: f64,
}

impl Approach {
    /// The voltage that a source makes across `conductance`.
    fn open_voltage(source: &Curve, conductance: f64) -> f64 {
        source.capacity(Dual::ZERO, 1.0 / conductance).value / conductance
    }

    /// From `v` up to `goal` at most, with `conductance` beside the capacitor. None if the source cannot raise it.
    pub fn new(source: &Curve, conductance: f64, farads: f64, (v, goal): (f64, f64)) -> Option<Self> {
        Self::towards(Self::open_voltage(source, conductance), (source, conductance, farads), (v, goal), f64::INFINITY)
    }

    /// It is also None if the capacitor is at `v_open` within `seconds`.
    fn towards(
        v_open: f64,
        (source, conductance, farads): (&Curve, f64, f64),
        (v, goal): (f64, f64),
        seconds: f64,
    ) -> Option<Self> {
        let spare = |v: Dual| source.capacity(v, PROBE_RESISTANCE) - v * conductance;
        let (gap, current) = (v_open - v, spare(Dual::fixed(v)).value);
        if gap <= 1e-9 || current <= 0.0 || (seconds.is_finite() && current * seconds > SETTLED * farads * gap) {
            return None;
        }
        let is_long = gap > WIDE_GAP * v_open && farads * gap > SLOW_GAP * current;
        let v_leg = if is_long { v + LEG * gap } else { f64::INFINITY };
        let goal = goal.min(v_leg);
        let x = if v < goal && goal - v < NEAR_GOAL * gap {
            let way = MATCH_POINT * (goal - v);
            bend_through(1.0 - way / gap, spare(Dual::fixed(v + way)).value / current)
        } else {
            bend_from_slope(current / (-spare(Dual::unknown(v_open * (1.0 - 1e-12))).slope * gap))
        };
        let (a, i_most) = (gap / x, current / -(-x).exp_m1());
        Some(Self { v_open, v_leg, a, i_most, level: level(x), rate: i_most / (a * farads) })
    }

    /// Where the capacitor is `seconds` after it was at `v`, over as many legs as that takes, and where it ends up.
    pub fn voltage_after(source: &Curve, conductance: f64, farads: f64, mut v: f64, mut seconds: f64) -> (f64, f64) {
        let v_open = Self::open_voltage(source, conductance);
        while let Some(leg) = Self::towards(v_open, (source, conductance, farads), (v, f64::INFINITY), seconds) {
            let v_end = leg.at(seconds).0;
            if v_end <= leg.v_leg || v_end.is_nan() {
                return (v_end, v_open);
            }
            (v, seconds) = (leg.v_leg, seconds - leg.time_to(leg.v_leg));
        }
        (v_open, v_open)
    }

    /// The voltage and the capacitor's current after `seconds`.
    pub fn at(&self, seconds: f64) -> (f64, f64) {
        let level = self.level - self.rate * seconds;
        let x = level.max(0.0) + (-level.abs()).exp().ln_1p();
        (self.v_open - self.a * x, -self.i_most * (-x).exp_m1())
    }

    /// When it reaches `v`, which must lie below the open-circuit voltage.
    pub fn time_to(&self, v: f64) -> f64 {
        (self.level - level((self.v_open - v) / self.a)) / self.rate
    }
}

/// The gap over `a`, given the starting current over what the slope at open circuit would give.
fn bend_from_slope(straightness: f64) -> f64 {
    if straightness < 0.03 {
        1.0 / straightness
    } else if straightness < 0.9999 {
        let excess = |x: f64| (-(-x).exp_m1() - straightness * x, (-x).exp() - straightness);
        find_root(excess, (1.0 - straightness, 1.0 / straightness), 1.0 / straightness - straightness, 1e-9)
    } else {
        STRAIGHT
    }
}

/// The gap over `a`, given that `share` of the starting current is left where `place` of the gap is.
fn bend_through(place: f64, share: f64) -> f64 {
    let excess = |x: f64| {
        let (near, far) = (-(-place * x).exp_m1(), -(-x).exp_m1());
        (share - near / far, (near * (1.0 - far) - place * (1.0 - near) * far) / (far * far))
    };
    let flat = 30.0 / place;
    if excess(STRAIGHT).0 <= 0.0 {
        STRAIGHT
    } else if excess(flat).0 >= 0.0 {
        flat
    } else {
        find_root(excess, (STRAIGHT, flat), (-(-share).ln_1p() / place).min(flat), 1e-7)
    }
}

fn level(x: f64) -> f64 {
    x + (-(-x).exp_m1()).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from(resistance: f64, limit: f64, goal: f64) -> Approach {
        let source = Curve::Linear { voltage: 2.0, resistance, limit, limiting: false };
        Approach::new(&source, 1e-12, 1e-6, (0.5, goal)).expect("the source is above 0.5 V")
    }

    #[test]
    fn a_resistive_source_gives_an_exponential() {
        for goal in [1.5, f64::INFINITY] {
            let (v, i) = from(1e3, f64::INFINITY, goal).at(1e-3);
            assert!((v - (2.0 - 1.5 / 1_f64.exp())).abs() < 1e-4 && (i - 1.5e-3 / 1_f64.exp()).abs() < 1e-7);
        }
    }

    #[test]
    fn a_current_limit_gives_a_ramp() {
        for goal in [1.5, f64::INFINITY] {
            assert!((from(0.0, 1e-5, goal).time_to(1.5) - 0.1).abs() < 1e-5);
        }
    }
}
