//! Period detection: which cycles there are to average, and the instants at which each can be taken up.
//!
//! Cycles nest. The innermost is the circuit's own oscillation, and each periodic input adds a level around it. Each
//! level can be measured by three providers, and a level with its provider is a *scheme*. The schemes are in order:
//! a probe for one of them may itself average with all that come before it.

use crate::model::{Chip, Schedule};
use crate::numerics::Instant;
use crate::params::period_around;
use crate::solver::integrator::Integrator;
use crate::solver::options::OPTIONS;

/// How the mean rates are measured.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Provider {
    /// Over one cycle that repeats exactly.
    CycleMap,
    /// Over many cycles that need not repeat exactly, while the storage drifts slowly.
    Window,
    /// The same, where the storage's voltage is itself part of the cycle and comes back to where it was.
    Orbit,
}

impl Provider {
    pub fn of(scheme: usize) -> Self {
        PROVIDERS[scheme % PROVIDERS.len()]
    }
}

pub const PROVIDERS: [Provider; 3] = [Provider::CycleMap, Provider::Window, Provider::Orbit];

/// The periodic inputs that are averaged together. All slower inputs are *slow inputs*.
#[derive(Debug, Clone, Copy, Default)]
pub struct InputLevel {
    /// The longest period among them, or 0 for the level of the circuit's own oscillation.
    pub period: f64,
    /// The time after which they all repeat.
    pub common_period: f64,
    /// An instant at which a common period begins.
    phase: Instant,
}

impl InputLevel {
    /// The levels of `schedule`, innermost first, whose common period is at most `longest`.
    pub fn all(schedule: &Schedule, longest: f64) -> Vec<Self> {
        let periodic = schedule.inputs().iter().map(|(input, _)| input).filter(|input| input.period() <= longest);
        let mut periodic: Vec<_> = periodic.map(|input| (input.period(), input.phase())).collect();
        periodic.sort_by(|a, b| a.0.total_cmp(&b.0));
        periodic.dedup_by_key(|input| input.0);
        let mut levels = vec![Self::default()];
        for (period, phase) in periodic {
            let inner = levels.last().filter(|level| level.is_forced()).map_or(period, |level| level.common_period);
            let holds_inner = |time: &f64| ((time / inner).round() * inner / time - 1.0).abs() < 1e-13;
            let multiples = (1..=OPTIONS.probe.max_periods).map(|count| f64::from(count) * period);
            let Some(common_period) = multiples.take_while(|&time| time <= longest).find(holds_inner) else { break };
            levels.push(Self { period, common_period, phase });
        }
        levels
    }

    /// Whether it has periodic inputs at all.
    #[inline]
    pub fn is_forced(&self) -> bool {
        self.period > 0.0
    }

    /// Whether any of its inputs acts on the circuit at present. The pulses of a load that is off do not.
    pub fn has_effect<C: Chip>(&self, integrator: &Integrator<C>) -> bool {
        let it = &integrator.instance;
        let mut live = it.schedule.without_pulses_of(&it.circuit, integrator.latest.idle_loads);
        live.any(|(input, _)| input.period() <= self.period)
    }

    /// Whether a common period begins at `time`.
    #[inline]
    pub fn begins_at(&self, time: Instant) -> bool {
        period_around(time, self.phase, self.common_period).0.has_reached(time)
    }

    /// The first start of a common period after `time`.
    #[inline]
    pub fn next_start(&self, time: Instant) -> Instant {
        period_around(time, self.phase, self.common_period).1
    }
}

/// When each of the latest changes of discrete state last happened, which shows an oscillation and its period.
#[derive(Default)]
pub struct Recurrences {
    latest: [Recurrence; 24],
    /// The place that the next new change takes.
    next: usize,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Recurrence {
    change: u64,
    time: f64,
    step: u64,
    /// The time and the steps since the change happened before.
    pub period: f64,
    pub steps: u64,
    /// How often in a row it has come again within the longest cycle that may be averaged.
    pub count: u32,
}

impl Recurrences {
    /// Time has been averaged. A cycle that spans that time holds a faster one, and is left to the windows.
    pub fn interrupt(&mut self) {
        self.latest.iter_mut().for_each(|seen| seen.time = f64::NEG_INFINITY);
    }

    #[inline]
    pub fn note(&mut self, change: u64, (time, step): (f64, u64), longest: f64) -> Recurrence {
        let place = self.latest.iter().position(|known| known.change == change).unwrap_or_else(|| {
            self.next = (self.next + 1) % self.latest.len();
            self.next
        });
        let slot = &mut self.latest[place];
        let period = time - slot.time;
        let recurs = slot.change == change && 0.0 < period && period <= longest;
        let count = if recurs { slot.count.saturating_add(1) } else { 0 };
        *slot = Recurrence { change, time, step, period, steps: step.saturating_sub(slot.step), count };
        *slot
    }
}
