//! Judges one trial step of the envelope: estimates its error, and takes it or tightens the limits for another try.
//!
//! The error is estimated from how much the rates differ between the step's ends and, if that is much, from what they
//! miss in its middle.
//!
//! Where the slow current changes sign across a jump of the rates, the step shrinks in voltage until the jump is a
//! steep chord. The slow voltage then rests on that chord at the mix of both sides that balances the charge, which is
//! Filippov's sliding mode, regularised as by Utkin (*Sliding Modes in Control and Optimization*, 1992).
//!
//! The voltage is made to rest just below the jump, and never above it. A storage that was left above its recharge
//! threshold could take hours to fall back, and miss the light in which the true circuit charges.

use super::envelope::{Attempt, Envelope};
use super::rates::{Answer, Floors, Rates, rate};
use super::slow_motion::{RateModel, SlowMotion};
use super::tangent::Tangent;
use crate::error::Result;
use crate::model::{Chip, ContinuousState, Interval};
use crate::numerics::{Instant, MinMax};
use crate::solver::options::{EnvelopeOptions, OPTIONS};

const ENVELOPE: EnvelopeOptions = OPTIONS.envelope;

/// All errors and changes are in tolerances.
pub struct StepCheck<'e, 's, 'a, C: Chip> {
    envelope: &'e mut Envelope<'s, 'a, C>,
    model: RateModel<'e>,
    seconds: f64,
    floors: Floors,
    allowed: f64,
    /// Whether the step cannot be shortened in voltage, and whether it can be in time.
    is_narrow: bool,
    can_shorten: bool,
}

/// What the rates at the ends of a step show.
#[derive(Clone, Copy)]
struct Ends {
    /// The error of the step, if nothing more is measured.
    error: f64,
    /// How much the rates change with the slow voltage, and whether they jump.
    by_voltage: f64,
    is_jump: bool,
    /// Whether they meet the same conditions throughout, but for a jump.
    is_smooth: bool,
}

impl<'e, 's, 'a, C: Chip> StepCheck<'e, 's, 'a, C> {
    pub fn new(envelope: &'e mut Envelope<'s, 'a, C>, model: RateModel<'e>, seconds: f64, is_narrow: bool) -> Self {
        Self {
            floors: envelope.averager.errors.floors_after(seconds),
            allowed: envelope.allowed_error(model.start, seconds),
            can_shorten: seconds > envelope.site.level.common_period.greater(model.start.period()),
            envelope,
            model,
            seconds,
            is_narrow,
        }
    }

    /// Takes the step along `motion`, to `until` at most, if it is accurate enough. `to_far` leads to the state of the
    /// far rates.
    pub fn run(mut self, motion: &SlowMotion, to_far: &ContinuousState, until: Instant) -> Result<Attempt> {
        if self.is_single_event() {
            return Ok(Attempt::Left);
        }
        let (ends, mut bend) = (self.compare_ends(), None);
        let mut error = ends.error;
        if error > self.envelope.strictness() * self.allowed && self.can_shorten && !ends.is_jump {
            error = match self.rates_in_middle(motion)? {
                Answer::Rates(middle) if middle.signature.is_compatible(self.model.start.signature) => {
                    self.miss_in_middle(motion, &middle, bend.insert(Rates::ZERO))
                }
                Answer::Unknown => return Ok(Attempt::Left),
                _ => f64::INFINITY,
            };
        }
        let far_share = self.far_share(motion);
        let is_sliding = ends.is_jump && (self.changes_sign() || far_share < ENVELOPE.sliding_below);
        if is_sliding && self.can_shorten && self.can_narrow() && 0.5 * ends.by_voltage > self.allowed {
            let missed = self.miss_of_mix(motion)?;
            if missed > self.allowed {
                self.envelope.limits.max_distance = 0.5 * self.model.distance.abs();
                return Ok(Attempt::Rejected);
            }
            error = error.greater(missed);
        }
        if let Some(refusal) = self.adjust_limits(error, ends.is_jump, is_sliding) {
            return Ok(refusal);
        } else if is_sliding && self.is_too_coarse_to_slide(far_share, until) {
            return Ok(self.approach_jump());
        } else if let Some(refusal) = is_sliding.then(|| self.refuse_wide_layer()).flatten() {
            return Ok(refusal);
        } else if is_sliding && self.turns_back() && !self.envelope.integrator.accumulator.is_probe {
            return self.rest_below_jump(ends, error, to_far, until);
        }

        let model = RateModel { bend: bend.as_ref(), ..self.model };
        let bent = bend.is_some().then(|| self.envelope.slow().motion(&model, self.seconds));
        let (motion, distance, narrow) = (bent.as_deref().unwrap_or(motion), model.distance.abs(), self.narrow());
        // Even the shortest step may go far beyond the rates that were measured, if they make the motion unstable.
        if motion.furthest().1.abs() > 2.0 * distance + narrow {
            self.halve_limits(distance.greater(narrow));
            return Ok(if bend.is_some() { Attempt::Rejected } else { Attempt::Left });
        }
        self.keep_slopes(ends);
        if !self.envelope.take(&model, motion, until, error.lesser(self.allowed), ends.is_jump)? {
            // A cell that is held at one voltage drifts within, which only a shorter time cures.
            let drifts = motion.cell_error > narrow;
            self.halve_limits(distance);
            return Ok(if self.can_shorten && (drifts || !self.is_narrow) { Attempt::Rejected } else { Attempt::Left });
        }
        if is_sliding && self.changes_sign() && !self.envelope.integrator.accumulator.is_probe {
            self.note_layer();
        }
        Ok(Attempt::Taken(self.rates_at_end(motion)))
    }

