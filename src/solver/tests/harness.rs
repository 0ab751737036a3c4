//! Builds a circuit around the toy chip, runs it and compares what it leaves with a closed form.

use std::sync::Arc;

use super::toy_chip::ToyChip;
use crate::components::{BatteryModel, Chemistry, Load, OcvCurve, Source, Storage};
use crate::error::Result;
use crate::model::{Bench, COMMON_CHANNELS, Condition, Environment, Mode, Parts};
use crate::params::{Arguments, Batch, Boards, Row, Signal, Value};
use crate::solver::driver::{self, Scratch};
use crate::solver::options::Shortcuts;
use crate::solver::{Event, Plan, Request, SUMMARY_LEN, Simulation, SummaryView, Tracks, run_batch};

/// The voltage of the ideal supply, unless a test sets another.
pub const V_SUPPLY: f64 = 5.0;
/// The ambient temperature, in °C.
pub const TEMP_AMBIENT: f64 = 25.0;

/// The relative error allowed where the circuit is linear, so that a step is exact but for rounding and guard bands.
pub const EXACT: f64 = 1e-7;
/// The relative error allowed where the step controller acts. It is what `docs/accuracy.md` promises for a step.
pub const CONTROLLED: f64 = 1e-5;
/// The relative error allowed where cycles repeat exactly and their mean rates are linear in the slow states.
pub const PERIODIC: f64 = 1e-3;
/// The relative error allowed in any other averaged run. It is what `docs/accuracy.md` promises.
pub const AVERAGED: f64 = 1e-2;

/// A run fails after this many steps, so that a fault in the solver cannot keep a test from ending.
const MAX_STEPS: u64 = 3_000_000;

/// Compares within a `tolerance` that is relative to `expected`.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    let error = (actual - expected).abs();
    let relative = error / expected.abs();
    assert!(error <= tolerance * expected.abs(), "got {actual}, expected {expected}: off by {relative:.2e} of it");
}

/// The arguments of a part, by name.
pub struct Part<T> {
    arguments: Arguments,
    model: fn(&Row) -> Result<T>,
}

impl<T> Part<T> {
    fn new(model: fn(&Row) -> Result<T>) -> Self {
        Self { arguments: Vec::new(), model }
    }

    /// Sets an argument, or replaces it.
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.arguments.retain(|(given, _)| given != name);
        self.arguments.push((name.to_owned(), value.into()));
        self
    }

    fn build(&self) -> Result<Batch<T>> {
        Batch::build(&self.arguments, self.model)
    }
}

/// An ideal capacitor. `esr` and `r_leak` may be set.
pub fn capacitor(farads: f64, volts: f64) -> Part<Storage> {
    let ideal = Part::new(Storage::capacitor).with("esr", 0.0).with("r_leak", f64::INFINITY);
    ideal.with("capacitance", farads).with("voltage", volts).with("connected", 1.0)
}

/// A voltage that no current changes. `resistance` may be set.
pub fn meter(volts: f64) -> Part<Storage> {
    Part::new(Storage::meter).with("voltage", volts).with("resistance", 0.0).with("connected", 1.0)
}

/// A half-full cell of 3600 C, whose open-circuit voltage rises straight from 3 V to 4 V. It has 0.1 Ω in series with
/// an RC pair of 0.05 Ω and 30 s.
pub fn cell() -> Part<Storage> {
    let model = |row: &Row| {
        let ocv = OcvCurve::new(&[0.0, 1.0], &[3.0, 4.0])?;
        BatteryModel::new(Chemistry::named("li-ion")?, Some(ocv), false)?.build(row)
    };
    let element = Part::new(model).with("capacity_ah", 1.0).with("cells", 1.0).with("self_discharge", 0.0);
    element.with("soc", 0.5).with("r0", 0.1).with("rc[0][0]", 0.05).with("rc[0][1]", 600.0).with("connected", 1.0)
}

/// The terminal voltage of [`cell`] after `t` seconds of the current `i` into it:
/// `3.5 + i·t/3600 + 0.1·i + 0.05·i·(1 − exp(−t/30))`.
pub fn cell_voltage(i: f64, t: f64) -> f64 {
    3.5 + i * t / 3600.0 + 0.1 * i - 0.05 * i * (-t / 30.0).exp_m1()
}

