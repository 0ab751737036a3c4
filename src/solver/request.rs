//! Turns what the user asked for into a checked plan.

use serde::{Deserialize, Serialize};

use super::Running;
use super::options::Shortcuts;
use super::output::{Grid, LOAD_NAMES, PERIOD_NAMES, SUMMARY_LEN};
use crate::error::{Failure, Result, refuse, shown};
use crate::model::{Bench, Chip, State};
use crate::model::{InputClock, delay};
use crate::params::range::INTERVAL;
use crate::params::{Date, Shape, Signal, memory};

const DEFAULT_SAMPLES: f64 = 2000.0;
/// A cycle is averaged if this many of it fit between two samples.
const CYCLES_PER_SAMPLE: f64 = 4.0;
/// Without samples, it is averaged if this many of it fit in the run.
const CYCLES_PER_RUN: f64 = 500.0;
/// An averaged run may end anywhere in a cycle of the circuit's own oscillation, and so be off by the energy of one
/// cycle. With this many in the run, that is half of what the totals may be off by.
const OSCILLATIONS_PER_RUN: f64 = 200.0;
/// Events are kept, unless asked otherwise, for batches of up to this many circuits, and this many for each.
pub const LOGGED_CIRCUITS: usize = 100;
pub const DEFAULT_EVENTS: usize = 10_000;
/// Long enough for the junction and every start-up sequence, and under half of any safety timer.
const SETTLING_TIME: f64 = 600.0;

/// The state of a whole batch.
#[derive(Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct States<C: Chip> {
    pub shape: Shape,
    pub items: Vec<State<C>>,
    pub start: Start,
    /// The circuits whose run failed, in order. Of their `items`, only the time means anything.
    pub failures: Vec<Failure>,
}

impl<C: Chip> States<C> {
    pub fn failure(&self, place: usize) -> Option<&Failure> {
        self.failures.binary_search_by_key(&place, |failure| failure.place).ok().map(|found| &self.failures[found])
    }

    /// Whether `until=` has ended the circuits at different times.
    pub fn are_out_of_step(&self) -> bool {
        self.items.iter().any(|state| (state.time.seconds() - self.start.time).abs() > 1e-9 * self.start.time)
    }

    /// Adds the circuits of `chunk` after its own. The shape stays as it is.
    pub fn append(&mut self, chunk: &Self) -> Result<()> {
        for failure in &chunk.failures {
            memory::note_use(memory::SMALL_OBJECTS)?;
            memory::push(&mut self.failures, Failure { place: self.items.len() + failure.place, ..failure.clone() })?;
        }
        chunk.items.iter().try_for_each(|&state| memory::push(&mut self.items, state))
    }
}

/// Where a run goes on from: the seconds since power-up, and the date of power-up once a dated signal has fixed it.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Start {
    pub time: f64,
    pub origin: Option<Date>,
}