    /// Whether the step passes a threshold that the direct integrator should locate, instead of mixing the two sides.
    ///
    /// That is so if one side has no cycle, and the other has none either or has one that itself crosses the threshold.
    /// It is also so if the step leads from no cycle to one that is cheap to follow.
    fn is_single_event(&self) -> bool {
        let RateModel { start, far: Some(far), distance, .. } = self.model else { return false };
        if self.envelope.site.level.is_forced() || far.conditions == start.conditions {
            return false;
        }
        let is_quiet = |side: &Rates| side[rate::COST] <= 0.0;
        if is_quiet(start) {
            is_quiet(far) || self.envelope.is_cheap_to_follow(far) || far[rate::LEAD] / distance < -1.0
        } else {
            // The lead is half of what one cycle moves the slow voltage.
            is_quiet(far) && 2.0 * start[rate::LEAD] / distance > 1.0
        }
    }

    /// Whether the slow current changes its sign between the start and the far point.
    fn changes_sign(&self) -> bool {
        let opposes = |near: &Rates| self.model.far.is_some_and(|far| far.slow_current() * near.slow_current() < 0.0);
        opposes(self.model.start) && opposes(self.later())
    }

    /// The same, where those are close together.
    fn turns_back(&self) -> bool {
        self.changes_sign() && self.model.distance.abs() <= ENVELOPE.narrow_step * self.narrow()
    }

    /// The joules that the storage may be off by, as it rests somewhere in the boundary layer of a sliding mode.
    fn layer_joules(&self) -> f64 {
        self.envelope.slow().joules_per_volt(self.model.start) * self.model.distance.abs().greater(0.5 * self.ripple())
    }

    /// How far one cycle of either side carries the slow voltage from the jump, where a window has left that out.
    fn ripple(&self) -> f64 {
        let sides = [Some(self.model.start), self.model.far].into_iter().flatten();
        let drift =
            |side: &Rates| self.envelope.slow().motion(&RateModel::steady(side, 0.0), side.period()).furthest().1;
        let windows =
            sides.filter(|side| !side.signature.is_exact && side[rate::COST] > 0.0 && side[rate::LEAD] == 0.0);
        windows.map(|side| drift(side).abs()).fold(0.0, f64::greater)
    }

    /// Refuses a layer that holds much energy beside all that has flowed by the step's end, unless it can neither be
    /// narrowed nor be followed cheaply. A flat open-circuit curve holds that much in microvolts.
    fn refuse_wide_layer(&mut self) -> Option<Attempt> {
        let (start, Envelope { averager, integrator, .. }) = (self.model.start, &*self.envelope);
        let flowed = integrator.accumulator.totals.energy_throughput() + self.seconds * start.power();
        let is_judged = integrator.accumulator.wants_summary && !integrator.accumulator.is_probe;
        if !is_judged || !self.changes_sign() || self.layer_joules() <= ENVELOPE.flow_tolerance * flowed {
            return None;
        }
        let cost = start[rate::COST].greater(self.model.far.map_or(0.0, |far| far[rate::COST]));
        let least = (ENVELOPE.min_cycles * start[rate::LEAD].abs()).greater(self.ripple());
        if self.can_narrow() && self.model.distance.abs() > least {
            self.envelope.limits.max_distance = 0.5 * self.model.distance.abs();
            return Some(Attempt::Rejected);
        }
        (cost * averager.duration < OPTIONS.budget.short_run_steps).then_some(Attempt::Left)
    }

