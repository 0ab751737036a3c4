//! The comparators of the BQ25308, with their thresholds and deglitch times.

use super::Bq25308;
use super::machine::{Logic, Phase};
use super::spec::{SETTING_4V15, SETTING_LIFEPO4};
use crate::blocks::{Loop, current_scale, deglitch};
use crate::chips::{AT_LIMIT, PROMPT};
use crate::model::{Bit, Flows, Guards, Limit, Machine, Mode, View};
use crate::numerics::Dual;

pub const EN_HIGH: Bit = Bit(0);
pub const ENABLED: Bit = Bit(1);
pub const POWERED: Bit = Bit(2);
pub const VBUS_OK: Bit = Bit(3);
pub const AWAKE: Bit = Bit(4);
pub const INPUT_HIGH: Bit = Bit(5);
pub const BATTERY_HIGH: Bit = Bit(6);
pub const OVERHEATED: Bit = Bit(7);
pub const COLD: Bit = Bit(8);
pub const HOT: Bit = Bit(9);
pub const ICHG_SHORT: Bit = Bit(10);
pub const ICHG_OPEN: Bit = Bit(11);
pub const ABOVE_SHORT: Bit = Bit(12);
pub const ABOVE_TRICKLE: Bit = Bit(13);
pub const ABOVE_LOWV: Bit = Bit(14);
pub const ABOVE_RECHARGE: Bit = Bit(15);
pub const TAPERED: Bit = Bit(16);

/// The first timers belong to the deglitch filters.
pub const FILTERS: usize = 15;

#[inline]
pub(super) fn compare(chip: &Bq25308, view: &View<Bq25308>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
    let (spec, logic, inputs) = (&*chip.spec, &view.machine.logic, view.inputs);
    guards.compare(EN_HIGH, Dual::fixed(inputs.v_en), spec.v_ih - AT_LIMIT, spec.v_ilo + AT_LIMIT);
    guards.compare(POWERED, flows.v_in, spec.v_vbus_uvloz, spec.v_vbus_uvloz - spec.v_vbus_uvloz_hys);
    if !logic.seen.has(POWERED) {
        return;
    }
    guards.compare(VBUS_OK, flows.v_in, spec.v_vbus_lowv, spec.v_vbus_lowv - spec.v_vbus_lowv_hys);
    guards.compare(AWAKE, flows.v_in - v, spec.v_sleepz, spec.v_sleep);
    if logic.phase == Phase::Asleep {
        return;
    }
    let (ratio, r_ichg) = (Dual::fixed(inputs.ts.ratio), Dual::fixed(inputs.r_ichg.min(1e7)));
    guards.compare(INPUT_HIGH, flows.v_in, spec.v_vbus_ovp_rise, spec.v_vbus_ovp_rise - spec.v_vbus_ovp_hys);
    guards.compare_junction(OVERHEATED, spec.t_shut, spec.t_shut_fall);
    guards.compare(COLD, ratio, spec.v_t1, spec.v_t1_fall);
    guards.compare(HOT, -ratio, -spec.v_t3, -spec.v_t3_rise);
    guards.compare(ICHG_SHORT, 1.0 - r_ichg / spec.r_ichg_short_fall, -AT_LIMIT, -AT_LIMIT);
    guards.compare(ICHG_OPEN, r_ichg / spec.r_ichg_open_rise - 1.0, -AT_LIMIT, -AT_LIMIT);
    compare_battery(chip, logic, guards);
    // 8.3.2.4: only these two loops hold termination off.
    let is_held_off = matches!(Loop::limit(view.machine), Limit::InputCurrent | Limit::Thermal);
    if logic.is_running() && logic.stage() == Mode::Charge && logic.seen.has(ABOVE_RECHARGE) && !is_held_off {
        let i_term = inputs.currents.termination;
        guards.compare(TAPERED, (i_term - flows.i_stage) / current_scale(i_term), 0.0, 0.0);
    }
}

#[inline]
fn compare_battery(chip: &Bq25308, logic: &Logic, guards: &mut impl Guards) {
    let (spec, v_reg) = (&*chip.spec, chip.v_reg(logic.setting));
    let overvoltage = if logic.setting == SETTING_4V15 { spec.v_bat_ovp_rise_4v15 } else { spec.v_bat_ovp_rise };
    guards.compare_node(BATTERY_HIGH, v_reg * overvoltage, v_reg * spec.v_bat_ovp_fall);
    guards.compare_node(ABOVE_RECHARGE, v_reg - spec.v_rechg_hys, v_reg - spec.v_rechg_hys);
    guards.compare_node(ABOVE_LOWV, spec.v_bat_lowv_rise, spec.v_bat_lowv_fall);
    if logic.setting == SETTING_LIFEPO4 {
        guards.compare_node(ABOVE_SHORT, spec.v_bat_short_rise_lfp, spec.v_bat_short_fall_lfp);
        guards.compare_node(ABOVE_TRICKLE, spec.v_bat_prechg_rise_lfp, spec.v_bat_prechg_fall_lfp);
    } else {
        guards.compare_node(ABOVE_SHORT, spec.v_bat_short_rise, spec.v_bat_short_fall);
    }
}

/// Lets one comparator through its deglitch, and returns it with its new value.
#[inline]
pub(super) fn next_deglitched(chip: &Bq25308, machine: &mut Machine<Bq25308>) -> Option<(Bit, bool)> {
    let Machine { logic: Logic { seen, phase, .. }, timers, bits, .. } = machine;
    let spec = &*chip.spec;
    let own = |bit: Bit, rise: f64, fall: f64| (bit, bits.has(bit), rise, fall);
    // What is already so when the chip wakes needs no deglitch.
    let late = |time: f64| if *phase == Phase::Starting { 0.0 } else { time };
    // Asleep, the chip remembers what it last saw of the battery, and so sees no crossing.
    let held = |bit: Bit, rise: f64, fall: f64| {
        (bit, if *phase == Phase::Asleep { seen.has(bit) } else { bits.has(bit) }, late(rise), fall)
    };
    deglitch!(
        timers[..FILTERS],
        seen,
        [
            (ENABLED, bits.has(EN_HIGH) == chip.is_active_high, 0.0, 0.0),
            own(POWERED, 0.0, spec.t_in_loss_dgl),
            own(VBUS_OK, 0.0, spec.t_in_loss_dgl),
            own(AWAKE, 0.0, spec.t_in_loss_dgl),
            held(INPUT_HIGH, PROMPT, PROMPT),
            held(BATTERY_HIGH, PROMPT, PROMPT),
            held(OVERHEATED, PROMPT, PROMPT),
            held(COLD, spec.t_ts_dgl, spec.t_ts_dgl),
            held(HOT, spec.t_ts_dgl, spec.t_ts_dgl),
            held(ICHG_SHORT, 0.0, PROMPT),
            held(ICHG_OPEN, 0.0, PROMPT),
            held(ABOVE_SHORT, spec.t_bat_dgl, spec.t_bat_dgl),
            held(ABOVE_TRICKLE, spec.t_bat_dgl, spec.t_bat_dgl),
            held(ABOVE_LOWV, spec.t_bat_dgl, spec.t_bat_dgl),
            held(ABOVE_RECHARGE, 0.0, spec.t_rechg_dgl),
        ]
    )
}
