//! A linear pass stage.

use super::loops::{INPUT_DROOP, current_scale, is_idle, loops_guards};
use super::{Loop, idle_input, idle_input_guards};
use crate::components::Curve;
use crate::model::{Chip, Flows, Guards, View};
use crate::numerics::Dual;

/// More current than any other loop allows.
const UNLIMITED: f64 = 1e5;
/// However cold the air, the line of the pass resistance starts from this share of its cool value. Lower down, one
/// current would have two self-consistent temperatures.
const LEAST_RESISTANCE_SHARE: f64 = 0.1;

/// The pass transistor's resistance in dropout. It rises in a straight line from a cool junction to a hot one, and is
/// level beyond them. The junction is taken to be as hot as the present current will make it.
#[derive(Debug, Clone, Copy)]
struct PassResistance {
    cool: f64,
    hot: f64,
    /// On the line, the resistance at the current `i` is `unheated / (1 - heating · i²)`.
    unheated: f64,
    heating: f64,
}

impl PassResistance {
    #[inline]
    fn of(stage: &LinearStage, temp_ambient: f64) -> Self {
        let [(temp_cool, cool), (temp_hot, hot)] = stage.r_on;
        let hot = hot.max(cool);
        let per_kelvin = (hot - cool) / (temp_hot - temp_cool).max(1.0);
        let unheated = (cool + per_kelvin * (temp_ambient - temp_cool)).max(LEAST_RESISTANCE_SHARE * cool);
        Self { cool, hot, unheated, heating: per_kelvin * stage.theta_ja }
    }

    #[inline]
    fn at(&self, i: Dual) -> Dual {
        let (unheated, divisor) = (self.unheated, 1.0 - i * i * self.heating);
        if unheated <= self.cool * divisor.value {
            Dual::fixed(self.cool)
        } else if unheated >= self.hot * divisor.value {
            Dual::fixed(self.hot)
        } else {
            Dual::fixed(unheated) / divisor
        }
    }

    /// The input's voltage and the current in dropout. `through(drop, r)` gives them for a pass element that drops
    /// `drop` plus `r` times its current.
    fn solve(&self, through: impl Fn(f64, f64) -> (Dual, Dual)) -> (Dual, Dual) {
        let at = |i: f64| self.at(Dual::fixed(i.max(0.0))).value;
        let when_cool = through(0.0, self.cool);
        if at(when_cool.1.value) <= self.cool {
            return when_cool;
        }
        let mut point = through(0.0, self.hot);
        if at(point.1.value) >= self.hot {
            return point;
        }
        // Between the two, the drop is convex in the current, so Newton's method descends to the solution.
        let Self { unheated, heating, .. } = *self;
        let mut i = when_cool.1.value.min(((1.0 - unheated / self.hot) / heating).sqrt()).max(0.0);
        for _ in 0..60 {
            let current = Dual::unknown(i);
            let drop = current * unheated / (1.0 - current * current * heating);
            point = through(drop.value - drop.slope * i, drop.slope);
            let next = point.1.value.max(0.0);
            if (next - std::mem::replace(&mut i, next)).abs() <= 1e-9 * next {
                break;
            }
        }
        point
    }
}

/// The settings of a running stage.
#[derive(Debug, Clone, Copy)]
pub struct LinearStage {
    pub i_set: Dual,
    pub i_input_limit: Option<f64>,
    pub i_quiescent: f64,
    pub i_drain: f64,
    /// The input is kept above this voltage,
    pub v_floor: f64,
    /// and by this much above the output.
    pub headroom: Option<f64>,
    /// The pass resistance of a cool and of a hot junction, each after its temperature.
    pub r_on: [(f64, f64); 2],
    pub theta_ja: f64,
    /// For a voltage loop of finite gain: its output with no current and no input, what that loses for each ampere,
    /// and what it gains for each volt of input. Without them, the stage holds its regulation voltage exactly.
    pub voltage_loop: Option<(f64, f64, f64)>,
    pub temp_regulation: f64,
    /// The power that holds the junction at that temperature.
    pub max_heat: f64,
}