/// What `simulate` is asked for. None leaves a value to its default.
#[derive(Debug, Clone, Copy, Default)]
#[allow(clippy::struct_excessive_bools)]
pub struct Simulation {
    pub duration: Option<f64>,
    pub dt: Option<f64>,
    /// Whether any samples are kept.
    pub records: bool,
    pub max_events: Option<usize>,
    pub resolve: bool,
    pub max_steps: Option<u64>,
    pub mean_samples: bool,
    pub keeps_going: bool,
    pub warm_start: bool,
    /// See [`Plan::until`].
    pub until: u32,
    /// The length of the periods that totals are also kept for.
    pub period: Option<f64>,
    pub wants_parts: bool,
    /// Whether it is one of the package's own trial runs, whose sensitivity is not checked.
    pub is_trial: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum Request {
    Simulate(Simulation),
    Step { dt: f64, resolve: bool },
    OperatingPoint,
}

#[derive(Debug, Clone, Copy)]
#[allow(clippy::struct_excessive_bools)]
pub struct Plan {
    pub start: f64,
    pub duration: f64,
    pub(super) grid: Grid,
    pub(super) clock: InputClock,
    /// Cycles up to this long may be averaged.
    pub(super) longest_cycle: f64,
    /// The same for the circuit's own oscillations, whose phase averaging loses.
    pub(super) longest_oscillation: f64,
    pub(super) shortcuts: Shortcuts,
    pub max_events: usize,
    /// A circuit that needs more steps than this fails. `u64::MAX` is no limit.
    pub max_steps: u64,
    /// Whether an analog sample is the mean over the `dt` that ends at it, and not the value at its instant.
    pub mean_samples: bool,
    /// Whether the batch goes on without a circuit that fails.
    pub keeps_going: bool,
    pub wants_summary: bool,
    pub(super) checks_sensitivity: bool,
    /// Whether a run from time 0 begins with the chip already running.
    pub warm_start: bool,
    /// The [`Report::conditions`](crate::model::Report::conditions) that end a circuit's run.
    pub until: u32,
    /// The length and the number of the periods that totals are also kept for.
    pub periods: Option<(f64, usize)>,
    /// Whether the loss of each part of the board is added up, which changes no step.
    pub wants_parts: bool,
    /// The number of loads, with each level of an adaptive load counted as one.
    pub loads: usize,
    pub origin: Option<Date>,
}

impl Plan {
    pub fn new<C: Chip>(bench: &Bench<C>, request: Request, initial: Option<Start>) -> Result<Self> {
        let (start, origin) = (initial.map_or(0.0, |start| start.time), origin(bench, initial)?);
        let last_only = |duration: f64, clock: InputClock, resolve: bool| Self {
            start,
            duration,
            grid: Grid { offset: duration, dt: duration, count: 1 },
            clock,
            longest_cycle: if resolve { 0.0 } else { duration / CYCLES_PER_SAMPLE },
            longest_oscillation: duration / CYCLES_PER_SAMPLE,
            shortcuts: Shortcuts::ALL,
            max_events: 0,
            max_steps: u64::MAX,
            mean_samples: false,
            keeps_going: false,
            wants_summary: false,
            checks_sensitivity: false,
            warm_start: false,
            until: 0,
            periods: None,
            wants_parts: false,
            loads: bench.loads.len(),
            origin,
        };
        Ok(match request {
            Request::OperatingPoint => last_only(SETTLING_TIME, InputClock::Frozen { origin }, false),
            Request::Step { dt, resolve } => {
                last_only(INTERVAL.check("dt", dt)?, InputClock::Running { origin }, resolve)
            }
            Request::Simulate(asked) => {
                let Simulation { duration, dt, records, max_events, resolve, max_steps, .. } = asked;
                let duration = match duration {
                    Some(duration) => INTERVAL.check("duration", duration)?,
                    None => longest_record(bench, origin, start)?,
                };
                let default_dt = default_interval(bench, duration);
                let dt = dt.map_or(Ok(default_dt), |dt| INTERVAL.check("dt", dt))?;
                let count = if records { ((duration / dt * (1.0 + 1e-12)) as usize).saturating_add(1) } else { 0 };
                let visible = if records { dt.min(duration) } else { CYCLES_PER_SAMPLE * duration / CYCLES_PER_RUN };
                let by_default = if bench.shape.count() <= LOGGED_CIRCUITS { DEFAULT_EVENTS } else { 0 };
                Self {
                    grid: Grid { offset: 0.0, dt, count },
                    longest_cycle: if resolve { 0.0 } else { visible / CYCLES_PER_SAMPLE },
                    longest_oscillation: (visible / CYCLES_PER_SAMPLE).min(duration / OSCILLATIONS_PER_RUN),
                    max_events: max_events.unwrap_or(by_default),
                    max_steps: max_steps.unwrap_or(u64::MAX),
                    mean_samples: asked.mean_samples,
                    keeps_going: asked.keeps_going,
                    checks_sensitivity: !asked.is_trial,
                    warm_start: asked.warm_start,
                    until: asked.until,
                    wants_parts: asked.wants_parts,
                    periods: asked.period.map(|length| (length, (duration / length - 1e-9).ceil().max(1.0) as usize)),
                    wants_summary: true,
                    ..last_only(duration, InputClock::Running { origin }, resolve)
                }
            }
        })
    }

