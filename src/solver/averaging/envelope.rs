//! The envelope integrator: chooses the steps over which mean rates stand for the cycles, and takes them.
//!
//! It is envelope following (Petzold, SIAM Journal on Numerical Analysis 1981). A step is predicted from the rates at
//! its start, corrected by those at its far end, and judged by `step_check.rs`. Where the cycle ends, the envelope
//! finds the place by bisection, or by the guards that a probe has seen, and hands back to the direct integrator.

use super::envelope_step::EnvelopeStep;
use super::rates::{Answer, Rates, rate};
use super::scheme::Provider;
use super::slow_motion::{RateModel, SlowMotion};
use super::slow_state::SlowState;
use super::step_check::StepCheck;
use super::step_limits::{Barrier, StepLimits};
use super::tangent::Tangent;
use super::{Averager, Purpose, Site, inputs};
use crate::error::Result;
use crate::model::{Chip, ContinuousState, Interval, JUNCTION, LEVEL};
use crate::numerics::{Instant, MinMax};
use crate::solver::integrator::Integrator;
use crate::solver::options::{EnvelopeOptions, OPTIONS};

const ENVELOPE: EnvelopeOptions = OPTIONS.envelope;

pub enum Attempt {
    /// The step has been taken. It may have left the rates at its end.
    Taken(Option<Rates>),
    /// The limits have been tightened for another try.
    Rejected,
    /// The direct integrator must go on from here.
    Left,
}

pub struct Envelope<'s, 'a, C: Chip> {
    pub averager: &'s mut Averager,
    pub integrator: &'s mut Integrator<'a, C>,
    pub site: Site,
    start: Instant,
    horizon: Instant,
    pub limits: StepLimits,
    /// How the slow current fell with the slow voltage in the last step.
    pub conductance: Option<f64>,
    /// The steps that direct integration would have taken.
    saved: f64,
}

impl<'s, 'a, C: Chip> Envelope<'s, 'a, C> {
    pub fn new(
        averager: &'s mut Averager,
        integrator: &'s mut Integrator<'a, C>,
        site: Site,
        horizon: Instant,
    ) -> Self {
        Self {
            start: integrator.time(),
            averager,
            integrator,
            site,
            horizon,
            limits: StepLimits::NONE,
            conductance: None,
            saved: 0.0,
        }
    }

    /// Goes on from the present state, whose rates are `rates`, as far as it can. Returns the steps that this saved.
    pub fn run(mut self, mut rates: Rates) -> Result<f64> {
        if !self.slow().is_node_on_cycle(&rates) || !self.is_in_band(&rates) {
            return Ok(0.0);
        }
        if !self.site.level.is_forced() && self.horizon != self.averager.end {
            // The direct integrator takes what is left of a cycle, so that what comes next meets any phase of it.
            let seconds = self.horizon.since(self.start);
            self.horizon = self.start.plus(seconds - seconds % rates.period());
        }
        let first_step = self.integrator.steps;
        let first_invested = self.averager.budget.invested;
        while self.limits.rejections < ENVELOPE.max_rejections && self.integrator.steps <= self.averager.last_step {
            if !inputs::are_slow(&self.integrator.instance, &self.site, &rates) || self.is_cheap_to_follow(&rates) {
                break;
            }
            let (edge, _) = self.integrator.instance.schedule.slower_than(self.site.level.period);
            let Some(held_until) = self.parameters_hold_until(&rates) else { break };
            let end = match self.attempt(&rates, edge.min(self.horizon).min(held_until))? {
                Attempt::Taken(end) => end,
                Attempt::Rejected => {
                    self.limits.rejections += 1;
                    continue;
                }
                Attempt::Left => break,
            };
            self.foresee(0.0);
            let time = self.integrator.time();
            let probe_cost = self.averager.regimes[self.site.regime].backoff.probe_cost;
            let spent = (self.integrator.steps - first_step) as f64 - (self.averager.budget.invested - first_invested);
            let has_lost = spent > self.saved + ENVELOPE.max_loss + ENVELOPE.max_lost_probes * probe_cost;
            if time.has_reached(self.horizon) || has_lost {
                break;
            }
            let is_edge = time.has_reached(edge);
            let mut spoilt = 0.0;
            if is_edge {
                (self.limits.voltage_barrier, self.limits.time_barrier) = (None, None);
                self.averager.budget.edge_steps += 1;
                self.integrator.instance.schedule.move_to(time);
                spoilt = inputs::spoilt_share(&self.integrator.instance, self.site.level.period);
                if !self.averager.errors.may_ignore(spoilt, &rates) {
                    break;
                }
                let would_restart = rates[rate::COST] > 0.0;
                if self.site.provider != Provider::CycleMap {
                    self.note_saving(0.0, if would_restart { OPTIONS.budget.edge_cost } else { 1.0 });
                }
            }
            let next = if let Some(end) =
                end.filter(|_| !is_edge && self.integrator.instance.now.temp_enclosure().is_none())
            {
                Answer::Rates(end)
            } else {
                self.rates_at(0.0, &ContinuousState::default())?
            };
            match next {
                Answer::Rates(next)
                    if next.signature.is_compatible(rates.signature)
                        && self.is_in_band(&next)
                        && self.averager.errors.may_ignore(spoilt, &next) =>
                {
                    (rates, self.limits.rejections) = (next, 0);
                }
                _ => break,
            }
        }
        self.foresee(0.0);
        Ok(self.saved)
    }

