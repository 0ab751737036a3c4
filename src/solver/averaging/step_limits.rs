//! How far the envelope's next step may go, by what its last tries have shown.

use super::rates::Rates;
use crate::model::Interval;
use crate::numerics::{Instant, MinMax};
use crate::solver::options::{EnvelopeOptions, OPTIONS};

const ENVELOPE: EnvelopeOptions = OPTIONS.envelope;

/// A slow voltage, or a time on a ramp, at which the cycle is known to have ended.
#[derive(Debug, Clone, Copy)]
pub struct Barrier<T> {
    pub at: T,
    /// Whether the circuit does something there that is new to the run.
    pub is_new: bool,
}

pub struct StepLimits {
    /// The most that the next step may move the slow voltage, and the longest that it may last.
    pub max_distance: f64,
    pub max_seconds: f64,
    /// Whether the last guard turned out to change nothing, so that the next one is not aimed at if it is near.
    pub distrusts_guards: bool,
    pub voltage_barrier: Option<Barrier<f64>>,
    pub time_barrier: Option<Barrier<Instant>>,
    /// The tries in a row that have been rejected.
    pub rejections: u32,
}

impl StepLimits {
    pub const NONE: Self = Self {
        max_distance: f64::INFINITY,
        max_seconds: f64::INFINITY,
        distrusts_guards: false,
        voltage_barrier: None,
        time_barrier: None,
        rejections: 0,
    };

    /// The share of the way to a barrier that the next step tries. It is a half, and shrinks ever faster while one
    /// barrier after another is found, since the cycle may end far nearer than the first one.
    fn share_of_way(&self) -> f64 {
        0.5_f64.powi(1 << self.rejections.saturating_sub(2).min(3))
    }

    /// How long a step from `time` may last.
    pub fn longest(&self, time: Instant) -> f64 {
        let to_barrier = self.time_barrier.map_or(f64::INFINITY, |barrier| barrier.at.since(time));
        self.max_seconds.lesser(self.share_of_way() * to_barrier)
    }

    /// How far the slow voltage may move from `v` in the next step. It stops just short of a guard that a probe has
    /// seen. From there it goes just past the guard, to find out whether that ends the cycle.
    pub fn distance_bounds(&mut self, v: f64, rates: &Rates, (narrow, headroom): (f64, f64)) -> Interval {
        let most = self.max_distance.lesser(ENVELOPE.max_distance * v.greater(1.0));
        let mut bounds = Interval { low: -most, high: most.lesser(headroom) };
        let guards = [v - rates.v_guards.low, rates.v_guards.high - v];
        self.distrusts_guards &= guards[0].lesser(guards[1]) < most;
        if !self.distrusts_guards {
            let aim = |guard: f64| {
                if guard > narrow { guard - ENVELOPE.short_of_guard * narrow } else { guard.greater(0.0) + narrow }
            };
            bounds = bounds.within(-aim(guards[0]), aim(guards[1]));
        }
        match self.voltage_barrier.map(|barrier| self.share_of_way() * (barrier.at - v)) {
            Some(half) if half > 0.0 => bounds.within(f64::NEG_INFINITY, half),
            Some(half) => bounds.within(half, f64::INFINITY),
            None => bounds,
        }
    }
}
