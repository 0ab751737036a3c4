//! A countdown, for deglitch times, delays and safety timers. The solver runs it down and stops at its end.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Timer {
    /// Infinite while the timer is stopped.
    left: f64,
    rate: f32,
    /// How often it has been started or stopped, which tells a cycle's own timers from those that outlast it.
    resets: u32,
}

impl Default for Timer {
    fn default() -> Self {
        Self { left: f64::INFINITY, rate: 0.0, resets: 0 }
    }
}

impl Timer {
    pub fn start(&mut self, seconds: f64) {
        *self = Self { left: seconds, rate: 1.0, resets: self.resets.wrapping_add(1) };
    }

    #[inline]
    pub fn stop(&mut self) {
        if self.is_started() {
            *self = Self { resets: self.resets.wrapping_add(1), ..Self::default() };
        }
    }

    /// Pauses the timer, or lets it count at full or half speed.
    #[inline]
    pub fn set_pace(&mut self, counts: bool, is_slowed: bool) {
        self.rate = if !counts {
            0.0
        } else if is_slowed {
            0.5
        } else {
            1.0
        };
    }

    /// Lets it count `rate` seconds in each second, as a timer does that counts a charge.
    #[inline]
    pub fn set_rate(&mut self, rate: f64) {
        self.rate = rate as f32;
    }

    /// What will be left `seconds` from now.
    pub fn left_after(&self, seconds: f64) -> f64 {
        (self.left - seconds * f64::from(self.rate)).max(0.0)
    }

    #[inline]
    pub fn is_started(&self) -> bool {
        self.left < f64::INFINITY
    }

    #[inline]
    pub fn has_expired(&self) -> bool {
        self.left <= 0.0
    }

    /// Whether `condition` has held for `seconds` without a break.
    #[inline]
    pub fn deglitch(&mut self, condition: bool, seconds: f64) -> bool {
        if !condition {
            self.stop();
            return false;
        } else if !self.is_started() {
            self.start(seconds);
        }
        self.has_expired()
    }

    /// The time until it expires; infinite if it is not about to.
    #[inline]
    pub fn due(&self) -> f64 {
        if self.rate > 0.0 && self.left > 0.0 { self.left / f64::from(self.rate) } else { f64::INFINITY }
    }

    /// Lets time pass, and tells whether the timer expired in it.
    #[inline]
    pub fn run(&mut self, seconds: f64) -> bool {
        let counted = seconds * f64::from(self.rate);
        let expires = self.left > 0.0 && counted >= self.left * (1.0 - 1e-12);
        self.left = if expires { 0.0 } else { (self.left - counted).max(0.0) };
        expires
    }

    /// How much it has counted since it was `earlier`, unless it has been started or stopped in between.
    pub fn counted_since(&self, earlier: &Self) -> Option<f64> {
        (self.resets == earlier.resets).then(|| if self.is_started() { earlier.left - self.left } else { 0.0 })
    }

    /// Whether it has either run on since it was `earlier`, or is back to within `seconds` of where it was then.
    pub fn is_in_phase_with(&self, earlier: &Self, seconds: f64) -> bool {
        self.resets == earlier.resets || self.left == earlier.left || (self.left - earlier.left).abs() <= seconds
    }

    pub fn left(&self) -> f64 {
        self.left
    }

    /// Counts `seconds` at once, whatever the rate.
    pub fn skip(&mut self, seconds: f64) {
        self.left -= seconds;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_in_the_condition_restarts_a_deglitch() {
        let mut timer = Timer::default();
        let mut hold = |condition, seconds| {
            timer.deglitch(condition, 1.0);
            timer.run(seconds);
            timer.deglitch(condition, 1.0)
        };
        assert_eq!([hold(true, 0.9), hold(false, 0.1), hold(true, 0.9), hold(true, 0.1)], [false, false, false, true]);
    }

    #[test]
    fn half_speed_doubles_the_wait() {
        let mut timer = Timer::default();
        timer.start(10.0);
        timer.run(4.0);
        timer.set_pace(true, true);
        assert_eq!(timer.due(), 12.0);
    }
}
