//! The direct integrator, which follows every edge and every change of state. `resolve=True` uses nothing else.

mod accumulate;
mod chain;
mod dense_output;
mod exponential_step;
mod fitted_step;
mod forecast;
mod linear_step;
mod motion;
mod network;
mod quasi_static;
mod remainder;
mod sampling;
mod step_controller;

pub use chain::{Chain, share_faded};
pub use fitted_step::FittedStep;
pub use forecast::{bend, is_clear, junction_forecast};
pub use linear_step::is_linear_possible;
pub use motion::Linear;
pub use network::{Network, Swing};
pub use remainder::{CellMotion, RemainderFit};

use accumulate::Changes;
use exponential_step::ExponentialStep;
use linear_step::LinearStep;
use quasi_static::QuasiStatic;
use step_controller::StepController;

use super::events::{EventIteration, InputCapacitor};
use super::options::OPTIONS;
use super::output::{Accumulator, Change, EventLog, Outages, Periods, Point, RecentChanges, Recorder, Span};
use super::{Interrupt, Plan};
use crate::error::{Error, Result};
use crate::model::{Chip, Flows, Input, Instance, JUNCTION, NODE, State, Status, Values, column};
use crate::numerics::{Instant, MinMax, Products};

/// The discrete state that the integrator found last.
#[derive(Debug, Clone, Copy, Default)]
pub struct Latest {
    /// None before the first event iteration.
    pub status: Option<Status>,
    /// See [`State::key`].
    pub key: u64,
    /// The status before, and the chip's reason for its last transition, if it made one then.
    pub cause: (Option<Status>, &'static str),
    /// When the discrete state last changed.
    pub since: Instant,
    /// One bit for each load whose demand has no effect in this state.
    pub idle_loads: u16,
}

pub struct Integrator<'a, C: Chip> {
    pub instance: Instance<'a, C>,
    /// None for a circuit without an enclosure or a cell that ages.
    pub quasi_static: Option<QuasiStatic>,
    pub accumulator: Accumulator,
    pub recorder: Recorder<'a>,
    pub log: EventLog,
    pub outages: Outages,
    pub periods: Option<Box<Periods>>,
    pub latest: Latest,
    /// A hash of the change of discrete state that has just happened. Whoever reads it takes it.
    pub arrival: Option<u64>,
    /// All steps so far, those of probes and of the envelope included.
    pub steps: u64,
    recent: RecentChanges,
    events: EventIteration,
    controller: StepController,
    fitted: &'a mut FittedStep,
    /// Whether the event iteration has run since the state last moved.
    is_consistent: bool,
    /// Whether the inputs must be worked out anew, although no edge is due.
    are_inputs_stale: bool,
    /// How far the unknown and the rest voltage moved, if the last step was linear and left nothing to iterate.
    linear_change: Option<(f64, f64)>,
    /// The number of vanishingly short steps in a row.
    stalls: u32,
    /// The count of steps at which to check for an interrupt or for `max_steps`.
    check_at: u64,
    plan: &'a Plan,
    interrupt: Interrupt<'a>,
}

fn point<C: Chip>(it: &Instance<C>, plan: &Plan) -> Point {
    Point { time: it.state.time.seconds() - plan.start, soc: it.soc(), v_rest: it.v_storage_at_rest() }
}

