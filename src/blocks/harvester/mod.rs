//! A boost charger for harvesters of microwatts, with cold start, MPPT and a battery switch: the BQ25504, and with a
//! buck converter and a ship mode the BQ25570. Sections and figures are those of the BQ25504's SLUSAH0F, unless named.

mod board;
mod climate;
pub mod comparators;
mod machine;
pub mod mppt;

pub(crate) use board::with_shared_keys;
pub use board::{Controls, Enable, Harvester, Numbers, Settings, Variant, divider};
use board::{OVERVOLTAGE_GAIN, V_LEAKAGE_TEST};
use climate::Climate;
pub use climate::Quiescent;
use comparators::{ABOVE_UV, FULL, HAS_INPUT, INPUT_ABOVE, OK, OVERHEATED, SUPPLIED};
use machine::Logic;
pub use machine::Phase;

use super::buck_rail::{BuckFlows, BuckRail};
use super::{AT_LIMIT, BoostInput, Draw, Intake, Pump};
use crate::model::{Chip, Fixtures, Flows, InputLoad, Link, Machine, Path, Pin, Regulation, Report, Sensed};
use crate::model::{Clock, Drive, MAX_PINS, RailCapacitor, RailLoads, Timer};
use crate::model::{Guards, Surroundings, Switch, View};
use crate::numerics::Dual;

/// A step ends this far past VSTOR, to find an input that rises above it.
const JUST_ABOVE: f64 = 2e-3;
/// The first ceiling of VSTOR is kept in steps of this many volts, so that starts which keep failing are one cycle.
const CEILING_STEP: f64 = 0.02;
/// The drop of the switch's diode at small currents is kept in steps of this many volts, for the same reason.
const TAIL_STEP: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub struct Inputs {
    v_ref: f64,
    climate: Climate,
    controls: Controls,
}

impl<V: Variant> Harvester<V> {
    /// The input voltage that the charger holds for a reference.
    #[inline]
    pub fn floor(&self, v_ref: f64) -> f64 {
        (v_ref * self.spec.vin_reg).max(self.spec.vin_shutoff)
    }

    /// The highest VSTOR. The overvoltage threshold is held as 3/2 of VRDIV's second pulse, which cannot exceed VSTOR.
    /// That shows only at the start, where VSTOR rises by half within one period (figure 29).
    #[inline]
    fn ceiling(&self, logic: &Logic) -> f64 {
        logic.ceiling.map_or(self.v_ov, |steps| self.v_ov.min(CEILING_STEP * f64::from(steps)))
    }

    /// How far the knee voltage of the switch's diode is lowered in the first pause, in units of [`TAIL_STEP`].
    ///
    /// In that pause the diode is a knee voltage in series with `r_body_tail`. The knee is set so that the two together
    /// have the full drop at `i_cold`, the current that cold start gave. The current then does not jump at the pause.
    fn tail_steps(&self, i_cold: f64) -> u8 {
        let most = self.v_switch_diode - self.spec.v_body_tail + TAIL_STEP;
        ((i_cold * self.spec.r_body_tail).min(most) / TAIL_STEP).round() as u8
    }

    #[inline]
    fn reference(&self, view: &View<Self>) -> f64 {
        if self.mpp_ratio.is_some() { view.machine.held } else { view.inputs.v_ref }
    }

    #[inline]
    pub fn input(&self, view: &View<Self>) -> BoostInput {
        let (spec, logic) = (&self.spec, &view.machine.logic);
        if logic.seen.has(INPUT_ABOVE) {
            return BoostInput { conductance: 1.0 / spec.r_pull_down, diode: None, pump: None };
        }
        // The mean of a pulse is half of its peak.
        let r_least = 2.0 * (spec.r_ds_on_low + spec.r_inductor);
        let pump = if logic.is_boosting() {
            Some(Pump { v_floor: self.floor(self.reference(view)), i_most: spec.i_in_avg, r_least })
        } else {
            logic.is_cold_starting::<V>().then_some(Pump { v_floor: spec.v_in_cs, i_most: spec.i_in_cs, r_least })
        };
        BoostInput { conductance: self.input_conductance, diode: Some((spec.v_body, spec.r_body)), pump }
    }

