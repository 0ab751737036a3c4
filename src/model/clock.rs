//! A free-running clock. A chip asks for its next tick only when that would change something, so ticks cost nothing.

use serde::{Deserialize, Serialize};

/// A timer that lags its clock by less than this many seconds does so only by rounding.
const MAX_LAG: f64 = 1e-3;
/// A tick this near is the one that has just happened.
const JITTER: f64 = 1e-7;
/// More phases than this, evenly spread, stand for all.
const PHASES: u32 = 16;
/// A probe may run the clock this much faster or slower, which is well within a real chip's spread.
const MAX_RATE_CHANGE: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Clock {
    /// The seconds since it was started. The solver runs it.
    pub age: f64,
    /// How often the chip has waited for a tick, which tells the solver that a cycle depends on the clock's phase.
    pub waits: u32,
    /// The seconds that all those waits have lasted.
    pub waited: f64,
    /// How much earlier than by its age the ticks come. It is 0 except in a probe: see [`Self::hasten`].
    pub lead: f32,
    /// The age at which the awaited tick is due, or the last one was: see [`Self::has_left_behind`].
    pub due: f64,
}

impl Clock {
    /// Ticks come late by this share (assumed). No real clock keeps step with a load's pulses and misses them all.
    pub const DETUNING: f64 = 2e-5;

    /// How long ago the last tick was, at `age`.
    pub fn since_tick(age: f64, period: f64) -> f64 {
        (age + JITTER) % (period * (1.0 + Self::DETUNING))
    }

    /// The time to the next whole multiple of `period`.
    pub fn until(&self, period: f64) -> f64 {
        period - (self.age + JITTER).rem_euclid(period) + JITTER
    }

    /// Whether a timer with `left` seconds to go would expire later than it is due. Averaging runs the clock, but holds
    /// a timer still if that timer is no part of the averaged cycle.
    pub fn has_left_behind(&self, left: f64) -> bool {
        self.age + left > self.due + MAX_LAG
    }

    /// Whether a cycle of `seconds` from `earlier` would go otherwise at another phase of the clock. It would if the chip
    /// has waited for a tick, unless the cycle itself starts the clock anew.
    pub fn has_phase_mattered(&self, earlier: &Self, seconds: f64) -> bool {
        self.waits != earlier.waits && self.age > earlier.age + seconds - MAX_LAG
    }

    /// How long it takes until something that comes `every` so many seconds has met the ticks at all phases.
    pub fn sweep_time(period: f64, every: f64) -> f64 {
        let ticks = every / (period * (1.0 + Self::DETUNING));
        // After `count` times it is back at nearly the same phase, and only that slip fills the gaps between.
        let slip = |count: u32| (f64::from(count) * ticks + 0.5).fract() - 0.5;
        (1..=PHASES).map(|count| every / slip(count).abs()).fold(0.0, f64::max)
    }

    pub fn wait_for(&mut self, period: f64) -> f64 {
        self.waits = self.waits.wrapping_add(1);
        let wait = Self { age: self.age + f64::from(self.lead), ..*self }.until(period * (1.0 + Self::DETUNING));
        self.waited += wait;
        wait
    }

    /// What the chip waited for has gone again, `left` seconds before the tick.
    pub fn give_up(&mut self, left: f64) {
        self.waited -= left;
    }

    /// The share of a tick by which each of `every` seconds must be shifted, so that [`PHASES`] of them in a row meet
    /// the ticks at evenly spread phases. None if that would change the clock's rate noticeably.
    pub fn shift_for_sweep(period: f64, every: f64) -> Option<f64> {
        let phases = f64::from(PHASES) * every / (period * (1.0 + Self::DETUNING));
        let shift = (2.0 * (0.5 * phases).floor() + 1.0 - phases) / f64::from(PHASES);
        (shift.abs() * period <= MAX_RATE_CHANGE * every).then_some(shift)
    }

    /// Sets the lead for the time `count` of something that comes regularly, with the `shift` of
    /// [`Self::shift_for_sweep`]. Each round of phases lies midway between earlier ones (van der Corput's sequence).
    pub fn hasten(&mut self, period: f64, shift: f64, count: u32) {
        let between = f64::from((count / PHASES).reverse_bits()) / (f64::from(u32::MAX) * f64::from(PHASES));
        self.lead = (period * (f64::from(count) * shift + between).rem_euclid(1.0)) as f32;
    }

    /// How many evenly spread phases it takes to catch what the chip has waited for since it was `earlier`.
    pub fn phases_needed(&self, earlier: &Self, period: f64) -> f64 {
        let mean_wait = (self.waited - earlier.waited) / f64::from(self.waits.wrapping_sub(earlier.waits));
        (4.0 * period / mean_wait.abs()).max(f64::from(PHASES))
    }
}