impl<'a, C: Chip> Integrator<'a, C> {
    /// `fitted` is only working memory, which one run after another uses.
    #[inline(always)]
    pub fn new(
        instance: Instance<'a, C>,
        plan: &'a Plan,
        (recorder, fitted): (Recorder<'a>, &'a mut FittedStep),
        interrupt: Interrupt<'a>,
    ) -> Self {
        let quasi_static = QuasiStatic::new(&instance, plan.is_static());
        // The channels of an operating point do not tell the mean power of a rail's loads.
        let keeps_ledger = plan.wants_summary || quasi_static.is_some() || (C::RAIL.is_some() && plan.is_static());
        let periods = plan.periods.map(|(length, count)| Box::new(Periods::new(length, count, point(&instance, plan))));
        Self {
            instance,
            periods,
            outages: Outages::default(),
            accumulator: Accumulator::new(keeps_ledger, plan.wants_parts),
            quasi_static,
            recorder,
            log: EventLog::new(plan.max_events),
            latest: Latest::default(),
            arrival: None,
            steps: 0,
            recent: RecentChanges::default(),
            events: EventIteration::default(),
            controller: StepController::new(),
            fitted,
            is_consistent: false,
            are_inputs_stale: false,
            linear_change: None,
            stalls: 0,
            check_at: OPTIONS.steps_between_checks.min(plan.max_steps.saturating_add(1)),
            plan,
            interrupt,
        }
    }

    #[inline]
    pub fn time(&self) -> Instant {
        self.instance.state.time
    }

    #[inline]
    pub fn status(&self) -> Status {
        self.latest.status.unwrap_or_default()
    }

    /// Whether the run has met a mode, limit or fault that is to end it.
    #[inline]
    pub fn has_ended(&self) -> bool {
        let present = || self.latest.status.map_or(0, |status| status.chip.conditions());
        self.plan.until != 0
            && !self.accumulator.is_probe
            && (self.accumulator.conditions as u32 | present()) & self.plan.until != 0
    }

    /// Whether the edges of the present instant have been applied already.
    #[inline]
    pub fn is_consistent(&self) -> bool {
        self.is_consistent
    }

    /// Goes on from `state`, which the integrator has not reached by its own steps.
    #[inline]
    pub fn set_state(&mut self, state: &State<C>) {
        self.instance.state = *state;
        self.forget_derived();
    }

    /// The state has been changed in place.
    #[inline]
    pub fn forget_derived(&mut self) {
        (self.is_consistent, self.are_inputs_stale, self.linear_change, self.arrival) = (false, true, None, None);
        self.events.wake_chip();
    }

