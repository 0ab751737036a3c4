//! The exponential step: exact for the linearised circuit, with a polynomial for what the linearisation misses.
//!
//! It is an exponential Rosenbrock method (Hochbruck and Ostermann, "Exponential integrators", Acta Numerica 2010).
//! The remainder is fitted at the step's end and middle, and checked at a third point.

use multiversion::multiversion;

use super::remainder::{RemainderFit, allowed_volts};
use super::step_controller::StepController;
use super::{FittedStep, Linear};
use crate::model::{Chip, GuardTrial, Instance, JUNCTION, Regulation, column};
use crate::numerics::{Basis, Dual, ExpPoly, MinMax};
use crate::solver::events::{first_crossing, junction_crossing, predicted_crossing};
use crate::solver::options::{OPTIONS, StepOptions};

const STEP: StepOptions = OPTIONS.step;

/// How well the dense output follows the circuit.
#[derive(Clone, Copy)]
struct Fit {
    /// In tolerances.
    error: f64,
    is_curved: bool,
}

impl Fit {
    const EXACT: Self = Self { error: 0.0, is_curved: false };

    fn and(self, other: Self) -> Self {
        Self { error: self.error.greater(other.error), is_curved: self.is_curved || other.is_curved }
    }
}

/// Fits one step from a consistent instant. It changes nothing in the circuit's state.
pub struct ExponentialStep<'s, 'a, C: Chip> {
    it: &'s mut Instance<'a, C>,
    step: &'s mut FittedStep,
    tolerance: f64,
}

impl<'s, 'a, C: Chip> ExponentialStep<'s, 'a, C> {
    #[inline]
    pub fn new(it: &'s mut Instance<'a, C>, step: &'s mut FittedStep, tolerance: f64) -> Self {
        let is_held = it.state.machine.regulation == Regulation::Held;
        step.dense.restart(&it.evaluation, &it.guards, it.noise, is_held);
        step.dense.set_tolerances(tolerance, it.fixtures.junction.theta_ja);
        Self { it, step, tolerance }
    }

    /// The longest step that is accurate and passes no guard, up to `longest`. `key` is that of the discrete state.
    /// Returns false if no step is accurate enough.
    #[inline]
    pub fn fit_longest(&mut self, linear: &Linear, longest: f64, controller: &mut StepController, key: u64) -> bool {
        let mut seconds = longest.lesser(controller.first_try(key)).lesser(linear.network.longest_step());
        linear.predict(seconds, &mut self.step.motion);
        let shortest = 4.0 * std::mem::take(&mut controller.false_alarm);
        let crossing = if self.is_straight() { None } else { predicted_crossing(self.it, self.step, linear) };
        let predicted = crossing.map(|s| shortest.max(s * STEP.overshoot * seconds)).filter(|&at| at < seconds);
        if let Some(at) = predicted {
            seconds = at;
            linear.predict(seconds, &mut self.step.motion);
        }
        for _ in 0..STEP.max_attempts {
            let fit = self.fit(linear);
            if fit.error > 1.0 && seconds > STEP.shortest {
                seconds = controller.reject(seconds, fit.error);
            } else if fit.error > 1.0 {
                // A current jumps within this step. No curve fits that, so the step goes straight on.
                self.step.dense.straighten();
                self.step.motion.remainder = RemainderFit::default();
                self.cut(linear, 1.0);
                self.warm();
                controller.longest = 4.0 * STEP.shortest;
                return true;
            } else {
                let trusted_from = if fit.is_curved && seconds > STEP.shortest { STEP.trusted_from } else { 0.0 };
                match self.cut_at_crossing(linear, trusted_from) {
                    Some(s) if s < trusted_from => seconds *= s * STEP.overshoot,
                    crossing => {
                        controller.accept(key, seconds, fit.error);
                        if crossing.is_none() && predicted == Some(seconds) {
                            controller.false_alarm = seconds;
                        }
                        return true;
                    }
                }
            }
            linear.predict(seconds, &mut self.step.motion);
        }
        false
    }