    pub fn slow(&self) -> SlowState<'_, 'a, C> {
        SlowState { it: &self.integrator.instance, site: &self.site, errors: &self.averager.errors }
    }

    /// Brings a full cell up to date, and returns until when the quasi-static states may be taken as constant. None if
    /// they change within one cycle.
    fn parameters_hold_until(&mut self, rates: &Rates) -> Option<Instant> {
        let Integrator { instance: it, quasi_static, accumulator, .. } = &mut *self.integrator;
        it.tune_storage();
        let Some(quasi_static) = quasi_static.as_mut().filter(|_| !accumulator.is_probe) else {
            return Some(Instant::NEVER);
        };
        if it.schedule.slower_than(self.site.level.period).1 {
            quasi_static.restart();
        }
        let (period, watts) =
            (rates.period().greater(self.site.level.common_period), rates[rate::POWER_LOST] + rates[rate::POWER_LOAD]);
        let (seconds, swing) = (quasi_static.longest_step(it, watts), rates[rate::LEVEL_MAX] - rates[rate::LEVEL_MIN]);
        (seconds >= period && quasi_static.may_average(it, period, watts, swing))
            .then(|| it.state.time.plus(seconds.lesser(self.averager.duration)))
    }

    /// Whether the oscillation is so slow that following it costs little, beside the run or beside the inputs' own
    /// edges. That keeps its phase.
    pub fn is_cheap_to_follow(&self, rates: &Rates) -> bool {
        let (it, cost, level) = (&self.integrator.instance, rates[rate::COST], self.site.level);
        let keeps_phase = level.is_forced() && self.site.provider == Provider::CycleMap;
        if keeps_phase || self.integrator.accumulator.is_probe || cost <= 0.0 || !inputs::vary(it, level.period) {
            return false;
        }
        let piece = inputs::shortest_piece(it, level.period);
        let hardly_fits = !level.is_forced() && ENVELOPE.min_cycles * rates.period() > piece;
        // Within periodic inputs the cycle maps go on averaging, so what the run has taken says little of the rest.
        let taken = if level.is_forced() { 0.0 } else { self.integrator.steps as f64 };
        // The cycle maps restart at each edge of the slower inputs. A probe meets no edge, so that cost is added here.
        let cost = cost + if level.is_forced() { OPTIONS.budget.edge_cost / piece } else { 0.0 };
        let steps_to_spare = OPTIONS.budget.short_run_steps - taken;
        cost * self.averager.duration < steps_to_spare.greater(OPTIONS.budget.min_oscillation_steps)
            || (hardly_fits && cost * piece < OPTIONS.budget.min_piece_steps)
    }

    /// The rates after `seconds` of the present pieces of the inputs, with the state moved by `change`.
    pub fn rates_at(&mut self, seconds: f64, change: &ContinuousState) -> Result<Answer> {
        let state = &self.integrator.instance.state;
        let (time, continuous) = (state.time.plus(seconds), state.continuous.plus(change));
        self.averager.rates(self.integrator, &self.site, (time, &continuous), Purpose::GoOn)
    }

    /// An orbit holds the storage still, which is right only while its level is one that the orbit goes through.
    fn is_in_band(&self, rates: &Rates) -> bool {
        let (it, is_orbit) = (&self.integrator.instance, self.site.provider == Provider::Orbit);
        if !is_orbit || rates.signature.is_isolated || it.circuit.storage.is_meter() {
            return true;
        }
        let (level, (low, high)) = (it.state.continuous[LEVEL], (rates[rate::LEVEL_MIN], rates[rate::LEVEL_MAX]));
        let slack =
            ENVELOPE.band_slack * (high - low).abs() + rates[rate::TRAVEL.start + LEVEL] * self.time_tolerance(rates);
        low - slack <= level && level <= high + slack
    }