    /// The converter's mean current into VSTOR, and the means of all that the input gives.
    #[inline]
    fn transfer(&self, view: &View<Self>, intake: &Intake, v: Dual) -> (Dual, Intake) {
        let Intake { v_in, i_in, i_diode, i_pump } = *intake;
        if i_pump == Dual::ZERO {
            return (Dual::ZERO, *intake);
        } else if !view.machine.logic.is_boosting() {
            return (self.cold_start.output(v_in, i_pump, v), *intake);
        }
        let i_out = self.boost.output(v_in, i_pump, v);
        let Some(mppt::Averaged { steady, recovered, v_recovered, overflow }) = mppt::averaged(self, view, intake, v)
        else {
            return (i_out, *intake);
        };
        // The capacitor is emptied at a high current, where the converter is more efficient than with a weak source.
        let p_recovered = v_in * i_pump * recovered * self.recovery(view, v_recovered, v.value);
        let share = recovered + steady;
        let i_in =
            i_in - i_pump * (1.0 - share) + overflow * (v + self.spec.v_body) / v_in.at_least(self.spec.vin_shutoff);
        let means = Intake { v_in, i_in, i_diode: i_diode + overflow, i_pump: i_pump * share };
        (i_out * steady + p_recovered / v.at_least(1.0), means)
    }

    /// The chip's own current from VSTOR, and that of dividers which draw more than the recommended ones.
    #[inline]
    pub fn drains(&self, view: &View<Self>, v: Dual) -> (Dual, Dual) {
        let (logic, climate, v_awake) = (&view.machine.logic, &view.inputs.climate, self.spec.v_stor_chgen);
        if logic.is_awake() {
            let is_higher = if V::RAIL.is_some() { Self::is_buck_on(logic, view.inputs) } else { logic.seen.has(FULL) };
            (climate.quiescent(v, is_higher), self.mean_v_rdiv(v) * self.excess_conductance)
        } else if logic.is_shipped {
            (climate.quiescent(v.at_least(v_awake), false) * (v / v_awake).at_most(1.0), Dual::ZERO)
        } else {
            // Until it runs, the chip is a resistor (assumed).
            (v * (climate.quiescent(Dual::fixed(v_awake), false).value / v_awake), Dual::ZERO)
        }
    }

    /// SLUSBH2G 7.4.3.1 and 7.4.4.
    #[inline]
    fn is_buck_on(logic: &Logic, inputs: &Inputs) -> bool {
        let is_enabled = match inputs.controls.buck {
            Enable::Never => false,
            Enable::Always => true,
            Enable::WithVbatOk => logic.seen.has(OK),
        };
        is_enabled && logic.seen.has(SUPPLIED) && !logic.seen.has(OVERHEATED)
    }

    #[inline]
    fn rail<'a>(&'a self, logic: &Logic, inputs: &Inputs, loads: RailLoads<'a>) -> Option<BuckRail<'a>> {
        let (is_on, is_gate_open) = (Self::is_buck_on(logic, inputs), logic.seen.has(OK));
        self.own.buck().map(|buck| BuckRail { buck, state: logic.rail, loads, is_on, is_gate_open })
    }

    #[inline]
    fn buck_flows(&self, view: &View<Self>, v: Dual) -> BuckFlows {
        self.rail(&view.machine.logic, view.inputs, view.rail).map(|rail| rail.flows(v)).unwrap_or_default()
    }

    #[inline]
    fn mean_v_rdiv(&self, v: Dual) -> Dual {
        (v + self.second_pulse(v.value)) * (self.spec.t_rdiv_pulse / self.spec.t_rdiv)
    }

    /// VRDIV's second pulse, which VSTOR supplies.
    #[inline]
    fn second_pulse(&self, v: f64) -> f64 {
        (self.v_ov / OVERVOLTAGE_GAIN).min(v)
    }
}

impl<V: Variant> Chip for Harvester<V> {
    type Logic = Logic;
    type Timers = [Timer; machine::TIMERS];
    type Inputs = Inputs;

