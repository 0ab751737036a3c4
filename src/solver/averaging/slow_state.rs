//! The circuit as the envelope sees it: its slow voltage, the scales on which that matters, and how far it can move.

use super::Site;
use super::error_control::ErrorControl;
use super::measurement::{v_rest, v_slow};
use super::rates::{Rates, rate};
use super::slow_motion::{RateModel, SlowMotion};
use crate::model::{Chip, ContinuousState, Instance, Interval, JUNCTION, LEVEL, NODE, Timer};
use crate::numerics::MinMax;
use crate::solver::options::{EnvelopeOptions, OPTIONS};

const ENVELOPE: EnvelopeOptions = OPTIONS.envelope;

pub struct SlowState<'s, 'a, C: Chip> {
    pub it: &'s Instance<'a, C>,
    pub site: &'s Site,
    pub errors: &'s ErrorControl,
}

impl<C: Chip> SlowState<'_, '_, C> {
    /// Whether the node's voltage is one that the cycle goes through, and not still on its way there.
    pub fn is_node_on_cycle(&self, rates: &Rates) -> bool {
        let v = self.it.state.continuous[NODE];
        let slack = ENVELOPE.voltage_tolerance * v.abs().greater(1.0);
        let is_node_in_range = rates[rate::V_NODE_MIN] - slack <= v && v <= rates[rate::V_NODE_MAX] + slack;
        // Where nothing repeats, a node that is still settling would be carried along as if that were its place.
        let is_cycle = rates[rate::COST] > 0.0 || self.site.level.is_forced();
        is_node_in_range || (!self.site.is_node_free && is_cycle)
    }

    pub fn voltage(&self, rates: &Rates) -> f64 {
        let it = self.it;
        if rates.signature.is_isolated {
            it.state.continuous[NODE]
        } else {
            v_slow(&it.circuit.storage, &it.state.continuous, self.site.has_fast_polarisation)
        }
    }

    /// `seconds`, rounded down to what a step may last: whole periods of the inputs that are averaged.
    pub fn whole(&self, seconds: f64) -> f64 {
        let unit = self.site.level.common_period;
        if unit > 0.0 { (seconds / unit + 1e-7).floor() * unit } else { seconds }
    }

    /// How long the timers that run on through the cycles are sure not to expire.
    pub fn until_timer(&self, rates: &Rates) -> f64 {
        let timers = self.it.state.machine.timers.as_ref().iter().enumerate();
        let running = timers.filter(|(number, _)| rates.signature.timers >> number & 1 != 0).zip(rate::TIMERS);
        let due = |(timer, place): ((usize, &Timer), usize)| {
            // The cache may offer a cycle in which a timer runs that has not been started yet.
            if timer.1.is_started() { timer.1.left() / rates[place].greater(1e-30) } else { 0.0 }
        };
        ENVELOPE.timer_share * running.map(due).fold(f64::INFINITY, f64::lesser) - rates.period()
    }

    /// It is boxed because it is large, and is handed on several times.
    pub fn motion(&self, model: &RateModel, seconds: f64) -> Box<SlowMotion> {
        Box::new(SlowMotion::new(self.it, self.site, model, seconds))
    }

    /// The motion over `seconds`, or over fewer if the slow voltage leaves `bounds`, the junction meets a guard or
    /// the storage's element leaves its segment. None if not even the shortest step fits.
    pub fn motion_within(
        &self,
        model: &RateModel,
        seconds: f64,
        bounds: Interval,
        shortest: f64,
    ) -> Option<Box<SlowMotion>> {
        let mut motion = self.motion(model, seconds);
        let (temp, guards) = (self.it.state.continuous[JUNCTION], model.start.temp_guards);
        let by_junction = motion.exit(&motion.warming, Interval { low: guards.low - temp, high: guards.high - temp });
        let mut by_voltage = motion.exit(&motion.voltage, bounds);
        if let Some(curve) = motion.element_voltage().filter(|_| model.start.signature.is_isolated) {
            // The rates do not follow a storage that is cut off, so it may leak only a little in one step.
            let most = ENVELOPE.max_isolated_drift * motion.element.voltage.greater(1.0);
            by_voltage = by_voltage.lesser(motion.exit(curve, Interval { low: -most, high: most }));
        }
        let by_segment = motion.surface_voltage().map_or(1.0, |curve| {
            let slack = ENVELOPE.segment_slack / motion.element.level_per_volt();
            motion.exit(&curve, Interval { low: motion.segment.low - slack, high: motion.segment.high + slack })
        });
        if by_junction < 1.0 && by_junction * motion.seconds < model.start.period() {
            return None;
        }
        // The step ends before a bound, but just beyond the end of a segment.
        let beyond_segment = self.whole(by_segment * motion.seconds + 0.999 * self.site.level.common_period);
        let cut = self.whole(motion.seconds * by_junction.lesser(by_voltage)).lesser(beyond_segment).greater(shortest);
        if cut < seconds || motion.seconds < seconds {
            motion = self.motion(model, cut);
        }
        (motion.seconds >= shortest * (1.0 - 1e-9) && motion.seconds > 0.0).then_some(motion)
    }

    /// How many volts the true storage lies from the linear one that `motion` follows, at its end.
    pub fn miss_of_curve(&self, motion: &SlowMotion) -> f64 {
        let rise = motion.surface_voltage().map_or(0.0, |curve| motion.swing.basis.end(&curve));
        if motion.segment.holds(rise, rise) {
            return motion.cell_error;
        }
        let surface = self.it.surface() + rise * motion.element.level_per_volt();
        (self.it.circuit.storage.voltage(surface) - motion.element.voltage - rise).abs() + motion.cell_error
    }

