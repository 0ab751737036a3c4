//! The BQ25176M: an 800 mA linear charger for one cell, whose input regulation tracks the battery.

mod board;
mod design;
mod explanations;
mod machine;
mod rules;
mod spec;
mod tolerances;

pub use board::Bq25176m;
use machine::Logic;

use crate::blocks::{LinearStage, idle_input, idle_input_guards};
use crate::model::Timer;
use crate::model::{
    Chip, Drive, Fixtures, Flows, Guards, MAX_PINS, Machine, Mode, Pin, Report, Sensed, Surroundings, View,
};
use crate::numerics::Dual;

#[derive(Debug, Clone, Copy, Default)]
pub struct Inputs {
    i_charge: f64,
    i_precharge: f64,
    i_term: f64,
    iset_is_short: bool,
    setting: Option<u8>,
    v_bias: f64,
}

impl Bq25176m {
    #[inline]
    fn stage(&self, view: &View<Self>) -> LinearStage {
        let (spec, i_charge) = (&*self.spec, view.inputs.i_charge);
        LinearStage {
            i_set: Dual::fixed(match view.machine.logic.mode {
                Mode::Trickle if i_charge > 0.0 => spec.i_bat_short,
                Mode::Precharge => view.inputs.i_precharge,
                _ => i_charge,
            }),
            i_input_limit: None,
            i_quiescent: spec.i_q_in,
            i_drain: 0.0,
            v_floor: spec.v_in_dpm_min,
            headroom: Some(spec.v_in_dpm_battrk - spec::TRACKING_TEST_VOLTAGE),
            r_on: [(spec::R_ON_TEMPS[0], spec.r_on), (spec::R_ON_TEMPS[1], spec.r_on * spec.r_on_rise)],
            // A shorted ISET is judged within 100 µs, which leaves its current no time to heat the junction.
            theta_ja: if i_charge > spec.i_out_ocp { 0.0 } else { self.junction.theta_ja },
            voltage_loop: None,
            temp_regulation: spec.t_reg,
            max_heat: self.junction.power_for(spec.t_reg, view.temp_ambient),
        }
    }
}

impl Chip for Bq25176m {
    type Logic = Logic;
    type Timers = [Timer; machine::TIMERS];
    type Inputs = Inputs;

    // The gap lies between the datasheet's limits for `v_bias_enz` and `v_bias_en`.
    const PINS: &[Pin] = &[Pin { name: "bias", levels: &["normal", "low", "float"], gaps: &[(0.04, 0.085)] }];
    const STATUS_PINS: &[&str] = &["stat", "pg"];
    const BLINKING_PIN: Option<&str> = Some("stat");

    fn fixtures(&self) -> Fixtures {
        Fixtures { c_node: self.c_out, junction: self.junction, v_full: self.v_full, blink_period: self.spec.t_blink }
    }

    #[inline]
    fn inputs(&self, levels: &[f64], surroundings: &Surroundings) -> Inputs {
        let r_iset = self.r_iset.at(levels);
        let (i_charge, (precharge, termination)) = (self.charge_current(r_iset), self.shares(r_iset));
        Inputs {
            i_charge,
            i_precharge: i_charge * precharge,
            i_term: i_charge * termination,
            iset_is_short: r_iset < self.spec.r_iset_short,
            setting: board::detect_setting(self.r_vset.at(levels)),
            v_bias: surroundings.pins[0].volts(&[self.spec.i_bias * spec::R_BIAS, 0.0, self.spec.v_bias_clamp]),
        }
    }

    fn is_switched_off(&self, [bias, ..]: [Drive; MAX_PINS]) -> bool {
        bias.volts(&[f64::INFINITY, 0.0, f64::INFINITY]) < self.spec.v_bias_enz
    }

    #[inline]
    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64> {
        machine.logic.setting.filter(|_| machine.logic.is_charging()).map(|setting| self.profile(setting).v_reg)
    }

    #[inline(always)]
    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows {
        let i_quiescent = match view.machine.logic.mode {
            Mode::Trickle | Mode::Precharge | Mode::Charge => return self.stage(view).flows(view, v, held),
            Mode::Done | Mode::Fault => self.spec.i_standby_in,
            _ => self.spec.i_sd_in_bias,
        };
        idle_input(view.source, view.machine.bits, i_quiescent, self.spec.i_q_out)
    }

    #[inline]
    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
        let (spec, logic) = (&*self.spec, &view.machine.logic);
        if logic.is_charging() {
            self.stage(view).guards(view, v, flows, guards);
            if machine::may_terminate(view.machine) {
                let i_term = view.inputs.i_term;
                guards.compare(machine::TAPERED, (i_term - flows.i_stage) / i_term.clamp(1e-3, 1.0), 0.0, 0.0);
            }
            guards.compare(machine::OVERCURRENT, flows.i_stage, spec.i_out_ocp, spec.i_out_ocp);
        } else {
            idle_input_guards(flows, guards);
        }
        guards.compare(machine::POWERED, flows.v_in, spec.v_in_lowv, spec.v_in_lowv_fall);
        guards.compare(machine::ENABLED, Dual::fixed(view.inputs.v_bias), spec.v_bias_en, spec.v_bias_enz);
        if matches!(logic.mode, Mode::Off | Mode::Disabled) && !view.machine.bits.has(machine::POWERED) {
            return;
        }
        guards.compare(machine::AWAKE, flows.v_in - v, spec.v_sleepz, spec.v_sleep);
        guards.compare(machine::INPUT_HIGH, flows.v_in, spec.v_in_ov, spec.v_in_ovz);
        guards.compare_junction(machine::OVERHEATED, spec.t_shut, spec.t_shut_fall);
        if let Some(profile) = logic.setting.filter(|_| logic.is_awake()).map(|setting| self.profile(setting)) {
            guards.compare_node(
                machine::OUTPUT_HIGH,
                profile.v_reg * spec.v_out_ovp,
                profile.v_reg * spec.v_out_ovp_fall,
            );
            guards.compare_node(machine::ABOVE_SHORT, profile.v_short, profile.v_short - spec.v_bat_short_hys);
            guards.compare_node(machine::ABOVE_LOWV, profile.v_lowv, profile.v_lowv - spec.v_bat_lowv_hys);
            if logic.mode == Mode::Done || view.machine.bits.has(machine::TAPERED) {
                guards.compare_node(machine::ABOVE_RECHARGE, profile.v_recharge, profile.v_recharge);
            }
        }
    }

    #[inline]
    fn decide(&self, machine: &mut Machine<Self>, sensed: Sensed<Self>) -> Option<&'static str> {
        self.next_state(machine, sensed.inputs)
    }

    #[inline]
    fn report(&self, machine: &Machine<Self>) -> Report {
        machine::report(machine)
    }
}