    /// Finds the fraction of the fitted step at which the first guard is passed. Unless that is less than
    /// `trusted_from`, it ends the step there and works out the junction's temperature.
    #[inline]
    fn cut_at_crossing(&mut self, linear: &Linear, trusted_from: f64) -> Option<f64> {
        let crossing = first_crossing(self.it, self.step, linear);
        match crossing {
            Some(s) if s < trusted_from => return crossing,
            Some(s) => self.cut(linear, s),
            None => {}
        }
        self.warm();
        let Some(s) = junction_crossing(self.it, self.step) else { return crossing };
        self.cut(linear, s);
        self.warm();
        Some(s * crossing.unwrap_or(1.0))
    }

    /// A step of `seconds`, which is already known to be accurate and to pass no guard.
    #[inline(never)]
    pub fn fit_whole(&mut self, linear: &Linear, seconds: f64) {
        linear.predict(seconds, &mut self.step.motion);
        self.fit(linear);
        self.warm();
    }

    /// Whether the linearised circuit is the true one throughout the motion.
    #[inline]
    fn is_straight(&self) -> bool {
        let (low, high) = self.step.motion.bounds;
        !self.it.schedule.is_ramping
            && (high - low <= STEP.straight_within * self.it.unknown().abs() || self.it.evaluation.is_flat())
    }

    /// Fits the dense output along the motion, which comes in as predicted and leaves corrected.
    #[inline]
    fn fit(&mut self, linear: &Linear) -> Fit {
        // On a ramp, the current that the cell carries is known only once the chip's part has been fitted.
        let follows_ramp = self.it.schedule.is_ramping && self.it.topology.pinned.is_none();
        let cell = if follows_ramp { Fit::EXACT } else { self.fit_cell(linear) };
        if self.is_straight() || cell.error > 1.0 {
            self.step.dense.straighten();
            return cell;
        }
        let (mut fit, mut defect) = self.fit_once(linear);
        // Where the node follows a ramp closely, the prediction is poor and the correction much better.
        for _ in 0..STEP.max_refits {
            if defect <= 1.0 || defect > STEP.refit_below {
                break;
            }
            (fit, defect) = self.fit_once(linear);
        }
        cell.and(Fit { error: if defect.is_nan() { f64::INFINITY } else { fit.error.greater(defect) }, ..fit })
    }

    /// Corrects the motion by what the linearisation of a full cell misses along it.
    #[inline]
    fn fit_cell(&mut self, linear: &Linear) -> Fit {
        let Some(remainder) = &linear.pairs.remainder else { return Fit::EXACT };
        let (motion, allowed) = (&mut self.step.motion, allowed_volts(remainder, self.tolerance));
        let (mut fit, mut off) = (motion.remainder, f64::INFINITY);
        for _ in 0..OPTIONS.cell.max_passes {
            let Some(cell) = linear.cell_motion(motion) else { break };
            let before = std::mem::replace(&mut off, fit.improve(&cell, allowed));
            if off <= allowed {
                return Fit { error: fit.error(&cell, allowed) / allowed, is_curved: fit != RemainderFit::default() };
            } else if off.is_nan() || off > 0.5 * before {
                break;
            }
            motion.remainder = fit;
            linear.advance(motion.seconds, motion);
        }
        // The passes do not converge, which a somewhat shorter step cures.
        Fit { error: (off / allowed).min(STEP.max_bend), is_curved: true }
    }

