//! The BQ25308: a 3 A buck charger for one cell, with its switches inside, which refuses a dead battery.

mod board;
mod comparators;
mod design;
mod explanations;
mod machine;
mod rules;
mod spec;
mod tolerances;

pub use board::Bq25308;
use board::Currents;
use comparators::{ABOVE_SHORT, BATTERY_HIGH, ENABLED, POWERED};
use machine::{Logic, Phase};

use crate::blocks::{BuckInput, BuckStage, PowerPath, Sense, TsLevel};
use crate::design::{Settled, Switching};
use crate::model::Timer;
use crate::model::{
    Chip, Drive, Fixtures, Flows, Guards, MAX_PINS, Machine, Mode, Pin, Report, Sensed, Surroundings, View,
};
use crate::numerics::Dual;

#[derive(Debug, Clone, Copy, Default)]
pub struct Inputs {
    r_ichg: f64,
    currents: Currents,
    setting: u8,
    ts: TsLevel,
    v_en: f64,
}

impl Bq25308 {
    #[inline(always)]
    fn stage(&self, view: &View<Self>) -> BuckStage {
        let (spec, logic, inputs) = (&*self.spec, &view.machine.logic, view.inputs);
        let i_bias = match logic.phase {
            _ if !(logic.seen.has(ENABLED) && logic.seen.has(POWERED)) => spec.i_q_vbus_dis,
            Phase::Asleep | Phase::Starting => spec.i_q_vbus_sleep,
            Phase::Charging | Phase::Done => spec.i_q_vbus + spec.v_regn * inputs.ts.conductance,
        };
        let system = (PowerPath::of(view.machine.bits) == PowerPath::FromInput).then_some(view.system.demand);
        let i_set = match logic.stage() {
            Mode::Trickle => spec.i_bat_trickle_lfp,
            Mode::Precharge => inputs.currents.precharge,
            _ => inputs.currents.charge,
        };
        BuckStage {
            converter: self.converter,
            input: BuckInput { resistance: spec.r_dson_q1, i_bias, system, ..BuckInput::default() },
            is_integrated: true,
            i_set: i_set * logic.soft_start.share(),
            i_peak: spec.i_hsfet_ocp,
            i_input_limit: Some(spec.i_indpm_3a),
            i_drain: match logic.phase {
                Phase::Asleep => spec.i_q_bat_hiz,
                _ if logic.seen.has(BATTERY_HIGH) => spec.i_bat_ovp,
                _ if !logic.seen.has(ABOVE_SHORT) => spec.i_bat_short,
                _ if logic.is_running() => 0.0,
                Phase::Done => spec.i_q_bat_done,
                _ => spec.i_q_bat_hiz,
            },
            sense: Sense::Rail,
            v_floor: spec.v_indpm_min,
            tracking: Some((spec.v_indpm_gain, spec.v_indpm_offset)),
            temp_regulation: spec.t_reg,
            max_heat: self.junction.power_for(spec.t_reg, view.temp_ambient),
        }
    }

    fn switching(&self, point: &Settled<Self>) -> Switching {
        point.require_charge()?;
        let output = (point.v_bat, point.i_out);
        Ok(self.stage(point.view).cycle((point.v_in, point.i_in), output, point.is_in_dropout, self.c_out))
    }
}

/// A source that only helps the battery to carry the loads has nothing left to charge with.
#[inline]
fn is_converting(machine: &Machine<Bq25308>) -> bool {
    machine.logic.is_running() && PowerPath::of(machine.bits) != PowerPath::Shared
}

impl Chip for Bq25308 {
    type Logic = Logic;
    type Timers = [Timer; machine::TIMERS];
    type Inputs = Inputs;

    // The gap lies between the datasheet's limits for `v_ilo` and `v_ih`.
    const PINS: &[Pin] = &[Pin { name: "en", levels: &["float", "low", "high"], gaps: &[(0.4, 1.3)] }];
    const STATUS_PINS: &[&str] = &["stat"];
    const BLINKING_PIN: Option<&str> = Some("stat");
    const PROBES: &[&str] = &["v_ts"];
    const LOSS_PARTS: &[&str] = BuckStage::LOSS_PARTS;

    fn fixtures(&self) -> Fixtures {
        Fixtures {
            c_node: self.c_out,
            junction: self.junction,
            v_full: self.v_full,
            blink_period: 1.0 / self.spec.f_blink,
        }
    }

    #[inline]
    fn inputs(&self, levels: &[f64], surroundings: &Surroundings) -> Inputs {
        let r_ichg = self.r_ichg.at(levels);
        Inputs {
            r_ichg,
            currents: self.currents(r_ichg),
            setting: board::nearest_setting(self.r_vset.at(levels)),
            ts: self.ts.level(surroundings),
            v_en: surroundings.pins[0].volts(&[0.0, 0.0, self.spec.v_ih]),
        }
    }

    fn is_switched_off(&self, [en, ..]: [Drive; MAX_PINS]) -> bool {
        (en.volts(&[0.0, 0.0, self.spec.v_ih]) >= self.spec.v_ih) != self.is_active_high
    }

    #[inline]
    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64> {
        is_converting(machine).then(|| self.v_reg(machine.logic.setting))
    }

    #[inline]
    fn bypasses(&self, machine: &Machine<Self>) -> Option<bool> {
        self.has_power_path.then(|| PowerPath::of(machine.bits) == PowerPath::FromInput)
    }

    #[inline]
    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows {
        let stage = self.stage(view);
        let mut flows = match PowerPath::of(view.machine.bits) {
            PowerPath::Shared => stage.sharing(view, v),
            _ if view.machine.logic.is_running() => stage.flows(view, v, held),
            _ => stage.idle(view, v),
        };
        if view.machine.logic.phase != Phase::Asleep {
            let v_regn = (flows.v_in - self.spec.v_regn_dropout).at_most(self.spec.v_regn).at_least(0.0);
            flows.probes[0] = v_regn * view.inputs.ts.ratio;
        }
        flows
    }

    #[inline]
    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
        let (stage, path) = (self.stage(view), PowerPath::of(view.machine.bits));
        // What may have made the present point impossible is settled first. A stage that asks for more than the source
        // has lifts the node with a current that does not exist, so the path is judged only once the stage has given way.
        let is_stage_idle = !is_converting(view.machine) || BuckStage::is_idle(view.machine);
        let is_path_first = path == PowerPath::FromInput && is_stage_idle;
        if is_path_first {
            PowerPath::guards(view, &stage.input, v, flows.i_stage, guards);
        }
        if is_converting(view.machine) {
            stage.guards(view.machine, v, flows, guards);
        } else if path != PowerPath::Shared {
            stage.idle_guards(flows, guards);
        }
        if self.has_power_path && !is_path_first {
            PowerPath::guards(view, &stage.input, v, flows.i_stage, guards);
        }
        comparators::compare(self, view, flows, v, guards);
    }

    #[inline]
    fn decide(&self, machine: &mut Machine<Self>, sensed: Sensed<Self>) -> Option<&'static str> {
        self.next_state(machine, sensed.inputs)
    }

    #[inline]
    fn report(&self, machine: &Machine<Self>) -> Report {
        machine::report(machine)
    }

    fn loss_parts(&self, view: &View<Self>, flows: &Flows, v: Dual) -> Vec<f64> {
        self.stage(view).loss_parts(flows, v, is_converting(view.machine))
    }
}