    /// The share of the far side in the mix of rates at which a sliding mode comes to rest.
    fn far_share(&self, motion: &SlowMotion) -> f64 {
        let near = self.later().slow_current();
        match self.model.far.filter(|_| self.changes_sign()) {
            Some(far) => near / (near - far.slow_current()),
            None => (motion.swing.basis.end(&motion.voltage) / self.model.distance).clamp(0.0, 1.0),
        }
    }

    /// Takes the step of a sliding mode. From below the jump, the voltage rests where it is. From above, it first
    /// falls past the jump at the rates of its own side.
    fn rest_below_jump(mut self, ends: Ends, error: f64, to_far: &ContinuousState, until: Instant) -> Result<Attempt> {
        let sides = self.sides_on_ramp(to_far)?;
        let (slow, RateModel { start, distance, .. }) = (self.envelope.slow(), self.model);
        let (v, level) = (slow.voltage(start), self.envelope.site.level);
        let shortest = if level.is_forced() { level.common_period } else { start.period().lesser(self.seconds) };
        let least = slow.resolution(v, start);
        let (model, motion) = if distance > 0.0 {
            let (later, far) =
                sides.as_ref().map_or((self.model.later, self.model.far), |[later, far]| (Some(later), Some(far)));
            let model = RateModel { later, far, distance: distance.lesser(least), ..self.model };
            let seconds = if model.later.is_some() { model.ramp_seconds } else { self.seconds };
            (model, slow.motion_within(&model, seconds, Interval::OPEN, shortest))
        } else {
            let model = RateModel { far: None, conductance: 0.0, ..self.model };
            let bounds = Interval { low: distance.greater(start.v_guards.low - v - least).lesser(-least), high: least };
            (model, slow.motion_within(&model, self.seconds, bounds, shortest))
        };
        self.keep_slopes(ends);
        let Some(motion) = motion else { return Ok(Attempt::Left) };
        if !self.envelope.take(&model, &motion, until, error.lesser(self.allowed), true)? {
            return Ok(Attempt::Left);
        }
        self.note_layer();
        Ok(Attempt::Taken(None))
    }

    /// For a voltage that rests below a jump while the inputs ramp: what takes the place of the later and the far rates.
    ///
    /// A [`RateModel`] lets both sides change alike over time. But the near side may be a charge that seldom runs, and
    /// whose change is more than all that flows. So the far side is measured at the start too, and the model is made to
    /// go from the mix of the sides at the start to their mix at the end.
    fn sides_on_ramp(&mut self, to_far: &ContinuousState) -> Result<Option<[Rates; 2]>> {
        let RateModel { start, later: Some(later), far: Some(far), distance: 0.0.., .. } = self.model else {
            return Ok(None);
        };
        let first_far = match self.envelope.rates_at(0.0, to_far)? {
            Answer::Rates(rates)
                if rates.conditions == far.conditions && rates.slow_current() * start.slow_current() < 0.0 =>
            {
                rates
            }
            _ => return Ok(None),
        };
        let far_share = |near: &Rates, far: &Rates| near.slow_current() / (near.slow_current() - far.slow_current());
        let mut mixed_later = later.clone();
        mixed_later.add_change(far_share(later, far), later, far);
        mixed_later.add_change(-far_share(start, &first_far), start, &first_far);
        let mut mixed_far = mixed_later.clone();
        mixed_far.add_change(1.0, start, &first_far);
        mixed_later.take_levels_of(later);
        mixed_far.take_levels_of(far);
        Ok(Some([mixed_later, mixed_far]))
    }

    /// The true circuit rests at the jump itself. That is one error of the state, however often it comes to rest.
    fn note_layer(&mut self) {
        let joules = self.layer_joules();
        let errors = &mut self.envelope.averager.errors;
        errors.layer_joules = errors.layer_joules.greater(joules);
    }

    /// Where a sliding mode is left to the direct integrator, the envelope first bisects its way to the jump, as long
    /// as that is cheaper than following the cycles up to it.
    fn approach_jump(&mut self) -> Attempt {
        let (start, distance) = (self.model.start, self.model.distance.abs());
        let cycles = distance / (2.0 * start[rate::LEAD].abs());
        if start[rate::COST] > 0.0 && cycles > ENVELOPE.max_cycles_to_jump && self.can_narrow() {
            self.envelope.limits.max_distance = ENVELOPE.min_growth * distance;
            return Attempt::Rejected;
        }
        Attempt::Left
    }