    /// The plan for up to `duration` before this one begins, in which the inputs have their values of time 0.
    pub(super) fn power_up(&self, duration: f64) -> Self {
        let (grid, clock) = (Grid { count: 0, ..self.grid }, InputClock::Frozen { origin: self.origin });
        Self { duration, grid, clock, max_events: 0, until: 0, periods: None, wants_summary: false, ..*self }
    }

    /// This run once more, for its summary alone, and in no more than `max_steps` or its own limit.
    pub(super) fn repeated(&self, max_steps: u64) -> Self {
        let (grid, max_steps) = (Grid { count: 0, ..self.grid }, max_steps.min(self.max_steps));
        Self { grid, max_steps, max_events: 0, periods: None, wants_parts: false, checks_sensitivity: false, ..*self }
    }

    /// This run with every cycle followed.
    pub(super) fn resolved(&self) -> Self {
        Self { longest_cycle: 0.0, ..*self }
    }

    /// This step, drawn out to the time `end`, for a summary and without samples.
    pub(super) fn summed_up_to(&self, end: f64) -> Self {
        Self {
            duration: end - self.start,
            grid: Grid { count: 0, ..self.grid },
            wants_summary: true,
            wants_parts: true,
            ..*self
        }
    }

    /// Whether it is an operating point.
    pub fn is_static(&self) -> bool {
        matches!(self.clock, InputClock::Frozen { .. })
    }

    /// How many numbers each circuit leaves: its summary with those of its loads, parts and periods, or an operating
    /// point's losses.
    pub fn totals<C: Chip>(&self) -> usize {
        if self.wants_summary {
            let parts = if self.wants_parts { C::LOSS_PARTS.len() } else { 0 };
            SUMMARY_LEN
                + self.loads * LOAD_NAMES.len()
                + parts
                + self.periods.map_or(0, |(_, count)| count * PERIOD_NAMES.len())
        } else if self.is_static() {
            // The loads' power follows the losses.
            C::LOSS_PARTS.len() + 1
        } else {
            0
        }
    }

    pub fn samples(&self) -> usize {
        self.grid.count
    }

    pub fn dt(&self) -> f64 {
        self.grid.dt
    }

    /// Refuses a result of more than `limit` bytes, where each sample of each circuit takes `sample_bytes`.
    pub fn check_memory<C: Chip>(&self, shape: &Shape, sample_bytes: usize, limit: f64) -> Result<()> {
        let is_step = !self.wants_summary && !self.is_static();
        let state = if is_step { Running::<C>::BYTES } else { size_of::<State<C>>() };
        let fixed = state + self.totals::<C>() * size_of::<f64>();
        let samples = self.samples() as f64;
        let bytes = shape.count() as f64 * (samples * sample_bytes as f64 + fixed as f64) + samples * 8.0;
        if bytes > limit {
            let gib = |bytes: f64| shown(format!("{:.2e}", bytes / f64::from(1 << 30)).parse().unwrap_or(bytes));
            refuse!(
                "the result would take {} GiB ({} circuits of {} samples), over memory_limit of {} GiB; \
                 give a larger dt, fewer channels in record= (or record=()), or a higher memory_limit in bytes",
                gib(bytes),
                shape.count(),
                self.samples(),
                gib(limit)
            );
        }
        Ok(())
    }

