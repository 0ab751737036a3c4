//! A finished run in a row of numbers.

use super::{Accumulator, Outages};
use crate::model::{CONDITIONS, Condition, Mode, Report, Status, Totals};

/// The names of the first values of a [`Summary`]. The time in each condition follows, then when each first held.
pub const SUMMARY_NAMES: [&str; 22] = [
    "charge_ah",
    "soc_min",
    "time_soc_min",
    "soc_final",
    "v_bat_min",
    "v_bat_max",
    "v_bat_final",
    "health_final",
    "temp_junction_max",
    "temp_battery_max",
    "uptime",
    "longest_outage",
    "energy_available",
    "energy_in",
    "energy_loss",
    "energy_load",
    "energy_storage",
    "duration",
    "_events_dropped",
    "_steps",
    "_time_averaged",
    "_error",
];
pub const SUMMARY_LEN: usize = SUMMARY_NAMES.len() + 2 * CONDITIONS;
pub type Summary = [f64; SUMMARY_LEN];
/// The values that follow a [`Summary`] for each load, and for each level of an adaptive one.
pub const LOAD_NAMES: [&str; 4] = ["uptime", "outages", "longest_outage", "energy"];

/// Reads one circuit's [`Summary`].
pub struct SummaryView<'a>(pub &'a [f64]);

impl SummaryView<'_> {
    /// The user is warned of a run whose `_error` is above this.
    pub const ERROR_LIMIT: f64 = 0.01;

    /// Whether any of these summaries, which begin `stride` apart, has an error over the limit, or an `energy_in` that
    /// exceeds `energy_available` by more than the limit.
    pub fn any_inaccurate(summaries: &[f64], stride: usize) -> bool {
        let [error, taken, available] = ["_error", "energy_in", "energy_available"]
            .map(|name| SUMMARY_NAMES.iter().position(|&known| known == name).unwrap_or_default());
        let is_overdrawn = |summary: &[f64]| summary[taken] > (1.0 + Self::ERROR_LIMIT) * summary[available];
        summaries.chunks(stride).any(|summary| summary[error] > Self::ERROR_LIMIT || is_overdrawn(summary))
    }

    pub fn value(&self, name: &str) -> f64 {
        SUMMARY_NAMES.iter().position(|&known| known == name).map_or(f64::NAN, |place| self.0[place])
    }

    pub fn time_in(&self, condition: impl Condition) -> f64 {
        self.condition(condition.place() as usize).0
    }

    pub fn first(&self, condition: impl Condition) -> Option<f64> {
        self.condition(condition.place() as usize).1
    }

    /// Both, for the condition at `place`.
    pub fn condition(&self, place: usize) -> (f64, Option<f64>) {
        let conditions = &self.0[SUMMARY_NAMES.len()..];
        (conditions[place], Some(conditions[CONDITIONS + place]).filter(|time| time.is_finite()))
    }
}

/// Replaces the `_error` of a summary.
pub fn set_error(summary: &mut [f64], error: f64) {
    SUMMARY_NAMES.iter().zip(summary).filter(|(name, _)| **name == "_error").for_each(|(_, own)| *own = error);
}

/// The summary of a circuit that failed after `steps`: NaN, but for the counts.
pub fn failed_summary(steps: u64) -> Summary {
    std::array::from_fn(|place| match SUMMARY_NAMES.get(place) {
        Some(&"_steps") => steps as f64,
        Some(&"_events_dropped") => 0.0,
        _ => f64::NAN,
    })
}

/// What only the run knows at its end.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ending {
    pub soc: f64,
    pub v_bat: f64,
    pub health: f64,
    /// It means something only in a run with an enclosure.
    pub temp_enclosure_max: f64,
    pub events_dropped: f64,
    pub steps: u64,
    /// The seconds in which cycles were averaged, and not followed.
    pub time_averaged: f64,
    /// The estimated error of the energies, as a fraction of the throughput.
    pub error: f64,
}

impl Ending {
    /// That of a run which goes on to a `later` ending. `totals` are those of both parts.
    pub fn followed_by(&self, later: &Self, totals: [&Totals; 2]) -> Self {
        let [first, second] = totals.map(Totals::energy_throughput);
        Self {
            temp_enclosure_max: self.temp_enclosure_max.max(later.temp_enclosure_max),
            steps: self.steps + later.steps,
            time_averaged: self.time_averaged + later.time_averaged,
            error: (self.error * first + later.error * second) / (first + second).max(f64::MIN_POSITIVE),
            ..*later
        }
    }
}

impl Accumulator {
    /// The share of the run in which the status `holds`.
    fn share(&self, holds: impl Fn(Status) -> bool) -> f64 {
        let seconds = |(part, all): (f64, f64), dwell: &super::Dwell| {
            (part + if holds(dwell.first.status) { dwell.seconds } else { 0.0 }, all + dwell.seconds)
        };
        let (part, all) = self.dwells.iter().fold((0.0, 0.0), seconds);
        if all > 0.0 { part / all } else { 1.0 }
    }

    /// The [`LOAD_NAMES`] of load number `load` of `count`.
    pub fn load_summary(&self, load: usize, count: usize, outages: &Outages) -> [f64; LOAD_NAMES.len()] {
        let (totals, uptime) = (&self.totals, self.share(|status| status.unserved >> load & 1 == 0));
        // Averaging has corrected the whole to close the ledger, and the loads share that by their size.
        let (sum, sizes) = totals.load_energies.iter().fold((0.0, 0.0), |(sum, sizes), x| (sum + x, sizes + x.abs()));
        let own = totals.load_energies[load];
        let share = if sizes > 0.0 { own.abs() / sizes } else { 1.0 / count as f64 };
        let begun = if uptime < 1.0 { totals.outages[load].round().max(1.0) } else { 0.0 };
        [uptime, begun, outages.longest_of(load), own + share * (totals.energy_load - sum)]
    }

    pub fn summary(&self, ending: &Ending, outages: &Outages) -> Summary {
        let (totals, extremes) = (&self.totals, &self.extremes);
        let mut summary = [f64::NAN; SUMMARY_LEN];
        let (named, conditions) = summary.split_at_mut(SUMMARY_NAMES.len());
        named.copy_from_slice(&[
            totals.charge / 3600.0,
            extremes.soc_min,
            extremes.time_soc_min,
            ending.soc,
            extremes.v_bat_min,
            extremes.v_bat_max,
            ending.v_bat,
            ending.health,
            extremes.temp_junction_max,
            ending.temp_enclosure_max,
            self.share(|status| status.outages() == 0),
            outages.longest(),
            totals.energy_available,
            totals.energy_in,
            totals.energy_loss,
            totals.energy_load,
            totals.energy_stored + totals.energy_metered,
            totals.seconds,
            ending.events_dropped,
            ending.steps as f64,
            ending.time_averaged,
            ending.error,
        ]);
        let (time_in, first) = conditions.split_at_mut(CONDITIONS);
        time_in.fill(0.0);
        let mut add = |report: Report, seconds: f64, start: f64| {
            for k in (0..CONDITIONS).filter(|k| report.conditions() >> k & 1 != 0) {
                (time_in[k], first[k]) = (time_in[k] + seconds, first[k].min(start));
            }
        };
        for dwell in &self.dwells {
            add(dwell.first.status.chip, dwell.seconds - dwell.sampling, dwell.first.time);
            if dwell.sampling > 0.0 {
                add(Report { mode: Mode::Sampling, ..Report::default() }, dwell.sampling, dwell.first.time);
            }
        }
        summary
    }
}