    /// For how many seconds in a step the rates may be wholly wrong. That is how closely a jump of them is located.
    fn time_tolerance(&self, rates: &Rates) -> f64 {
        if self.integrator.accumulator.is_probe {
            ENVELOPE.probe_time_tolerance * self.integrator.time().since(self.start)
        } else {
            self.averager.errors.time_tolerance(rates)
        }
    }

    /// Tries one step from the present state, whose rates are `start`, to `until` at most.
    fn attempt(&mut self, start: &Rates, until: Instant) -> Result<Attempt> {
        let (time, v, unit) = (self.integrator.time(), self.slow().voltage(start), self.site.level.common_period);
        let (_, is_ramping) = self.integrator.instance.schedule.slower_than(self.site.level.period);
        let (to_end, to_timer, period) = (until.since(time), self.slow().until_timer(start), start.period());
        // Whole cycles keep the phase, so that the timer does not meet the same phase each time.
        let to_timer = if unit == 0.0 && to_timer.is_finite() { to_timer - to_timer % period } else { to_timer };
        let room = self.slow().whole(to_end.lesser(to_timer));
        if room <= 0.0 || to_timer < 0.5 * period {
            return Ok(Attempt::Left);
        }
        let shortest = if unit > 0.0 { unit } else { period.lesser(room) };
        let conductance = self.conductance.unwrap_or(start[rate::CONDUCTANCE]).greater(0.0);
        let mut model = RateModel::steady(start, conductance);
        if let Some(left) = self.approach_barrier(&model, (room, until), v)? {
            return Ok(left);
        }

        // Predict the step from the rates at its start.
        let longest = self.slow().whole(self.limits.longest(time)).greater(shortest);
        let narrow = self.slow().narrow(v, start) + ENVELOPE.min_cycles * start[rate::LEAD].abs();
        let headroom = self.slow().headroom(v, start);
        let bounds = self.limits.distance_bounds(v, start, (narrow, headroom));
        if !is_ramping && self.follow_tangent(start, (shortest, room), (v, bounds), until)? {
            return Ok(Attempt::Taken(None));
        }
        let Some(mut predicted) = self.slow().motion_within(&model, room.lesser(longest), bounds, shortest) else {
            return Ok(Attempt::Left);
        };

        // Ask for the rates at its end: first with the later inputs, and then with the later state too.
        let (later, far);
        let is_short = predicted.furthest().1.abs() <= ENVELOPE.narrow_step * narrow;
        let span = if is_ramping && !is_short { predicted.seconds } else { room.lesser(longest) };
        if is_ramping {
            let mut warmed = ContinuousState::default();
            warmed[JUNCTION] = predicted.swing.basis.end(&predicted.warming);
            later = match self.rates_at(span, &warmed)? {
                Answer::Rates(rates) if rates.signature.is_compatible(start.signature) && self.is_in_band(&rates) => {
                    rates
                }
                Answer::Unknown => return Ok(Attempt::Left),
                other => {
                    self.limits.time_barrier = Some(Barrier { at: time.plus(span), is_new: self.is_new(&other) });
                    return Ok(Attempt::Rejected);
                }
            };
            (model.later, model.ramp_seconds) = (Some(&later), span);
            let Some(motion) = self.slow().motion_within(&model, span, bounds, shortest) else {
                return Ok(Attempt::Left);
            };
            predicted = motion;
        }
        let (s, distance) = predicted.furthest();
        let mut reach = bounds;
        let to_guard = if distance > 0.0 { start.v_guards.high - v } else { v - start.v_guards.low }.greater(0.0);
        let least = self.slow().least_distance(v, start);
        let mut change = ContinuousState::default();
        if distance.abs() > least {
            change = predicted.change_at(&self.integrator.instance, &self.site, s);
            far = match self.rates_at(if is_ramping { span } else { 0.0 }, &change)? {
                Answer::Rates(rates) if rates.signature.is_compatible(start.signature) => rates,
                Answer::Unknown => return Ok(Attempt::Left),
                _ if to_guard <= narrow && to_guard < distance.abs() => {
                    return self.leave_at_guard(&model, (span, until), distance.signum() * to_guard);
                }
                other => {
                    self.limits.distrusts_guards = false;
                    self.limits.voltage_barrier = Some(Barrier { at: v + distance, is_new: self.is_new(&other) });
                    return Ok(Attempt::Rejected);
                }
            };
            (model.far, model.distance) = (Some(&far), distance);
            let most = ENVELOPE.max_extrapolation * distance.abs();
            reach =
                Interval { low: -most, high: most }.within(bounds.low.lesser(distance), bounds.high.greater(distance));
        } else {
            reach = reach.within(-2.0 * least, 2.0 * least);
        }
        let Some(motion) = self.slow().motion_within(&model, span, reach, shortest) else { return Ok(Attempt::Left) };
        // A voltage that comes to rest spends long on the last part of its way. That part must not be extrapolated.
        let at_far = if model.far.is_some() { motion.exit(&motion.voltage, Interval::towards(distance)) } else { 1.0 };
        let checked = self.slow().whole(ENVELOPE.max_time_extrapolation * at_far * motion.seconds).greater(shortest);
        let motion = if checked < motion.seconds { self.slow().motion(&model, checked) } else { motion };
        if to_guard < distance.abs() && !std::mem::replace(&mut self.limits.distrusts_guards, true) {
            self.limits.max_distance = self.limits.max_distance.lesser(2.0 * narrow);
        }
        let cost = start[rate::COST].lesser(model.far.or(model.later).unwrap_or(start)[rate::COST]);
        self.foresee(self.averager.budget.foreseen.greater(cost * motion.seconds));
        let is_narrow = distance.abs() <= ENVELOPE.narrow_step * narrow || predicted.seconds <= shortest;
        StepCheck::new(self, model, motion.seconds, is_narrow).run(&motion, &change, until)
    }

