//! The BQ24650: a buck charge controller that keeps a solar panel at a set voltage.

mod board;
mod comparators;
mod design;
mod explanations;
mod machine;
mod rules;
mod spec;
mod tolerances;

pub use board::Bq24650;
use board::Mppset;
use comparators::{ABOVE_LOW_CURRENT, ABOVE_LOWV, ABOVE_SHORT, AWAKE, BATTERY_HIGH, HELD_DOWN, REGN_ON};
use machine::{Logic, Phase};

use crate::blocks::{BuckInput, BuckStage, Converter, Sense, TsLevel};
use crate::design::{Settled, Switching};
use crate::model::Timer;
use crate::model::{Chip, Drive, Fixtures, Flows, Guards, MAX_PINS, Machine, Pin, Report, Sensed, Surroundings, View};
use crate::numerics::Dual;

/// Input regulation voltages that allow no current and any current.
const UNREACHABLE: f64 = 1e5;
const LOWEST_INPUT: f64 = 1.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Inputs {
    mppset: Mppset,
    ts: TsLevel,
}

impl Bq24650 {
    /// The chip's current from VCC, and its current from the battery.
    #[inline]
    fn own_currents(&self, logic: &Logic, inputs: &Inputs) -> (f64, f64) {
        let spec = &*self.spec;
        if !logic.seen.has(AWAKE) {
            return (spec.i_bat_sleep, spec.i_bat_sleep);
        }
        let (supply, leak) = match logic.is_allowed {
            true if logic.is_running() => (spec.i_ac_bias, 0.0),
            true => (spec.i_ac_done, spec.i_bat),
            false => (spec.i_ac_disabled, spec.i_bat),
        };
        let sink = match logic.phase {
            _ if logic.seen.has(BATTERY_HIGH) => spec.i_ov_sink,
            Phase::Discharging => spec.i_discharge,
            Phase::Qualifying => spec.i_qual,
            Phase::TimedOut => -spec.i_fault,
            _ => leak,
        };
        (supply + spec.v_vref_reg * inputs.ts.conductance + inputs.mppset.current + (-sink).max(0.0), sink)
    }

    #[inline(always)]
    fn stage(&self, view: &View<Self>) -> BuckStage {
        let (spec, logic, mppset) = (&*self.spec, &view.machine.logic, &view.inputs.mppset);
        let (i_bias, i_drain) = self.own_currents(logic, view.inputs);
        let v_sense = match logic.phase {
            Phase::Waking | Phase::Holding => spec.v_iwake,
            _ if logic.seen.has(ABOVE_LOWV) => spec.v_ireg_chg * logic.soft_start.share(),
            _ => spec.v_prechg,
        };
        let is_synchronous = logic.seen.has(ABOVE_SHORT) && logic.seen.has(ABOVE_LOW_CURRENT);
        let i_synchronous = if is_synchronous { self.converter.i_synchronous } else { f64::INFINITY };
        BuckStage {
            converter: Converter { i_synchronous, ..self.converter },
            input: BuckInput {
                conductance: mppset.conductance,
                drop: self.v_diode,
                resistance: spec.r_input,
                i_bias,
                system: None,
            },
            is_integrated: false,
            i_set: v_sense / self.r_sr,
            i_peak: spec.v_oc / self.r_sr,
            i_input_limit: None,
            i_drain,
            sense: Sense::Terminals,
            v_floor: match mppset.share {
                _ if logic.seen.has(HELD_DOWN) => UNREACHABLE,
                0.0 => LOWEST_INPUT,
                _ => mppset.input_for(spec.v_mppset).max(LOWEST_INPUT),
            },
            tracking: None,
            // The chip has no thermal regulation.
            temp_regulation: f64::INFINITY,
            max_heat: 0.0,
        }
    }

    fn switching(&self, point: &Settled<Self>) -> Switching {
        point.require_charge()?;
        let output = (point.v_bat, point.i_out + point.v_bat * self.feedback_conductance[0]);
        Ok(self.stage(point.view).cycle((point.v_in, point.i_in), output, point.is_in_dropout, self.c_out))
    }
}

impl Chip for Bq24650 {
    type Logic = Logic;
    type Timers = [Timer; machine::TIMERS];
    type Inputs = Inputs;

    // The gap lies between the datasheet's limits for `v_mppset_cd` and `v_mppset_ce`.
    const PINS: &[Pin] = &[Pin { name: "mppset", levels: &["normal", "low"], gaps: &[(0.075, 0.175)] }];
    const STATUS_PINS: &[&str] = &["stat1", "stat2"];
    const PROBES: &[&str] = &["v_ts", "v_ref", "v_regn"];
    const SENSES_SOURCE: bool = true;
    const LOSS_PARTS: &[&str] = BuckStage::LOSS_PARTS;

    fn fixtures(&self) -> Fixtures {
        Fixtures {
            c_node: self.c_out,
            junction: self.junction,
            v_full: self.spec.v_reg * self.gain,
            blink_period: f64::INFINITY,
        }
    }

    #[inline]
    fn inputs(&self, levels: &[f64], surroundings: &Surroundings) -> Inputs {
        let pin = surroundings.pins[0];
        let forced = (pin != Drive::Named(0)).then(|| pin.volts(&[0.0, 0.0]));
        Inputs { mppset: self.mppset(levels, surroundings.temp_source, forced), ts: self.ts.level(surroundings) }
    }

    fn is_switched_off(&self, [mppset, ..]: [Drive; MAX_PINS]) -> bool {
        mppset.volts(&[f64::INFINITY, 0.0]) < self.spec.v_mppset_cd
    }

    #[inline]
    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64> {
        machine.logic.is_running().then(|| self.spec.v_reg * self.gain)
    }

    #[inline(always)]
    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows {
        let (spec, logic, stage) = (&*self.spec, &view.machine.logic, self.stage(view));
        let i_feedback = v * self.feedback_conductance[usize::from(logic.shows_done())];
        let mut flows = if logic.is_running() && !BuckStage::is_idle(view.machine) {
            stage.flows(view, v, held.map(|net| net + i_feedback))
        } else if logic.seen.has(AWAKE) {
            stage.backfed(view, v, self.v_backfeed)
        } else {
            stage.idle(view, v)
        };
        flows.i_drain += i_feedback;
        if comparators::has_vref(logic.seen, view.machine.bits, logic.has_slept) {
            let vcc = comparators::vcc(self, &flows, v).at_least(0.0);
            let v_regn = if logic.seen.has(REGN_ON) { vcc.at_most(spec.v_regn_reg) } else { Dual::ZERO };
            flows.probes = [Dual::fixed(spec.v_vref_reg * view.inputs.ts.ratio), Dual::fixed(spec.v_vref_reg), v_regn];
        }
        flows
    }

    #[inline]
    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
        let stage = self.stage(view);
        if view.machine.logic.is_running() {
            stage.guards(view.machine, v, flows, guards);
        } else {
            stage.idle_guards(flows, guards);
        }
        comparators::compare(self, view, flows, v, guards);
    }

    #[inline]
    fn decide(&self, machine: &mut Machine<Self>, _: Sensed<Self>) -> Option<&'static str> {
        self.next_state(machine)
    }

    #[inline(always)]
    fn report(&self, machine: &Machine<Self>) -> Report {
        machine::report(machine)
    }

    fn loss_parts(&self, view: &View<Self>, flows: &Flows, v: Dual) -> Vec<f64> {
        self.stage(view).loss_parts(flows, v, view.machine.logic.is_running())
    }
}