    /// The width below which a jump of the rates is not located any further, in volts.
    pub fn narrow(&self, v: f64, rates: &Rates) -> f64 {
        let it = self.it;
        let (element, widest) =
            (it.circuit.storage.linearise_at(&it.state.continuous.storage()), ENVELOPE.narrow_share);
        if rates.signature.is_isolated || it.circuit.storage.is_meter() {
            return widest * v.greater(1.0);
        }
        // A flat open-circuit curve holds much charge in few volts. In a short run, that may be more than all that flows.
        let by_storage = ENVELOPE.narrow_charge / (element.level_per_volt() * it.soc_per_level());
        let by_run = self.errors.charge_tolerance(rates, self.site.room) / element.farads;
        let finest = ENVELOPE.finest_distance * ENVELOPE.min_distance * ENVELOPE.distances_in_narrow;
        (widest * v.greater(1.0)).lesser(by_storage).lesser(by_run.greater(finest * v.greater(1.0)))
    }

    /// What the circuit stores for each volt of the slow voltage.
    pub fn joules_per_volt(&self, rates: &Rates) -> f64 {
        let storage = &self.it.circuit.storage;
        let farads = if rates.signature.is_isolated || storage.is_meter() {
            self.it.fixtures.c_node
        } else {
            storage.linearise_at(&self.it.state.continuous.storage()).farads
        };
        farads * self.voltage(rates)
    }

    /// The least move of the slow voltage that a step is split for.
    pub fn resolution(&self, v: f64, rates: &Rates) -> f64 {
        (ENVELOPE.min_distance * v.greater(1.0)).lesser(self.narrow(v, rates) / ENVELOPE.distances_in_narrow)
    }

    /// The move of the slow voltage over which the rates are taken to stay the same.
    pub fn least_distance(&self, v: f64, rates: &Rates) -> f64 {
        let (it, most) = (self.it, self.resolution(v, rates));
        let finest = ENVELOPE.finest_distance * ENVELOPE.min_distance * v.greater(1.0);
        if !rates.signature.is_exact || rates.signature.is_isolated {
            return most;
        } else if self.site.level.is_forced() {
            // The current of an empty storage can fall to zero within a smaller move than `most`.
            let steady = ENVELOPE.max_side_change * rates[rate::THROUGHPUT] / rates[rate::CONDUCTANCE].abs();
            return steady.max(finest).min(most);
        }
        // The storage's own voltage may be what begins each cycle. Then a few cycles' worth of it changes the cycle.
        let level = it.state.continuous[LEVEL];
        let swing = rates[rate::TRAVEL.start + LEVEL] * rates.period();
        let swing = (it.circuit.storage.voltage(level + swing) - it.circuit.storage.voltage(level)).abs();
        (ENVELOPE.min_cycles * swing).greater(finest).lesser(most)
    }

    /// How far the slow voltage can rise from `v`. No chip charges beyond the voltage that it regulates to, so a probe
    /// there would show a state that never is. That holds too if each cycle begins while the chip is not charging.
    ///
    /// A storage that these `rates` drain rises only as its pairs relax, which is always allowed a little room.
    pub fn headroom(&self, v: f64, rates: &Rates) -> f64 {
        let is_drained = rates.slow_current() < 0.0;
        let least = if is_drained { ENVELOPE.voltage_tolerance } else { ENVELOPE.min_distance };
        (self.v_regulation() - v).greater(least * v.greater(1.0))
    }

    /// By how many volts `motion` charges the storage's element beyond the regulation voltage. The rest voltage need
    /// not show that, since a pulse may leave the RC pairs negative at the start of each cycle.
    pub fn overcharge(&self, motion: &SlowMotion) -> f64 {
        let rise = motion.surface_voltage().map_or(0.0, |curve| motion.swing.basis.end(&curve));
        if rise > 0.0 { motion.element.voltage + rise - self.v_regulation() } else { 0.0 }
    }

    /// Whether `change` lifts the storage's voltage without current past the regulation voltage. A step that ends just
    /// beyond a bend of the open-circuit curve can do that.
    pub fn passes_regulation(&self, change: &ContinuousState) -> bool {
        let (storage, start) = (&self.it.circuit.storage, &self.it.state.continuous);
        let most = self.v_regulation() * (1.0 + 0.5 * ENVELOPE.min_distance);
        most.is_finite() && v_rest(storage, &start.plus(change)) > most && v_rest(storage, start) <= most
    }

    /// Whether estimated `rates` for the state `continuous` go beyond the regulation voltage, which only a probe may show.
    ///
    /// Their peak may do so where it is extrapolated. So may a fast polarisation, which grows with the cold and the
    /// charge, and reaches a voltage loop that no probe has met.
    pub fn overcharges(&self, rates: &Rates, continuous: &ContinuousState) -> bool {
        let (most, margin) = (self.v_regulation(), 1.0 + 0.5 * ENVELOPE.voltage_tolerance);
        let is_polarised = self.site.has_fast_polarisation && rates.slow_current() > 0.0;
        let v_polarised = || v_slow(&self.it.circuit.storage, continuous, true) + rates[rate::V_POLARISATION];
        rates[rate::V_BAT_MAX] > (margin * most).greater(self.errors.floors.v_bat.high)
            || (is_polarised && v_polarised() > margin * most)
    }

    fn v_regulation(&self) -> f64 {
        self.it.circuit.chip.v_regulation(&self.it.state.machine).or(self.it.top_v_regulation).unwrap_or(f64::INFINITY)
    }
}