    /// Takes a step of up to `room` seconds with the regime's last tangent, if that is accurate enough and the slow
    /// voltage `v` stays within `bounds` and clear of all guards. Tells whether it did.
    fn follow_tangent(
        &mut self,
        start: &Rates,
        (shortest, room): (f64, f64),
        (v, bounds): (f64, Interval),
        until: Instant,
    ) -> Result<bool> {
        let (tangent, bounds) = (
            &self.averager.regimes[self.site.regime].tangent,
            bounds.within(start.v_clear.low - v, start.v_clear.high - v),
        );
        let Some(tangent) = tangent.as_ref().filter(|tangent| tangent.serves(start) && bounds.holds(0.0, 0.0)) else {
            return Ok(false);
        };
        let mut far = start.clone();
        tangent.shift(&mut far, bounds.high);
        let steady = RateModel::steady(start, 0.0);
        let model = RateModel { far: Some(&far), distance: bounds.high, ..steady };
        let Some(motion) = self.slow().motion_within(&model, room, Interval::OPEN, shortest) else { return Ok(false) };
        let (low, high) = motion.swing.basis.bounds(&motion.voltage);
        let (distance, allowed) = (motion.furthest().1, self.allowed_error(start, motion.seconds));
        let error = tangent.error(distance);
        if !bounds.holds(low, high) || error > ENVELOPE.tangent_share * allowed || distance == 0.0 {
            return Ok(false);
        }
        // The extremes of the step are those between `start` and `far`.
        tangent.shift(&mut far, distance - bounds.high);
        if self.slow().overcharges(&far, &self.integrator.instance.state.continuous) {
            return Ok(false);
        }
        let is_taken = self.take(&RateModel { far: Some(&far), distance, ..steady }, &motion, until, error, false)?;
        self.averager.regimes[self.site.regime].tangent.iter_mut().for_each(Tangent::note_use);
        Ok(is_taken)
    }

    /// The error that a step of `seconds` may have, in tolerances. A brief one adds little to the totals.
    pub fn allowed_error(&self, start: &Rates, seconds: f64) -> f64 {
        1.0 + self.strictness() * self.time_tolerance(start) / (ENVELOPE.flow_tolerance * seconds)
    }

    /// A sample shows an error that the totals average out, so a run with samples allows less.
    pub fn strictness(&self) -> f64 {
        if self.integrator.recorder.is_active() { ENVELOPE.sampled_share } else { 1.0 }
    }

    /// Goes up to a guard that ends the cycle, `distance` from the present slow voltage, unless `seconds` end sooner.
    fn leave_at_guard(
        &mut self,
        model: &RateModel,
        (seconds, until): (f64, Instant),
        distance: f64,
    ) -> Result<Attempt> {
        let motion = self.slow().motion(model, seconds);
        let reached = motion.exit(&motion.voltage, Interval::towards(distance));
        let seconds = self.slow().whole(reached * motion.seconds);
        if seconds < model.start.period() {
            return Ok(Attempt::Left);
        }
        // The cycle may end sooner without meeting a guard, as it does when a deglitch comes to expire within it.
        let charge = seconds * model.start.slow_current().abs();
        let matters = charge > self.averager.errors.charge_tolerance(model.start, self.site.room);
        if matters || !self.take(model, &self.slow().motion(model, seconds), until, 0.0, false)? {
            // The rates must be measured just before the guard.
            self.limits.max_distance = (1.0 - ENVELOPE.short_of_guard) * distance.abs();
            return Ok(Attempt::Rejected);
        }
        Ok(if reached >= 1.0 { Attempt::Taken(None) } else { Attempt::Left })
    }