    /// One pass of [`Self::fit`]. It also returns the error, in tolerances, of having fitted to the uncorrected end.
    #[inline]
    fn fit_once(&mut self, linear: &Linear) -> (Fit, f64) {
        let (aim, (low, high)) = (self.step.motion.end, self.step.motion.bounds);
        let (is_ramping, is_pinned) = (self.it.schedule.is_ramping, self.it.topology.pinned.is_some());
        let end_slope = self.evaluate(1.0, aim);
        // Nothing that a pinned node drives feeds back on it, so all of that may follow a chord, which bends far less.
        let has_chord = aim.abs() > STEP.min_chord && high - low < 2.0 * aim.abs();
        self.step.dense.fit_end(aim, is_pinned && !is_ramping && has_chord);
        let mut error = self.step.dense.error();
        let is_curved = error > 1e-3 || is_ramping;
        // The end says little if the unknown strays and comes back, or if an input ramps.
        let needs_middle = error > 1.0 || is_ramping || high - low > 4.0 * aim.abs() + 1e-6;
        if needs_middle {
            error = self.error_at(0.5) / STEP.parabolic_below;
            self.step.dense.fit_middle();
        }
        let missed = self.step.dense.missed_current();
        let flowing = self.it.evaluation.net.value.abs() + self.it.evaluation.i_load.value.abs();
        let mut cell = Fit::EXACT;
        if !is_pinned && missed[0].abs() + missed[1].abs() > 1e-10 * flowing {
            self.step.motion.missed = missed;
            linear.advance(self.step.motion.seconds, &mut self.step.motion);
            cell = self.fit_cell(linear);
        } else if !is_pinned && is_ramping {
            cell = self.fit_cell(linear);
        }
        if needs_middle && error > 1.0 {
            // A bend of many tolerances could pass through the check point by chance.
            error = self.error_at(STEP.check_point).greater(error / STEP.max_bend);
        }
        (cell.and(Fit { error, is_curved }), self.step.dense.defect(end_slope, self.step.motion.end - aim))
    }

    fn error_at(&mut self, s: f64) -> f64 {
        let change = self.step.motion.swing.basis.value(&self.step.motion.unknown, s);
        let tangent = self.it.topology.held_input;
        self.step.improve_input_guess(self.it, s, change);
        self.evaluate(s, change);
        self.it.topology.held_input = tangent;
        self.step.dense.compare(s, change);
        self.step.dense.error()
    }

    /// Evaluates the circuit at `s` with its unknown changed by `change`, and hands the dense output what it finds.
    /// Returns the slope of the net current there.
    #[inline(never)]
    fn evaluate(&mut self, s: f64, change: f64) -> f64 {
        // A pinned node's motion is never corrected, so nothing reads the slopes, and a chip may skip them.
        let unknown = Dual { value: self.it.unknown() + change, slope: f64::from(self.it.topology.pinned.is_none()) };
        let (bits, dense) = (self.it.state.machine.bits, &mut self.step.dense);
        let equations = self.it.equations_after(s * self.step.motion.seconds);
        let evaluation = equations.evaluate_inline(unknown);
        equations.stage_guards(&evaluation, &mut GuardTrial { bits, margins: dense.margins.found.iter_mut() });
        dense.columns.found = evaluation.columns().map(|x| x.value);
        evaluation.net.slope
    }

    /// Works out how the junction's temperature changes over the motion.
    #[inline]
    fn warm(&mut self) {
        let (it, step) = (&*self.it, &mut *self.step);
        let (junction, seconds) = (it.fixtures.junction, step.motion.seconds);
        let ramp = if it.schedule.is_ramping { it.schedule.ambient_slope(&it.circuit) * seconds } else { 0.0 };
        let pull = [it.now.temp_ambient - it.state.continuous[JUNCTION], ramp, 0.0];
        let drive = (&step.column(column::HEAT), junction.theta_ja, pull);
        step.warming_bounds =
            lag(&mut step.motion.swing.basis, drive, seconds / junction.time_constant, &mut step.warming);
    }

    /// Keeps the first `fraction` of the fitted step.
    #[inline]
    fn cut(&mut self, linear: &Linear, fraction: f64) {
        self.step.dense.cut(fraction);
        let motion = &mut self.step.motion;
        motion.missed = if self.it.topology.pinned.is_none() { self.step.dense.missed_current() } else { [0.0; 2] };
        motion.remainder = motion.remainder.cut(fraction);
        linear.advance(motion.seconds * fraction, motion);
    }
}

/// Puts in `response` how a lag of `1 / spans` follows `gain · heat + pull`, and returns limits that it stays within.
#[multiversion(targets("x86_64+avx2"))]
fn lag(basis: &mut Basis, drive: (&ExpPoly, f64, [f64; 3]), spans: f64, response: &mut ExpPoly) -> (f64, f64) {
    let (heat, gain, pull) = drive;
    *response = basis.respond(-spans, &heat.times(gain).plus(pull).times(spans));
    basis.bounds(response)
}
