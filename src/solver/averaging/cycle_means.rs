//! What a sample shows in place of a cycle that has been averaged.

use super::Averager;
use super::probe::Probe;
use super::scheme::{InputLevel, PROVIDERS};
use crate::error::Result;
use crate::model::{Chip, Report, Values};
use crate::numerics::Instant;
use crate::solver::integrator::Integrator;

/// The last stretch of the run that was averaged, for the samples next to it.
#[derive(Debug, Clone, Copy)]
pub struct Averaged {
    pub start: Instant,
    pub end: Instant,
    /// Its means hold until this time, although the envelope may have ended sooner.
    pub holds_until: Instant,
    pub scheme: usize,
    pub means: Values,
    pub report: Report,
}

/// The means of the cycle that the run has ended in, if it has ended in one, and the prevailing report.
pub fn final_means<C: Chip>(
    averager: &mut Averager,
    integrator: &mut Integrator<C>,
    is_static: bool,
) -> Result<Option<(Values, Report)>> {
    let (time, schedule) = (integrator.time(), &integrator.instance.schedule);
    // An operating point must not be the mean of a cycle that a slower one keeps interrupting.
    let lasts = |last: &Averaged| !is_static || last.end.since(last.start) > averager.longest_cycle;
    let level_of = |last: &Averaged| averager.levels[last.scheme / PROVIDERS.len()];
    let is_undisturbed = |last: &Averaged| {
        let edge = schedule.last_edge(level_of(last).period);
        !edge.has_reached(last.end) || (edge == time && !schedule.jumps_at(level_of(last).period, time))
    };
    let last = averager.last.filter(|last| last.holds_until.has_reached(time) && lasts(last) && is_undisturbed(last));
    let fits = |level: &InputLevel| schedule.slower_than(level.period).0.since(time) >= level.common_period;
    let is_live = |level: &InputLevel| is_static || level.has_effect(integrator);
    let outermost = averager.levels.iter().rposition(|level| is_live(level) && level.is_forced() && fits(level));
    if let Some(last) = last.filter(|last| outermost.is_none_or(|level| last.scheme / PROVIDERS.len() >= level)) {
        return Ok(Some((last.means, last.report)));
    }
    if let Some(level) = outermost {
        let InputLevel { period, common_period, .. } = averager.levels[level];
        return Probe::channel_means(averager, integrator, (period, common_period), level * PROVIDERS.len());
    }
    // An operating point that still switches, in no cycle that could be found, is a mean over a long time.
    if is_static && time.seconds() - integrator.last_change() < averager.longest_cycle {
        return Probe::channel_means(averager, integrator, (0.0, averager.duration), averager.budget.schemes());
    }
    Ok(None)
}

/// The mode and the limit that hold longest among these reports and their times, with the faults and pins that most
/// often go with that mode.
pub fn prevailing(times: &(impl Iterator<Item = (Report, f64)> + Clone)) -> Report {
    let time_with = |is_alike: &dyn Fn(&Report) -> bool| -> f64 {
        times.clone().filter(|(report, _)| is_alike(report)).map(|(_, seconds)| seconds).sum()
    };
    let best = |score: &dyn Fn(&Report, f64) -> (f64, f64)| {
        let scored = times.clone().map(|(report, seconds)| (score(&report, seconds), report));
        scored.reduce(|a, b| if b.0 > a.0 { b } else { a }).map(|(_, report)| report).unwrap_or_default()
    };
    let by_mode = best(&|report, seconds| (time_with(&|other| other.mode == report.mode), seconds));
    let by_limit = best(&|report, _| (time_with(&|other| other.limit == report.limit), 0.0));
    Report { limit: by_limit.limit, ..by_mode }
}