    fn foresee(&mut self, steps: f64) {
        if !self.integrator.accumulator.is_probe {
            self.averager.budget.foreseen = steps;
        }
    }

    fn note_saving(&mut self, steps: f64, saved: f64) {
        self.saved += saved;
        self.averager.budget.note_saving(self.site.scheme, (steps, saved), self.integrator.accumulator.is_probe);
    }

    fn is_new(&self, answer: &Answer) -> bool {
        let known = self.averager.novelty.known(&self.integrator.accumulator);
        matches!(answer, Answer::Leaves { conditions } if conditions & !known != 0)
    }

    /// Ends the envelope if a barrier is near. Where it does not matter just when the cycle ends, a last step goes all
    /// the way, so that the direct integrator need not follow the cycles in between.
    fn approach_barrier(
        &mut self,
        model: &RateModel,
        (room, until): (f64, Instant),
        v: f64,
    ) -> Result<Option<Attempt>> {
        let (time, near) = (self.integrator.time(), ENVELOPE.min_cycles * model.start.period());
        let by_time =
            self.limits.time_barrier.map(|barrier| Barrier { at: barrier.at.since(time), is_new: barrier.is_new });
        let by_voltage = self.limits.voltage_barrier.and_then(|Barrier { at, is_new }| {
            let (motion, distance) = (self.slow().motion(model, room), (at - v).abs());
            let s = motion.exit(&motion.voltage, Interval::towards(at - v));
            let is_new = is_new || distance > self.slow().narrow(v, model.start);
            (s < 1.0).then_some(Barrier { at: s * motion.seconds, is_new })
        });
        for Barrier { at: seconds, is_new } in by_time.into_iter().chain(by_voltage) {
            if seconds <= near {
                return Ok(Some(Attempt::Left));
            } else if !is_new && seconds <= self.time_tolerance(model.start) {
                // Nothing checks this step, so it must leave the state next to where it was.
                let (most, seconds) = (self.slow().narrow(v, model.start), self.slow().whole(seconds.lesser(room)));
                let bounds = Interval { low: -most, high: most };
                let Some(motion) =
                    self.slow().motion_within(model, seconds, bounds, 0.0).filter(|it| it.seconds >= 0.9 * seconds)
                else {
                    continue;
                };
                self.take(model, &motion, until, 0.5 / ENVELOPE.flow_tolerance, false)?;
                return Ok(Some(Attempt::Left));
            }
        }
        Ok(None)
    }

    /// `error` is the step's own, in tolerances. Tells whether it was taken. It is not if its ledger is far from
    /// closing, if it has gone far into another segment of the storage's curve, or if it overcharges the storage.
    pub fn take(
        &mut self,
        model: &RateModel,
        motion: &SlowMotion,
        until: Instant,
        error: f64,
        is_jump: bool,
    ) -> Result<bool> {
        let (time, unit) = (self.integrator.time(), self.site.level.common_period);
        let end = if unit > 0.0 {
            time.plus_periods((motion.seconds / unit).round(), unit)
        } else {
            time.plus(motion.seconds)
        };
        let end = if until.since(end) <= 1e-7 * unit + 1e-12 * motion.seconds { until } else { end };
        let site = self.site;
        let step = EnvelopeStep::new(&site, model, motion, end, is_jump);
        let outcome = step.outcome(&self.integrator.instance);
        // The motion is linear within one segment of the storage's curve, and the next may be far steeper.
        let slow = self.slow();
        if slow.miss_of_curve(motion).greater(slow.overcharge(motion))
            > slow.narrow(slow.voltage(model.start), model.start)
            || slow.passes_regulation(&outcome.change)
        {
            return Ok(false);
        }
        let least = self.averager.errors.floors_after(motion.seconds).power
            * (motion.seconds + self.time_tolerance(model.start));
        let max_defect = ENVELOPE.max_defect.greater(error * ENVELOPE.flow_tolerance);
        if outcome.defect > max_defect * outcome.totals.energy_throughput().greater(least) + ENVELOPE.least_error {
            return Ok(false);
        }
        let saved = step.mean[rate::COST].greater(0.0) * motion.seconds;
        self.note_saving(1.0, saved);
        step.commit((self.averager, self.integrator), outcome, (self.start, self.horizon), error).map(|()| true)
    }
}