    /// The rates with the inputs of the step's end, at the slow voltage of its start.
    fn later(&self) -> &'e Rates {
        self.model.later.unwrap_or(self.model.start)
    }

    fn narrow(&self) -> f64 {
        let (slow, start) = (self.envelope.slow(), self.model.start);
        slow.narrow(slow.voltage(start), start)
    }

    fn can_narrow(&self) -> bool {
        let (slow, start) = (self.envelope.slow(), self.model.start);
        self.model.distance.abs() > 4.0 * slow.resolution(slow.voltage(start), start)
    }

    /// A brief step may be less accurate, since it adds little to the totals. That does not hold for extremes.
    fn distance(&self, a: &Rates, b: &Rates) -> f64 {
        let weight = self.allowed.lesser(ENVELOPE.max_extreme_weight);
        a.distance(b, self.floors).greater(weight * a.distance_of_extremes(b, self.floors))
    }

    fn compare_ends(&self) -> Ends {
        let (model, later) = (&self.model, self.later());
        let by_time =
            model.later.map_or(0.0, |_| self.distance(model.start, later) * self.seconds / model.ramp_seconds);
        let by_voltage = model.far.map_or(0.0, |far| self.distance(later, far));
        // The two sides of a jump must each be nearly constant. A current that runs down to zero is no such side.
        let is_flat = |side: &Rates| {
            (side[rate::CONDUCTANCE] * model.distance).abs() <= ENVELOPE.max_side_change * side.slow_current().abs()
        };
        let is_steep = self.is_narrow && by_voltage > ENVELOPE.max_smooth_change;
        let is_jump = is_steep && is_flat(later) && model.far.is_some_and(is_flat);
        let is_alike = |other: &Rates| other.conditions == model.start.conditions;
        let is_smooth = is_alike(later) && (is_jump || model.far.is_none_or(is_alike));

        // Between two close ends of one smooth function, the error goes with the square of their difference. A kink may
        // hide between them all the same, which matters by the step's share of the run.
        let change = by_time + if is_jump { 0.0 } else { by_voltage };
        let share_of_run = self.seconds / self.envelope.averager.duration;
        let missed = (change / ENVELOPE.max_smooth_change.powi(2)).greater(0.5 * share_of_run);
        Ends { error: change * if is_smooth { missed.lesser(0.5) } else { 0.5 }, by_voltage, is_jump, is_smooth }
    }

    fn rates_in_middle(&mut self, motion: &SlowMotion) -> Result<Answer> {
        let change = motion.change_at(&self.envelope.integrator.instance, &self.envelope.site, 0.5);
        self.envelope.rates_at(if self.model.later.is_some() { 0.5 * self.seconds } else { 0.0 }, &change)
    }

    /// Puts in `bend` what the ends miss of the rates in the `middle`, and returns the error that is left after that.
    fn miss_in_middle(&self, motion: &SlowMotion, middle: &Rates, bend: &mut Rates) -> f64 {
        let lead = if self.model.chord().0 == 0.0 { 0.0 } else { middle[rate::LEAD] };
        let expected = self.model.at(0.5 * self.seconds, motion.swing.basis.value(&motion.voltage, 0.5) + lead, 0.0);
        bend.add_change(1.0, &expected, middle);
        ENVELOPE.bend_error * self.distance(middle, &expected)
    }

    /// How far the rates where a sliding mode comes to rest lie from any mix of its two sides. What looks like a jump
    /// may be a steep run of cycles, with a kink in it.
    fn miss_of_mix(&mut self, motion: &SlowMotion) -> Result<f64> {
        let Answer::Rates(middle) = self.rates_in_middle(motion)? else { return Ok(0.0) };
        let (model, seconds) = (&self.model, 0.5 * self.seconds);
        let [near, far] = [0.0, model.distance].map(|x| model.at(seconds, x, 0.0).slow_current());
        let share = ((middle.slow_current() - near) / (far - near)).clamp(0.0, 1.0);
        Ok(middle.distance(&model.at(seconds, share * model.distance, 0.0), self.floors))
    }

    /// Sets the limits of the next try by the `error` of this one. Returns what comes next if that is too large.
    fn adjust_limits(&mut self, error: f64, is_jump: bool, is_sliding: bool) -> Option<Attempt> {
        let (is_ramping, can_narrow, distance) =
            (self.model.later.is_some(), self.can_narrow(), self.model.distance.abs());
        // One period of an input may be long enough to matter. One cycle of an oscillation is not.
        let is_rejected = error > self.allowed && (self.can_shorten || self.envelope.site.level.is_forced());
        if is_rejected && !(self.can_shorten && (is_ramping || can_narrow)) {
            // The cycle changes within a step that cannot be split. The direct integrator shows how.
            return Some(Attempt::Left);
        }
        let growth = (ENVELOPE.safety * (self.allowed / error).sqrt()).clamp(ENVELOPE.min_growth, ENVELOPE.max_growth);
        // A step that has no far point may still have been held back by the limit.
        let (slow, start) = (self.envelope.slow(), self.model.start);
        let reach = distance.greater(slow.least_distance(slow.voltage(start), start));
        let limits = &mut self.envelope.limits;
        let limits_time = if is_rejected { is_ramping } else { self.seconds >= 0.5 * limits.max_seconds };
        if limits_time {
            limits.max_seconds = self.seconds * growth;
        }
        if can_narrow && !is_jump && is_rejected {
            limits.max_distance = distance * growth;
        } else if !is_rejected && !is_sliding && reach >= 0.5 * limits.max_distance {
            limits.max_distance *= growth.greater(1.0);
        }
        is_rejected.then_some(Attempt::Rejected)
    }

    fn halve_limits(&mut self, distance: f64) {
        (self.envelope.limits.max_seconds, self.envelope.limits.max_distance) = (0.5 * self.seconds, 0.5 * distance);
    }

    /// In a sliding mode, the rarer side comes once in many cycles. Tells whether that is too seldom to be averaged,
    /// or moves the voltage so far that it is an oscillation and does not stay at the jump.
    ///
    /// It must also come several times before the inputs change at `until`. Otherwise the side that the circuit is on
    /// at that instant decides what follows.
    fn is_too_coarse_to_slide(&self, share: f64, until: Instant) -> bool {
        let (model, Envelope { averager, integrator, .. }) = (&self.model, &*self.envelope);
        let is_last = integrator.accumulator.is_probe || until.has_reached(averager.end);
        let room = if is_last { f64::INFINITY } else { until.since(integrator.time()) };
        let longest = averager.longest_cycle.lesser(room / ENVELOPE.min_cycles);
        let lead = model.start[rate::LEAD].abs().greater(model.far.map_or(0.0, |far| far[rate::LEAD].abs()));
        let most = ENVELOPE.voltage_tolerance * self.envelope.slow().voltage(model.start).greater(1.0);
        let is_rare = |side: &Rates, share: f64| side[rate::COST] > 0.0 && side.period() > longest * share;
        is_rare(model.start, 1.0 - share) || model.far.is_some_and(|far| is_rare(far, share)) || lead > most
    }

    /// Keeps how the rates change with the slow voltage, for the next steps.
    fn keep_slopes(&mut self, ends: Ends) {
        let (RateModel { start, far, distance, .. }, later) = (self.model, self.later());
        let (far, averager) = (far.filter(|_| !ends.is_jump), &mut *self.envelope.averager);
        self.envelope.conductance = far.map(|far| (later.slow_current() - far.slow_current()) / distance);
        if let Some(far) = far.filter(|_| ends.is_smooth && self.model.later.is_none() && averager.reuses_tangents) {
            averager.regimes[self.envelope.site.regime].tangent =
                Some(Tangent::new(start, far, distance, ends.by_voltage));
        }
    }

    /// The far rates serve the next step if this one has ended where they are.
    fn rates_at_end(&self, motion: &SlowMotion) -> Option<Rates> {
        let (model, beyond) = (&self.model, self.model.distance - motion.swing.basis.end(&motion.voltage));
        let is_at_end = model.later.is_none() || self.seconds >= (1.0 - 1e-3) * model.ramp_seconds;
        let is_near = beyond.abs() <= (ENVELOPE.reuse_within * model.distance.abs()).greater(1e-7);
        (is_at_end && is_near && (model.far.is_some() || !model.start.signature.is_isolated)).then(|| {
            let mut end = model.far.unwrap_or(self.later()).clone();
            end[rate::LEAD] += beyond;
            end
        })
    }
}