    /// Applies the edges that fall on the present instant, runs the event iteration, and logs what changed.
    #[inline]
    pub fn make_consistent(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_consistent, true) {
            return Ok(());
        }
        let (time, it) = (self.time(), &mut self.instance);
        let meets_edge = time.has_reached(it.schedule.next_edge);
        let is_edge = std::mem::take(&mut self.are_inputs_stale) || meets_edge;
        if is_edge {
            self.controller.restart();
            it.schedule.move_to(time);
        }
        if (is_edge || it.schedule.is_ramping) && it.now.move_to(&it.circuit, &it.schedule, time) {
            self.events.wake_chip();
        }
        if is_edge || it.schedule.is_ramping {
            it.tune_storage();
        }
        let reason = self.events.run(it, &mut self.accumulator.totals).map_err(|reason| self.failure(reason))?;
        let (key, status, before) = (self.instance.state.key(), self.instance.status(), self.latest);
        // A chip that stops and restarts at one instant ends in the state that it began in.
        let mut since = before.since;
        if key != before.key || !reason.is_empty() {
            (self.arrival, since) = (Some(before.key.rotate_left(1) ^ key), time);
            self.controller.enter_state();
        }
        if let Some(quasi_static) = self.quasi_static.as_mut().filter(|_| self.arrival.is_some() || meets_edge) {
            quasi_static.restart();
        }
        let it = &self.instance;
        let idle_loads = if status.unserved == 0 { 0 } else { it.equations().idle_loads(&it.evaluation) };
        self.latest = Latest { status: Some(status), key, cause: (before.status, reason), since, idle_loads };
        if before.status != Some(status) {
            self.recent.push(time.seconds(), status);
            if !self.accumulator.is_probe {
                let change = Change { time: time.seconds(), before: before.status, status, reason };
                self.log.push(change, self.instance.schedule.last_upset.seconds());
            }
        }
        Ok(())
    }

    /// [`Self::make_consistent`] by extrapolation, if the last step was linear and nothing has changed at its end.
    /// Tells whether it was. The guards are then out of date, so no step may follow.
    #[inline]
    pub fn finish_linearly(&mut self) -> bool {
        let is_quiet = !self.is_consistent && !self.time().has_reached(self.instance.schedule.next_edge);
        let Some((unknown, rest)) = self.linear_change.take().filter(|_| is_quiet) else { return false };
        self.instance.evaluation.shift(unknown);
        self.instance.topology.rest += rest;
        true
    }

    /// Takes one step from a consistent state, to `until` at most.
    pub fn step(&mut self, until: Instant) -> Result<()> {
        let held_for = self.parameters_hold_for();
        let (it, start) = (&self.instance, self.time());
        let edge = until.min(self.next_edge());
        let to_edge = edge.since(start);
        let longest = to_edge.lesser(it.state.next_due()).lesser(held_for);
        let longest = if C::HAS_INPUT_CAPACITOR { longest.lesser(InputCapacitor::longest_step(it)) } else { longest };
        let end_after = |seconds: f64| if seconds == to_edge { edge } else { start.plus(seconds) };
        let may_be_linear = self.plan.shortcuts.linear_step && longest <= self.controller.longest;
        if may_be_linear && is_linear_possible(it) {
            let is_taken = if it.circuit.storage.pair_count() < 2 {
                self.linear_step::<2>(longest, end_after(longest))?
            } else {
                self.linear_step::<{ crate::model::STORAGE_STATES }>(longest, end_after(longest))?
            };
            if is_taken {
                return Ok(());
            }
        }
        self.exponential_step(longest, &end_after)
    }

    /// The next edge at which a step must end. The pulses of a load that is off change nothing, so steps pass over them.
    /// Averaging needs the starts of their periods, so they are kept for a period after a change of state.
    #[inline]
    fn next_edge(&self) -> Instant {
        let (Instance { schedule, circuit, .. }, Latest { since, idle_loads, .. }) = (&self.instance, self.latest);
        if idle_loads == 0 {
            return schedule.next_edge;
        }
        let quiet_for = self.time().since(since);
        let live = schedule.without_pulses_of(circuit, idle_loads);
        let pulses = schedule.inputs().iter().filter(|(input, _)| matches!(input, Input::Pulse(_)));
        let recent = pulses.filter(|(input, _)| input.period() > quiet_for);
        live.chain(recent).fold(Instant::NEVER, |edge, (_, piece)| edge.min(piece.end))
    }

    /// For how many seconds the enclosure's temperature, and a cell's temperature and health, may be taken as constant.
    #[inline]
    fn parameters_hold_for(&mut self) -> f64 {
        let it = &mut self.instance;
        let by_stair = if it.schedule.is_ramping && it.circuit.storage.cell.is_some() {
            it.temp_battery().1
        } else {
            f64::INFINITY
        };
        let Some(quasi_static) = self.quasi_static.as_ref().filter(|_| !self.accumulator.is_probe) else {
            return by_stair;
        };
        let Flows { v_in, i_in, .. } = it.evaluation.flows;
        let stored = if it.topology.carries {
            it.topology.element.voltage * (it.i_storage() - it.topology.element.leak_current)
        } else {
            0.0
        };
        by_stair.lesser(quasi_static.longest_step(it, v_in.value * i_in.value - stored))
    }

    /// Brings the quasi-static states and the periods up to the end of a step. `travel` is that of the storage's level
    /// in averaged cycles.
    #[inline]
    pub fn conclude_step(&mut self, travel: f64) {
        if self.accumulator.is_probe {
            return;
        }
        if let Some(quasi_static) = &mut self.quasi_static {
            self.are_inputs_stale |= quasi_static.advance(&mut self.instance, &self.accumulator.totals, travel);
        }
        if let Some(periods) = &mut self.periods {
            periods.add_step(point(&self.instance, self.plan), &self.accumulator);
        }
    }

    /// The relative error of the currents that a step may have.
    #[inline]
    fn tolerance(&self) -> f64 {
        if self.accumulator.is_probe { OPTIONS.step.probe_tolerance } else { OPTIONS.step.tolerance }
    }

    #[inline]
    fn is_sampled_before(&self, end: Instant) -> bool {
        !self.accumulator.is_probe && self.recorder.is_needed_before(end)
    }

    /// Tells whether the step could be linear. The storage has up to `N` states.
    #[inline]
    fn linear_step<const N: usize>(&mut self, seconds: f64, end: Instant) -> Result<bool> {
        let tolerance = self.tolerance();
        let Some(step) = LinearStep::<N>::new(&self.instance, &self.accumulator, seconds, tolerance) else {
            return Ok(false);
        };
        if self.is_sampled_before(end) {
            // Only the samples come from an exponential step, so that the totals do not depend on `dt`.
            let linear = Linear::new(&self.instance);
            ExponentialStep::new(&mut self.instance, self.fitted, tolerance).fit_whole(&linear, seconds);
            self.record(&linear, end)?;
        }
        if self.accumulator.is_probe && self.recorder.is_active() {
            step.add_channel_integrals(&self.instance, &mut self.accumulator.totals);
        }
        step.add_extremes(&self.instance, &mut self.accumulator.extremes);
        if let Some(periods) = self.periods.as_mut().filter(|_| !self.accumulator.is_probe) {
            step.add_extremes(&self.instance, &mut periods.extremes);
        }
        step.add_flows(&mut self.instance, &mut self.accumulator);
        let has_expired = self.complete(seconds, end, &step.changes(&self.instance))?;
        self.linear_change = step.end_change().filter(|_| !has_expired && !self.are_inputs_stale);
        Ok(true)
    }

    #[inline(never)]
    fn exponential_step(&mut self, longest: f64, end_after: &dyn Fn(f64) -> Instant) -> Result<()> {
        let tolerance = self.tolerance();
        let linear = Linear::new(&self.instance);
        let mut step = ExponentialStep::new(&mut self.instance, self.fitted, tolerance);
        if !step.fit_longest(&linear, longest, &mut self.controller, self.latest.key) {
            return Err(self.failure("no step is accurate enough"));
        }
        let (seconds, mut products) = (self.fitted.motion.seconds, Products::default());
        self.fitted.motion.swing.basis.integrate(&mut products);
        self.fitted.add_flows(&mut self.instance, &products, &mut self.accumulator);
        if self.accumulator.wants_summary {
            self.fitted.add_extremes(&self.instance, &linear, &mut self.accumulator.extremes);
        }
        if let Some(periods) = self.periods.as_mut().filter(|_| !self.accumulator.is_probe) {
            self.fitted.add_extremes(&self.instance, &linear, &mut periods.extremes);
        }
        if self.accumulator.is_probe && self.recorder.is_active() {
            let curves = self.fitted.channels(&self.instance, &linear, &self.recorder);
            let lagging = sampling::lag_integrals(&self.instance, 0.0, seconds);
            for ((sum, curve), extra) in self.accumulator.totals.channels.iter_mut().zip(&curves).zip(lagging) {
                *sum += seconds * products.mean(curve) + extra;
            }
        }
        let end = end_after(seconds);
        if self.is_sampled_before(end) {
            self.record(&linear, end)?;
        }
        if C::HAS_INPUT_CAPACITOR {
            let v_end = || self.fitted.motion.swing.basis.end(&self.fitted.column(column::V_IN));
            InputCapacitor::new(&mut self.instance, &mut self.accumulator.totals).advance(seconds, v_end);
        }
        self.fitted.improve_input_guess(&mut self.instance, 1.0, self.fitted.motion.end);
        let changes = self.fitted.changes(&self.instance, &linear, &products, self.accumulator.keeps_ledger());
        self.complete(seconds, end, &changes).map(drop)
    }

    /// Samples a step of the envelope.
    pub fn record_span(&mut self, span: &Span) -> Result<()> {
        let poll = || (self.interrupt)(Some(span.start.seconds()));
        if self.recorder.takes_means() {
            self.recorder.take_impulses(&mut self.accumulator.totals.channels);
            self.recorder.write_means(span, &|_, _| Values::default(), &poll)
        } else if self.recorder.is_needed_before(span.end) {
            self.recorder.write_instants(span, None, &poll)
        } else {
            Ok(())
        }
    }

    /// Logs a status that the envelope has found, unless it is the latest one.
    pub fn log_status(&mut self, status: Status) {
        let (time, before) = (self.time().seconds(), self.latest.status.replace(status));
        if before != Some(status) {
            self.log.push(Change::new(time, status, (before, "")), self.instance.schedule.last_upset.seconds());
        }
    }

    fn record(&mut self, linear: &Linear, end: Instant) -> Result<()> {
        let (report, interrupt) = (self.status().chip, self.interrupt);
        let start = self.time().seconds();
        self.recorder.take_impulses(&mut self.accumulator.totals.channels);
        let step = (&*self.fitted, linear);
        sampling::record(&mut self.instance, step, &mut self.recorder, (end, report), &|| interrupt(Some(start)))
    }

    /// Moves the state to the end of a step, and tells whether a timer has expired.
    #[inline]
    fn complete(&mut self, seconds: f64, end: Instant, changes: &Changes) -> Result<bool> {
        let (status, it) = (self.status(), &mut self.instance);
        if self.accumulator.is_probe {
            accumulate::note_excursion(it, changes, &mut self.accumulator.excursion);
        }
        if self.accumulator.wants_parts {
            accumulate::add_link_loss(it, seconds, changes, &mut self.accumulator.totals);
        }
        accumulate::move_state(it, seconds, changes, &mut self.accumulator.totals);
        let sampling = it.circuit.chip.sampling_share(&it.state.machine, &it.now.chip);
        let change = Change::new(it.state.time.seconds(), status, self.latest.cause);
        self.accumulator.dwell(change, seconds, sampling);
        if !self.accumulator.is_probe {
            self.outages.pass(status, seconds);
        }
        let has_expired = it.state.pass(seconds);
        if has_expired {
            self.events.wake_chip();
        }
        (it.state.time, self.is_consistent, self.linear_change) = (end, false, None);
        self.conclude_step(0.0);
        self.stalls = if seconds < OPTIONS.events.stall_step { self.stalls + 1 } else { 0 };
        if self.stalls > OPTIONS.events.max_stalls {
            return Err(self.failure("the circuit switches without end"));
        }
        self.count_step().map(|()| has_expired)
    }

    #[inline]
    pub fn count_step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps < self.check_at { Ok(()) } else { self.check_in() }
    }

    #[cold]
    fn check_in(&mut self) -> Result<()> {
        if self.is_out_of_steps() {
            let culprit = self.recent.describe(&self.instance.schedule, self.time().seconds());
            return Err(self.failure(&format!("the run took over max_steps={} steps{culprit}", self.plan.max_steps)));
        }
        self.check_at = (self.steps + OPTIONS.steps_between_checks).min(self.plan.max_steps.saturating_add(1));
        self.poll()
    }

    /// Lets the caller stop the run.
    pub fn poll(&self) -> Result<()> {
        (self.interrupt)((!self.accumulator.is_probe).then(|| self.time().seconds()))
    }

    pub fn is_out_of_steps(&self) -> bool {
        self.steps > self.plan.max_steps
    }

    /// When the status last changed, in the run or in a probe.
    pub fn last_change(&self) -> f64 {
        self.recent.last_time()
    }

    #[cold]
    fn failure(&self, reason: &str) -> Error {
        let State { machine, continuous, time, .. } = &self.instance.state;
        let report = self.instance.circuit.chip.report(machine);
        let state = format!(
            "mode {:?}, limit {:?}, output at {} V, junction at {} °C",
            report.mode, report.limit, continuous[NODE], continuous[JUNCTION]
        );
        Error::Simulation { reason: reason.to_owned(), time: time.seconds(), state, index: Vec::new() }
    }
}