impl LinearStage {
    #[inline(always)]
    pub fn flows<C: Chip>(&self, view: &View<C>, v: Dual, held: Option<Dual>) -> Flows {
        let (source, i_q) = (view.source, self.i_quiescent);
        let passing = |i: Dual| (source.voltage(i + i_q), i);
        let against = |v_stop: Dual, r: f64| {
            let i_in = source.current(v_stop, r);
            (v_stop + i_in * r, i_in - i_q)
        };
        let (v_in, i_stage) = match (held, Loop::of(view.machine)) {
            (Some(net), _) => passing(net + self.i_drain),
            _ if is_idle(view.machine) => return idle_input(source, view.machine.bits, i_q, self.i_drain),
            (_, Loop::Current | Loop::PeakCurrent) => passing(self.i_set),
            (_, Loop::InputFloor) => against(Dual::fixed(self.v_floor), INPUT_DROOP),
            (_, Loop::InputTracking) => against(v + self.headroom.unwrap_or(0.0), INPUT_DROOP),
            (_, Loop::InputCurrent) => passing(Dual::fixed(self.i_input_limit.map_or(0.0, |limit| limit - i_q))),
            (_, Loop::Dropout) => {
                PassResistance::of(self, view.temp_ambient).solve(|drop, r| against(v + (drop - r * i_q), r))
            }
            (_, Loop::Voltage) => self.voltage_loop.map_or_else(
                || passing(self.i_set),
                |(v_base, per_ampere, per_volt)| {
                    // Solved for the input's voltage, the loop's equation is that of a source behind a resistance.
                    let r = per_ampere / per_volt;
                    against((v - v_base) / per_volt - r * i_q, r)
                },
            ),
            (_, Loop::Thermal) => passing(self.thermal_current(source, v)),
        };
        let losses = [(v_in, Dual::fixed(i_q)), (v_in - v, i_stage)];
        let heat = v_in * i_q + (v_in - v) * i_stage;
        let i_drain = Dual::fixed(self.i_drain);
        Flows { v_in, i_in: i_stage + i_q, i_stage, i_drain, losses, heat, ..Flows::default() }
    }

    /// The least current that dissipates `max_heat`. Heat is concave in it, so Newton's method climbs to it.
    fn thermal_current(&self, source: &Curve, v: Dual) -> Dual {
        // A supply in current limit is past the peak of the heat.
        let (mut source, mut i) = (*source, 0.0);
        source.set_limiting(false);
        for _ in 0..60 {
            let current = Dual::unknown(i);
            let heat = source.voltage(current + self.i_quiescent) * (current + self.i_quiescent) - current * v.value;
            if heat.slope <= 0.0 {
                return Dual::fixed(if heat.value > self.max_heat { -UNLIMITED } else { UNLIMITED });
            }
            let change = (self.max_heat - heat.value) / heat.slope;
            i += change;
            if change.abs() <= 1e-9 * i.abs() {
                return v.chain(i, i / heat.slope);
            }
        }
        Dual::fixed(i)
    }

    #[inline]
    pub fn guards<C: Chip>(&self, view: &View<C>, v: Dual, flows: &Flows, guards: &mut impl Guards) {
        let machine = view.machine;
        if is_idle(machine) {
            idle_input_guards(flows, guards);
        }
        let (sensed, per_ampere) = (flows.v_in - flows.i_in * INPUT_DROOP, 1.0 / current_scale(self.i_set.value));
        // The voltage loop is too slow to follow a load that chatters, just as it is too slow to hold the node then.
        let voltage_loop = self.voltage_loop.filter(|_| view.system.v_half_duty.is_none());
        let slack = |of: Loop| match of {
            Loop::Current => Some((self.i_set - flows.i_stage) * per_ampere),
            Loop::InputFloor => Some(sensed - self.v_floor),
            Loop::InputTracking => self.headroom.map(|headroom| sensed - v - headroom),
            Loop::InputCurrent => self.i_input_limit.map(|limit| (limit - flows.i_in) * per_ampere),
            Loop::Dropout => Some(
                flows.v_in
                    - v
                    - flows.i_stage * PassResistance::of(self, view.temp_ambient).at(flows.i_stage.at_least(0.0)),
            ),
            Loop::Voltage => voltage_loop.map(|(v_base, per_ampere, per_volt)| {
                flows.v_in * per_volt - flows.i_stage * per_ampere - (v - v_base)
            }),
            Loop::Thermal => Some(self.max_heat - flows.heat),
            Loop::PeakCurrent => None,
        };
        loops_guards(machine, self.temp_regulation, flows.i_stage * per_ampere, slack, guards);
    }
}