    const PINS: &[Pin] = V::PINS;
    const RAIL: Option<&str> = V::RAIL;
    const STATUS_PINS: &[&str] = &["vbat_ok"];
    const PROBES: &[&str] = if V::RAIL.is_some() { &["v_ref", "v_rdiv", "v_out"] } else { &["v_ref", "v_rdiv"] };
    const GATE: Option<usize> = Some(0);
    const SENSES_LOADS: bool = true;
    const READS_LEVELS: bool = true;
    const HAS_INPUT_CAPACITOR: bool = true;
    const LOSS_PARTS: &[&str] = if V::RAIL.is_some() {
        &["converter", "input_diode", "supply", "dividers", "buck", "battery_switch"]
    } else {
        &["converter", "input_diode", "supply", "dividers", "battery_switch"]
    };

    fn fixtures(&self) -> Fixtures {
        Fixtures { c_node: self.c_stor, junction: self.junction, v_full: self.v_ov, blink_period: f64::INFINITY }
    }

    #[inline]
    fn inputs(&self, levels: &[f64], surroundings: &Surroundings) -> Inputs {
        let controls = self.own.controls(surroundings.pins);
        let climate = Climate::new(&self.spec, &self.own, surroundings.temp_ambient, controls.is_shipped);
        Inputs { v_ref: self.v_ref.at(levels), climate, controls }
    }

    fn is_switched_off(&self, pins: [Drive; MAX_PINS]) -> bool {
        self.own.controls(pins).is_shipped
    }

    #[inline]
    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64> {
        let logic = &machine.logic;
        // Cold start runs in ship mode too (SLUSBH2G 7.4.2), and ends at its threshold.
        if logic.is_stalled || logic.is_shipped {
            return Some(self.spec.v_stor_chgen + AT_LIMIT);
        }
        (logic.phase != Phase::Cold && (logic.is_boosting() || logic.is_cold_starting::<V>()))
            .then(|| self.ceiling(logic))
    }

    #[inline]
    fn link(&self, machine: &Machine<Self>) -> Link {
        let spec = &self.spec;
        if self.v_uv.is_none() {
            Link::WIRE
        } else if machine.logic.phase == Phase::HotPlug || machine.logic.seen.has(ABOVE_UV) {
            Link { resistance: spec.r_bat_on, ..Link::WIRE }
        } else {
            // The diode's curve is two straight lines. The one for small currents decides whether the chip starts.
            let logic = &machine.logic;
            let is_first_pause = logic.is_new && logic.phase == Phase::Sampling;
            let is_tail = (is_first_pause || logic.is_stalled) && !Draw::is_overflowing(machine);
            let v_tail = spec.v_body_tail.max(self.v_switch_diode - TAIL_STEP * f64::from(logic.tail));
            let (drop, resistance) =
                if is_tail { (v_tail, spec.r_body_tail) } else { (self.v_switch_diode, spec.r_body) };
            Link { path: Path::Diode, resistance, drop, leak: spec.i_vbat / V_LEAKAGE_TEST }
        }
    }

    #[inline]
    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows {
        let (drawn, (i_quiescent, i_dividers)) = (self.input(view).intake(view, v), self.drains(view, v));
        let (i_pumped, Intake { v_in, mut i_in, i_diode, i_pump }) = self.transfer(view, &drawn, v);
        let buck = self.buck_flows(view, v);
        let i_drain = i_quiescent + i_dividers + buck.i_in;
        let i_stage = held.map_or(i_pumped + i_diode, |net| net + i_drain);
        if held.is_some() && i_pumped.value > 0.0 {
            // At the regulation voltage, the converter leaves pulses out.
            i_in = i_in - i_pump * (1.0 - (i_stage - i_diode) / i_pumped);
        }
        let is_awake = view.machine.logic.is_awake();
        Flows {
            v_in,
            i_in,
            i_drawn: Some(drawn.i_in),
            i_stage,
            i_drain,
            i_lost: i_in - i_stage,
            losses: [
                (v_in - v, i_in),
                (if V::RAIL.is_some() { v - buck.v_out } else { Dual::ZERO }, buck.to_loads.current),
            ],
            heat: v_in * (i_in - v_in * self.input_conductance) - v * (i_stage - i_quiescent) + buck.heat,
            rail: buck.to_loads,
            probes: [
                Dual::fixed(self.reference(view)),
                if is_awake { self.mean_v_rdiv(v) } else { Dual::ZERO },
                buck.v_out,
            ],
            ..Flows::default()
        }
    }

