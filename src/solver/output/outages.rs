//! The longest time for which each load has been out without a break.

use crate::model::{MAX_LOADS, Status};

/// The place, after those of the loads, that stands for any load being out.
const ANY: usize = MAX_LOADS;

#[derive(Debug, Clone, Copy, Default)]
pub struct Outages {
    /// How long the present outage has lasted.
    present: [f64; MAX_LOADS + 1],
    longest: [f64; MAX_LOADS + 1],
    /// One bit for each place that is out at present.
    open: u32,
    /// Whether all loads have been served for a time, and whether one has gone out since.
    has_served: bool,
    pub has_interrupted: bool,
}

/// One bit for each place that is out in `status`.
#[inline]
fn places(status: Status) -> u32 {
    u32::from(status.outages()) | u32::from(status.outages() != 0) << ANY
}

impl Outages {
    pub fn longest_of(&self, load: usize) -> f64 {
        self.longest[load]
    }

    /// The longest time in which at least one load was out.
    pub fn longest(&self) -> f64 {
        self.longest[ANY]
    }

    /// Adds `seconds` in one status.
    #[inline]
    pub fn pass(&mut self, status: Status, seconds: f64) {
        let out = places(status);
        if out | self.open != 0 {
            self.update(out, seconds);
        }
        self.has_interrupted |= self.has_served && out != 0;
        self.has_served |= out == 0;
    }

    fn update(&mut self, out: u32, seconds: f64) {
        for place in (0..=ANY).filter(|place| (out | self.open) >> place & 1 != 0) {
            self.present[place] = if out >> place & 1 != 0 { self.present[place] + seconds } else { 0.0 };
            self.longest[place] = self.longest[place].max(self.present[place]);
        }
        self.open = out;
    }

    /// Adds `seconds` of averaged cycles, which spend a share of the time in each status. `counts` tells how many
    /// outages each load has in them. A load that is out for only a part of each cycle counts with its mean outage.
    pub fn pass_cycles(&mut self, shares: &[(Status, f64)], seconds: f64, counts: [f64; MAX_LOADS]) {
        let always = shares.iter().fold(u32::MAX, |out, &(status, _)| out & places(status));
        let ever = shares.iter().fold(0, |out, &(status, _)| out | places(status));
        self.update(always & ever, seconds);
        for place in (0..=ANY).filter(|place| (ever & !always) >> place & 1 != 0) {
            let share: f64 =
                shares.iter().filter(|(it, _)| places(*it) >> place & 1 != 0).map(|(_, share)| share).sum();
            let count = counts.get(place).copied().unwrap_or_else(|| counts.into_iter().fold(0.0, f64::max));
            // A cycle that is longer than the step has a fraction of an outage in it.
            if count > 1e-3 {
                self.longest[place] = self.longest[place].max(share * seconds / count);
                self.longest[ANY] = self.longest[ANY].max(self.longest[place]);
            }
        }
    }
}
