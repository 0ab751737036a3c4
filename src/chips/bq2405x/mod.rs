//! The BQ24050 and BQ24052: 1 A linear chargers for one Li-ion cell, with USB detection and JEITA zones.

mod board;
mod comparators;
mod design;
mod explanations;
mod machine;
mod port;
mod rules;
mod spec;
mod tolerances;

use board::{Bq2405x, Currents};
pub use board::{Bq24050, Bq24052};
use comparators::{AWAKE, COOL, DISABLED, POWERED};
use machine::{Logic, Phase};
use port::InputLevel;

use crate::blocks::{LinearStage, idle_input, idle_input_guards};
use crate::model::Timer;
use crate::model::{
    Chip, Drive, Fixtures, Flows, Guards, MAX_PINS, Machine, Mode, Pin, Report, Sensed, Surroundings, View,
};
use crate::numerics::Dual;

#[derive(Debug, Clone, Copy, Default)]
pub struct Inputs {
    r_iset: f64,
    currents: Currents,
    /// TS while the chip is enabled, and while it is disabled.
    v_ts: [f64; 2],
    v_iset2: f64,
    /// The higher of the two data lines, apart from the chip's own bias on D+.
    v_line: f64,
}

impl Inputs {
    #[inline]
    fn v_ts(&self, logic: &Logic) -> f64 {
        self.v_ts[usize::from(logic.seen.has(DISABLED))]
    }
}

impl<const K: u8> Bq2405x<K> {
    /// The regulation voltage of the present temperature zone and phase.
    #[inline]
    fn v_target(&self, logic: &Logic) -> f64 {
        comparators::voltages(self, logic).0 - if logic.phase == Phase::DetectLow { self.spec.v_reg_bd } else { 0.0 }
    }

    #[inline]
    fn stage(&self, view: &View<Self>, v: Dual) -> LinearStage {
        let (spec, logic, currents) = (&*self.spec, &view.machine.logic, view.inputs.currents);
        let sensed = if logic.seen.has(comparators::FULL_SENSE) { 1.0 } else { 1.0 - spec.k_iset_drop };
        let most = (currents.charge * sensed * if logic.seen.has(COOL) { 0.5 } else { 1.0 }).min(spec.i_out_cl);
        // Whether the battery is full is judged at 100 mA, before the full current lifts OUT (7.3.2 and 7.3.15).
        let level = if logic.phase == Phase::Qualifying { InputLevel::Usb100 } else { logic.port.level };
        let (i_input_limit, v_floor) = match level {
            InputLevel::Usb100 => (Some(spec.i_in_usb_100), spec.v_in_dpm_usb),
            InputLevel::Usb500 => (Some(spec.i_in_usb_500), spec.v_in_dpm_usb),
            InputLevel::Adaptor => (None, spec.v_in_dpm),
        };
        let temp_tested = spec::TEMP_TYPICAL + spec.r_theta_ja * spec.v_do * spec::DROPOUT_TEST_CURRENT;
        let v_base = self.v_target(logic) - spec.k_line_reg * spec::V_IN_LINE_REFERENCE;
        let i_set = match logic.stage() {
            Mode::Trickle => spec.i_out_sc,
            Mode::Precharge => currents.precharge.min(most),
            _ => most,
        };
        LinearStage {
            i_set: (1.0 - (v - spec::V_OUT_TYPICAL) * spec.k_out_droop) * i_set,
            i_input_limit,
            i_quiescent: spec.i_cc,
            i_drain: if logic.phase == Phase::DetectLow { spec.i_bd_sink } else { 0.0 },
            v_floor,
            headroom: None,
            r_on: [(temp_tested, spec.v_do / spec::DROPOUT_TEST_CURRENT), (spec.t_j_do_hot, spec.r_do_hot)],
            theta_ja: self.junction.theta_ja,
            voltage_loop: Some((v_base, spec.r_load_reg, spec.k_line_reg)),
            temp_regulation: spec.t_j_reg,
            max_heat: self.junction.power_for(spec.t_j_reg, view.temp_ambient),
        }
    }
}

impl<const K: u8> Chip for Bq2405x<K> {
    type Logic = Logic;
    type Timers = [Timer; machine::TIMERS];
    type Inputs = Inputs;

    const PINS: &[Pin] = &[
        Pin { name: "dpdm", levels: &["shorted", "usb", "usb_pullup", "open"], gaps: &[] },
        // Datasheet, SLUS940D 6.5: from V_IL up to the least V_FLT, and from the most V_FLT up to V_IH.
        Pin { name: "iset2", levels: &["low", "high", "float"], gaps: &[(0.4, 0.65), (1.2, 1.4)] },
        Pin { name: "ts", levels: &["normal", "low", "float"], gaps: &[] },
    ];
    const STATUS_PINS: &[&str] = &["chg"];
    const PROBES: &[&str] = &["v_ts"];

    fn fixtures(&self) -> Fixtures {
        Fixtures {
            c_node: self.c_out,
            junction: self.junction,
            v_full: self.spec.v_out_reg,
            blink_period: f64::INFINITY,
        }
    }

    #[inline]
    fn inputs(&self, levels: &[f64], surroundings: &Surroundings) -> Inputs {
        let (spec, [dpdm, iset2, ts]) = (&*self.spec, surroundings.pins);
        let v_ts = if ts == Drive::Named(0) {
            let ohms = self.ts.resistance(surroundings);
            [spec.i_ntc, spec.i_ntc_dis].map(|current| self.ts_voltage(ohms, current))
        } else {
            [ts.volts(&[0.0, 0.0, spec.v_clamp_ts]); 2]
        };
        Inputs {
            r_iset: self.r_iset.at(levels),
            currents: self.currents(levels),
            v_ts,
            v_iset2: iset2.volts(&[0.0, spec.v_ih, spec.v_flt]),
            v_line: dpdm.volts(&[spec.v_d_plus, 0.0, spec::V_PULL_UP, 0.0]),
        }
    }

    fn is_switched_off(&self, [.., ts]: [Drive; MAX_PINS]) -> bool {
        ts.volts(&[f64::INFINITY, 0.0, f64::INFINITY]) < self.spec.v_ts_en - self.spec.v_ts_dis_hys
    }

    #[inline]
    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64> {
        machine.logic.is_running().then(|| self.v_target(&machine.logic))
    }

    #[inline(always)]
    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows {
        let (spec, logic) = (&*self.spec, &view.machine.logic);
        let mut flows = if logic.is_running() {
            self.stage(view, v).flows(view, v, held)
        } else if logic.seen.has(AWAKE) {
            idle_input(view.source, view.machine.bits, spec.i_cc, spec.i_out_done)
        } else {
            idle_input(view.source, view.machine.bits, spec.i_in_stdby, spec.i_out_pdwn)
        };
        flows.probes[0] = Dual::fixed(if logic.seen.has(POWERED) { view.inputs.v_ts(logic) } else { 0.0 });
        flows
    }

    #[inline]
    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
        if view.machine.logic.is_running() {
            self.stage(view, v).guards(view, v, flows, guards);
        } else {
            idle_input_guards(flows, guards);
        }
        comparators::compare(self, view, flows, v, guards);
    }

    #[inline]
    fn decide(&self, machine: &mut Machine<Self>, _: Sensed<Self>) -> Option<&'static str> {
        self.next_state(machine)
    }

    #[inline]
    fn report(&self, machine: &Machine<Self>) -> Report {
        machine::report(machine)
    }
}