    /// What the user most likely did not mean.
    pub fn warnings<C: Chip>(&self, bench: &Bench<C>) -> Vec<String> {
        let mut warnings = Vec::new();
        let like_grid = |shape: &Shape| shape.0.len() == 1 && shape.0[0] == self.samples() && self.samples() > 2;
        for (name, _) in bench.arrays().filter(|(_, shape)| like_grid(shape)) {
            warnings.push(format!(
                "{name} is an array as long as the output grid, and so a batch of {} circuits; \
                 for a value over time, give Signal(time, values)",
                self.samples()
            ));
        }
        let end = self.start + self.duration;
        for (name, signal) in bench.signals().filter(|(_, signal)| signal.is_record && !signal.repeats()) {
            let last = record_end(signal, self.origin) + signal.last_interval;
            if matches!(self.clock, InputClock::Running { .. }) && self.start <= last && last < end * (1.0 - 1e-12) {
                warnings.push(format!(
                    "the run goes on to {end} s, but the record of {name} ends at {last} s; its last value is held"
                ));
            }
        }
        warnings
    }
}

/// The date of power-up: the one already fixed, or else the earliest start of a dated signal.
fn origin<C: Chip>(bench: &Bench<C>, initial: Option<Start>) -> Result<Option<Date>> {
    let fixed = initial.and_then(|start| start.origin);
    let dates = bench.signals().filter_map(|(_, signal)| signal.date);
    let earliest = fixed.or_else(|| dates.clone().min_by(|a, b| a.seconds.total_cmp(&b.seconds)));
    if earliest.is_some_and(|earliest| dates.clone().any(|date| date.has_zone != earliest.has_zone)) {
        refuse!("some dated inputs have a time zone and some have none; give each one with tz_localize");
    }
    Ok(earliest)
}

fn record_end(signal: &Signal, origin: Option<Date>) -> f64 {
    delay(signal, origin) + signal.length
}

fn longest_record<C: Chip>(bench: &Bench<C>, origin: Option<Date>, start: f64) -> Result<f64> {
    let left = |signal: &Signal| signal.period.unwrap_or(record_end(signal, origin) - start);
    let longest = bench.signals().map(|(_, signal)| left(signal)).fold(0.0, f64::max);
    if !INTERVAL.contains(longest) && bench.signals().any(|(_, signal)| left(signal) + start > 0.0) {
        refuse!("duration is required, because the run goes on from {start} s, where every input has ended");
    } else if !INTERVAL.contains(longest) {
        refuse!("duration is required, in seconds or as a timedelta, because no input is a record that sets it");
    }
    Ok(longest)
}

/// About [`DEFAULT_SAMPLES`] samples, which do not keep meeting a repeating input at the same point of its cycle.
fn default_interval<C: Chip>(bench: &Bench<C>, duration: f64) -> f64 {
    const HOUR: f64 = 3600.0;
    let pulses = bench.loads.iter().flat_map(|load| &load.items).filter_map(|load| Some(load.pulse()?.period));
    let periods = pulses.chain(bench.signals().filter_map(|(_, signal)| signal.period));
    let mut dt = round_interval(duration / DEFAULT_SAMPLES);
    // A cycle about as long as `dt` would be neither shown nor averaged. Go the shorter way to one or the other.
    if let Some(period) = periods.filter(|&period| period <= 2.0 * dt).reduce(f64::max) {
        dt = if period < 0.7 * dt { dt.max(CYCLES_PER_SAMPLE * period) } else { 0.5 * period };
    }
    // A long record most likely has days in it. Whole hours that share no factor with 24 visit every hour.
    if dt >= 2.0 * HOUR && bench.signals().any(|(_, signal)| signal.length > 48.0 * HOUR && signal.points() > 100) {
        let hours = (0..6).map(|more| (dt / HOUR).ceil() as u64 + more).find(|hours| hours % 2 != 0 && hours % 3 != 0);
        dt = hours.map_or(dt, |hours| hours as f64 * HOUR);
    }
    dt
}

/// The round interval nearest to `seconds`: 1, 2 or 5 times a power of ten, or a fraction of a minute, hour or day.
fn round_interval(seconds: f64) -> f64 {
    const CLOCK: [f64; 16] =
        [1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 7200.0, 14_400.0, 28_800.0];
    let distance = |interval: &f64| (interval / seconds).ln().abs();
    let nearest = |intervals: &[f64]| intervals.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let unit = if seconds < 1.0 { 1.0 } else { 86_400.0 };
    let exponent = (seconds / unit).log10().floor() as i32;
    let decimal =
        [1.0, 2.0, 5.0, 10.0].map(|digit| unit * digit * 10_f64.powi(exponent.max(0)) / 10_f64.powi(-exponent.min(0)));
    nearest(if (1.0..36_000.0).contains(&seconds) { &CLOCK } else { &decimal }).unwrap_or(seconds)
}