pub fn current_load(amperes: impl Into<Value>) -> Part<Load> {
    Part::new(Load::current).with("current", amperes).with("v_off", 0.0)
}

pub fn power_load(watts: f64) -> Part<Load> {
    Part::new(Load::power).with("power", watts).with("v_off", 0.1)
}

/// It draws `amperes` for the first `duration` of each `period`, and nothing in between.
pub fn pulsed_load(amperes: impl Into<Value>, duration: f64, period: f64) -> Part<Load> {
    let timing = Part::new(Load::pulsed).with("duration", duration).with("period", period);
    timing.with("i_active", amperes).with("i_sleep", 0.0).with("v_off", 0.0)
}

/// For how many of the first `t` seconds a [`pulsed_load`] is active.
pub fn active_time(t: f64, duration: f64, period: f64) -> f64 {
    let periods = (t / period).floor();
    periods * duration + (t - periods * period).min(duration)
}

/// A signal that goes straight from `first` at time 0 to `last` at `seconds`.
pub fn ramp(first: f64, last: f64, seconds: f64) -> Result<Signal> {
    Signal::new(&[0.0, seconds], &[first, last], true, None)
}

/// A circuit, and how to run it.
pub struct Setup {
    chip: ToyChip,
    source: Part<Source>,
    storage: Part<Storage>,
    loads: Vec<Part<Load>>,
    dt: Option<f64>,
    mean_samples: bool,
    resolve: bool,
    max_steps: u64,
    shortcuts: Shortcuts,
}

impl Setup {
    /// With an ideal supply of [`V_SUPPLY`], no load and no samples. Averaging and all shortcuts are on.
    pub fn new(chip: ToyChip, storage: Part<Storage>) -> Self {
        let ideal = Part::new(Source::supply).with("resistance", 0.0).with("current_limit", f64::INFINITY);
        Self {
            chip,
            source: ideal.with("voltage", V_SUPPLY),
            storage,
            loads: Vec::new(),
            dt: None,
            mean_samples: false,
            resolve: false,
            max_steps: MAX_STEPS,
            shortcuts: Shortcuts::ALL,
        }
    }

    pub fn supply(self, volts: impl Into<Value>) -> Self {
        Self { source: self.source.with("voltage", volts), ..self }
    }

    pub fn load(mut self, load: Part<Load>) -> Self {
        self.loads.push(load);
        self
    }

    pub fn samples(self, dt: f64) -> Self {
        Self { dt: Some(dt), ..self }
    }

    pub fn mean_samples(self, dt: f64) -> Self {
        Self { mean_samples: true, ..self.samples(dt) }
    }

    /// Switches averaging off.
    pub fn resolved(self) -> Self {
        Self { resolve: true, ..self }
    }

    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    pub fn linear_step(self, linear_step: bool) -> Self {
        Self { shortcuts: Shortcuts { linear_step, ..self.shortcuts }, ..self }
    }

    pub fn rate_cache(self, rate_cache: bool) -> Self {
        Self { shortcuts: Shortcuts { rate_cache, ..self.shortcuts }, ..self }
    }

    pub fn tangent_reuse(self, tangent_reuse: bool) -> Self {
        Self { shortcuts: Shortcuts { tangent_reuse, ..self.shortcuts }, ..self }
    }

    fn prepare(&self, duration: f64) -> Result<(Bench<ToyChip>, Plan)> {
        let parts = Parts {
            environment: Part::new(|row| Environment::new(row, &[])).with("temp_ambient", TEMP_AMBIENT).build()?,
            source: Arc::new(self.source.build()?),
            storage: Arc::new(self.storage.build()?),
            loads: self.loads.iter().map(|load| load.build().map(Arc::new)).collect::<Result<_>>()?,
        };
        let chip = self.chip;
        let bench = Bench::new(Arc::new(Boards::build(Vec::new(), move |_| Ok(chip))?), parts, None)?;
        let request = Request::Simulate(Simulation {
            duration: Some(duration),
            dt: self.dt,
            records: self.dt.is_some(),
            resolve: self.resolve,
            max_steps: Some(self.max_steps),
            mean_samples: self.mean_samples,
            ..Simulation::default()
        });
        let plan = Plan { shortcuts: self.shortcuts, ..Plan::new(&bench, request, None)? };
        Ok((bench, plan))
    }