    #[inline]
    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
        let input = self.input(view);
        let drawn = input.split(view, flows.v_in, flows.i_drawn.unwrap_or_default(), v);
        input.guards(view, &drawn, v, guards);
        if view.machine.regulation == Regulation::Held {
            let (i_pumped, means) = self.transfer(view, &drawn, v);
            let needed = (flows.i_stage - means.i_diode) * 1e3;
            guards.guard(needed, Switch::Overdriven);
            guards.guard(i_pumped * 1e3 - needed, Switch::Loop(view.machine.selected));
        }
        comparators::compare(self, view, flows, v, guards);
        if let Some(rail) = self.rail(&view.machine.logic, view.inputs, view.rail) {
            rail.guards(v, guards);
        }
    }

    #[inline]
    fn decide(&self, machine: &mut Machine<Self>, sensed: Sensed<Self>) -> Option<&'static str> {
        self.next_state(machine, &sensed)
    }

    #[inline]
    fn report(&self, machine: &Machine<Self>) -> Report {
        machine::report(self, machine)
    }

    fn c_in(&self) -> f64 {
        self.c_in
    }

    fn input_load(&self, view: &View<Self>, v: f64) -> InputLoad {
        let (input, is_full) = (self.input(view), view.machine.logic.seen.has(FULL));
        let v_draw = input.v_draw(view, v).min(if is_full { v + JUST_ABOVE } else { f64::INFINITY });
        InputLoad { conductance: input.conductance, v_draw }
    }

    /// The charger empties the input capacitor with its lightest pulses, back to back.
    fn recovery(&self, view: &View<Self>, v_in: f64, v: f64) -> f64 {
        let i_in = 0.5 * self.spec.i_peak_least;
        let i_out = self.boost.output(Dual::fixed(v_in), Dual::fixed(i_in), Dual::fixed(v)).value;
        let is_drawn = view.machine.logic.is_boosting() && v_in > self.floor(self.reference(view));
        if is_drawn { (v * i_out / (v_in * i_in)).min(1.0) } else { 0.0 }
    }

    fn tick(&self) -> Option<f64> {
        Some(self.spec.t_rdiv)
    }

    fn memory(&self) -> f64 {
        self.mpp_ratio.map_or(self.spec.t_rdiv, |_| self.spec.voc_sample)
    }

    /// Figure 19: VRDIV goes to VSTOR, and then to two thirds of the overvoltage threshold.
    fn strobe(&self, machine: &Machine<Self>, age: f64, v: f64) -> f64 {
        let pulse = (Clock::since_tick(age, self.spec.t_rdiv) / self.spec.t_rdiv_pulse) as usize;
        [v, self.second_pulse(v)].get(pulse).filter(|_| machine.logic.is_awake()).copied().unwrap_or(0.0)
    }

    #[inline]
    fn rail_capacitor(&self, machine: &Machine<Self>) -> RailCapacitor {
        self.own.buck().map(|buck| machine.logic.rail.capacitor(buck)).unwrap_or_default()
    }

    fn moving_rail(&self, machine: &Machine<Self>, seconds: f64) -> Option<f64> {
        machine.logic.rail.moving_voltage(self.own.buck()?, &machine.timers[machine::RAIL], seconds)
    }

    #[inline]
    fn sampling_share(&self, machine: &Machine<Self>, inputs: &Inputs) -> f64 {
        let logic = &machine.logic;
        let is_averaged = logic.phase == Phase::Averaging && logic.is_boosting() && machine.bits.has(HAS_INPUT);
        if is_averaged { inputs.climate.settling / inputs.climate.period } else { 0.0 }
    }

    fn loss_parts(&self, view: &View<Self>, flows: &Flows, v: Dual) -> Vec<f64> {
        let (v_in, (i_quiescent, i_dividers)) = (flows.v_in, self.drains(view, v));
        let i_diode = self.input(view).split(view, v_in, flows.i_drawn.unwrap_or_default(), v).i_diode;
        let (diode, supply) = ((v_in - v) * i_diode, v * i_quiescent);
        let dividers = v_in * v_in * self.input_conductance + v * i_dividers;
        let buck = self.buck_flows(view, v);
        let to_buck = v * buck.i_in - buck.v_out * buck.to_loads.current;
        let parts = [flows.heat - buck.heat - diode - supply, diode, supply, dividers, to_buck];
        parts[..Self::LOSS_PARTS.len() - 1].iter().map(|power| power.value).collect()
    }
}