    pub fn run(&self, duration: f64) -> Result<Run> {
        let (bench, plan) = self.prepare(duration)?;
        let mut channels = vec![vec![f64::NAN; plan.samples()]; COMMON_CHANNELS.len()];
        let mut tracks = Tracks::default();
        for (track, channel) in tracks.analog.iter_mut().zip(&mut channels) {
            *track = channel;
        }
        let outcome = run_batch(&bench, 0..1, &plan, None, tracks, Some(1), &|_| Ok(()))?;
        Ok(Run { summary: outcome.summaries, events: outcome.events.concat(), channels, dt: plan.dt() })
    }

    /// Whether the last step of the run is a linear step.
    pub fn ends_linearly(&self, duration: f64) -> Result<bool> {
        let (bench, plan) = self.prepare(duration)?;
        let (mut scratch, interrupt) = (Scratch::default(), |_| Ok(()));
        let room = (Tracks::default(), &mut scratch);
        let board = bench.board(0)?;
        let mut integrator = driver::start((&bench, bench.circuit(&board, 0)), &plan, None, room, &interrupt);
        Ok(driver::finish(&mut integrator, &plan, &mut [0.0; SUMMARY_LEN])?.ends_linearly)
    }
}

/// What a run leaves.
pub struct Run {
    summary: Vec<f64>,
    pub events: Vec<Event>,
    channels: Vec<Vec<f64>>,
    dt: f64,
}

impl Run {
    /// A number of the summary.
    pub fn value(&self, name: &str) -> f64 {
        SummaryView(&self.summary).value(name)
    }

    pub fn steps(&self) -> f64 {
        self.value("_steps")
    }

    /// The charge that the storage has gained, in coulombs.
    pub fn charge(&self) -> f64 {
        3600.0 * self.value("charge_ah")
    }

    /// The share of the run's time in which `condition` held.
    pub fn share(&self, condition: impl Condition) -> f64 {
        SummaryView(&self.summary).time_in(condition) / self.value("duration")
    }

    /// When `condition` first held, or NaN if it never did.
    pub fn first(&self, condition: impl Condition) -> f64 {
        SummaryView(&self.summary).first(condition).unwrap_or(f64::NAN)
    }

    /// When a load was first not served in full, or NaN if all always were.
    pub fn first_brown_out(&self) -> f64 {
        self.events.iter().find(|event| event.change.status.unserved != 0).map_or(f64::NAN, |event| event.change.time)
    }

    /// The times of the events in which the chip enters `mode`.
    pub fn entries(&self, mode: Mode) -> Vec<f64> {
        let changes = self.events.iter().map(|event| event.change);
        changes.filter(|change| change.status.chip.mode == mode).map(|change| change.time).collect()
    }

    /// The times and the values of a channel's samples.
    #[track_caller]
    pub fn samples(&self, channel: &str) -> Vec<(f64, f64)> {
        let place = COMMON_CHANNELS.iter().position(|&name| name == channel).expect("a channel's name");
        assert!(self.channels[place].len() > 1, "the run has no samples");
        self.channels[place].iter().enumerate().map(|(k, &value)| (k as f64 * self.dt, value)).collect()
    }

    /// Compares each sample after time 0 with `expected` at its time. `tolerance` is relative to the largest expected
    /// value.
    #[track_caller]
    pub fn assert_follows(&self, channel: &str, expected: impl Fn(f64) -> f64, tolerance: f64) {
        let samples = &self.samples(channel)[1..];
        let scale = samples.iter().map(|&(t, _)| expected(t).abs()).fold(0.0, f64::max);
        let error = |&(t, value): &(f64, f64)| (value - expected(t)).abs() / scale;
        let worst = samples.iter().max_by(|a, b| error(a).total_cmp(&error(b))).expect("a sample");
        let (error, (t, value)) = (error(worst), *worst);
        assert!(error <= tolerance, "{channel} at {t} s is {value}, expected {}: off by {error:.2e}", expected(t));
    }

    #[track_caller]
    pub fn assert_steps_below(&self, limit: f64) {
        let (steps, averaged) = (self.steps(), self.value("_time_averaged"));
        assert!(steps < limit, "took {steps} steps and averaged {averaged} s, expected under {limit} steps");
    }
}
