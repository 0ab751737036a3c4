//! The comparators of the BQ24650, with their thresholds and deglitch times.

use super::Bq24650;
use super::machine::{Logic, Phase};
use crate::blocks::{current_scale, deglitch};
use crate::chips::{AT_LIMIT, PROMPT};
use crate::model::{Bit, Bits, Flows, Guards, Machine, Regulation, View};
use crate::numerics::Dual;

pub const POWERED: Bit = Bit(0);
pub const AWAKE: Bit = Bit(1);
pub const VCC_OK: Bit = Bit(2);
pub const ENABLED: Bit = Bit(3);
/// Something holds MPPSET below its regulation voltage.
pub const HELD_DOWN: Bit = Bit(4);
pub const INPUT_HIGH: Bit = Bit(5);
/// Input overvoltage, as the status pins show it.
pub const INPUT_HIGH_SHOWN: Bit = Bit(6);
pub const BATTERY_HIGH: Bit = Bit(7);
pub const OVERHEATED: Bit = Bit(8);
pub const COLD: Bit = Bit(9);
pub const HOT: Bit = Bit(10);
pub const ABOVE_LOWV: Bit = Bit(11);
pub const ABOVE_RECHARGE: Bit = Bit(12);
pub const TAPERED: Bit = Bit(13);
/// The battery and the mean current are high enough for the low side to switch.
pub const ABOVE_SHORT: Bit = Bit(14);
pub const ABOVE_LOW_CURRENT: Bit = Bit(15);
/// VFB is above the threshold of the present half of battery detection.
pub const ABOVE_DETECTION: Bit = Bit(16);
/// REGN is up. It is only a delay, and has no comparator.
pub const REGN_ON: Bit = Bit(17);
/// The low side carries all of the falling current. No logic reads this: the losses bend sharply below it, so a step
/// that follows a taper has to end there.
const SYNCHRONOUS: Bit = Bit(18);

/// The first timers belong to the deglitch filters.
pub const FILTERS: usize = 17;

/// From the input, or from the battery through the high side's body diode: 8.3.13.
#[inline]
pub(super) fn vcc(chip: &Bq24650, flows: &Flows, v: Dual) -> Dual {
    let (from_input, from_battery) = (flows.v_in - chip.v_diode, v - chip.v_backfeed);
    if from_input.value >= from_battery.value { from_input } else { from_battery }
}

#[inline]
pub(super) fn compare(chip: &Bq24650, view: &View<Bq24650>, flows: &Flows, v: Dual, guards: &mut impl Guards) {
    let (spec, logic, inputs, vcc) = (&*chip.spec, &view.machine.logic, view.inputs, vcc(chip, flows, v));
    guards.compare(POWERED, vcc, spec.v_uvlo, spec.v_uvlo - spec.v_uvlo_hys);
    if !logic.seen.has(POWERED) {
        return;
    }
    guards.compare(AWAKE, flows.v_in - chip.v_diode - v, spec.v_sleep_fall + spec.v_sleep_hys, spec.v_sleep_fall);
    if !logic.seen.has(AWAKE) && !view.machine.bits.has(AWAKE) {
        return;
    }
    let (v_mppset, ratio) = (flows.v_in * inputs.mppset.share + inputs.mppset.offset, Dual::fixed(inputs.ts.ratio));
    guards.compare(VCC_OK, vcc, spec.v_vcc_lowv_rise, spec.v_vcc_lowv_fall);
    guards.compare(ENABLED, v_mppset, spec.v_mppset_ce - AT_LIMIT, spec.v_mppset_cd + AT_LIMIT);
    let forced = if inputs.mppset.share == 0.0 { spec.v_mppset - v_mppset } else { Dual::fixed(-1.0) };
    guards.compare(HELD_DOWN, forced, AT_LIMIT, AT_LIMIT);
    guards.compare(INPUT_HIGH, vcc, spec.v_acov, spec.v_acov - spec.v_acov_hys);
    guards.compare_junction(OVERHEATED, spec.t_shut, spec.t_shut - spec.t_shut_hys);
    guards.compare(COLD, ratio, spec.v_ltf, spec.v_ltf - spec.v_ltf_hys);
    // 8.3.17: a charge that is under way may get hotter than one that is to start or to resume.
    let is_under_way = logic.has_started() && !logic.seen.has(HOT) && !logic.seen.has(COLD);
    let hot = if is_under_way { spec.v_tco } else { spec.v_htf };
    guards.compare(HOT, -ratio, -hot, -hot);
    compare_battery(chip, logic, flows, guards);
    if view.machine.regulation == Regulation::Held && logic.phase == Phase::Charging {
        let v_valley = (flows.i_stage * 2.0 - flows.i_peak) * chip.r_sr;
        guards.compare(SYNCHRONOUS, v_valley / spec.v_isynset, 1.0, 1.0);
    }
}

#[inline]
fn compare_battery(chip: &Bq24650, logic: &Logic, flows: &Flows, guards: &mut impl Guards) {
    let spec = &*chip.spec;
    let mut on_vfb =
        |bit: Bit, rising: f64, falling: f64| guards.compare_node(bit, rising * chip.gain, falling * chip.gain);
    // Overvoltage stays referred to the absorption voltage, or the end of each absorption would count as a fault.
    on_vfb(BATTERY_HIGH, spec.v_reg * spec.v_ov_rise, spec.v_reg * spec.v_ov_fall);
    if let Phase::Discharging | Phase::Waking | Phase::Holding = logic.phase {
        let threshold = if logic.phase == Phase::Discharging { spec.v_disch } else { spec.v_reg - spec.v_wake };
        on_vfb(ABOVE_DETECTION, threshold, threshold);
    }
    on_vfb(ABOVE_LOWV, spec.v_lowv, spec.v_lowv - spec.v_lowv_hys);
    let v_recharge = (spec.v_reg - spec.v_rechg) * if logic.shows_done() { chip.gain_done } else { chip.gain };
    guards.compare_node(ABOVE_RECHARGE, v_recharge, v_recharge);
    if logic.is_running() && logic.phase == Phase::Charging {
        let v_sense = flows.i_stage * chip.r_sr;
        guards.compare_node(ABOVE_SHORT, spec.v_batsht + spec.v_batsht_hys, spec.v_batsht);
        guards.compare(ABOVE_LOW_CURRENT, v_sense / spec.v_lc, 1.0 + spec.v_lc_hys / spec.v_lc, 1.0);
        if chip.terminates && logic.seen.has(ABOVE_RECHARGE) {
            let i_term = spec.v_termchg / chip.r_sr;
            guards.compare(TAPERED, (i_term - flows.i_stage) / current_scale(i_term), 0.0, 0.0);
        }
    }
}

/// VREF rises with VCC at power-up (figure 1), but after sleep only once the chip has woken (figure 14).
#[inline]
pub(super) fn has_vref(seen: Bits, bits: Bits, has_slept: bool) -> bool {
    seen.has(AWAKE) || (bits.has(AWAKE) && !has_slept)
}

/// Lets one comparator through its deglitch, and returns it with its new value.
#[inline]
pub(super) fn next_deglitched(chip: &Bq24650, machine: &mut Machine<Bq24650>) -> Option<(Bit, bool)> {
    let Machine { logic: Logic { seen, has_slept, .. }, timers, bits, .. } = machine;
    let (spec, is_awake) = (&*chip.spec, seen.has(AWAKE));
    // What is already so when the chip wakes needs no deglitch.
    let late = |time: f64| if is_awake { time } else { 0.0 };
    let own = |bit: Bit, rise: f64, fall: f64| (bit, bits.has(bit), late(rise), late(fall));
    let has_vref = has_vref(*seen, *bits, *has_slept);
    deglitch!(
        timers[..FILTERS],
        seen,
        [
            (POWERED, bits.has(POWERED), 0.0, spec.t_in_loss_dgl),
            own(VCC_OK, 0.0, spec.t_in_loss_dgl),
            own(ENABLED, PROMPT, spec.t_disable),
            own(HELD_DOWN, spec.t_disable, 0.0),
            own(INPUT_HIGH, spec.t_acov_dgl, spec.t_acov_resume),
            (INPUT_HIGH_SHOWN, bits.has(INPUT_HIGH), late(spec.t_acov_dgl), late(spec.t_acov_dgl)),
            own(BATTERY_HIGH, PROMPT, PROMPT),
            own(OVERHEATED, spec.t_shut_dgl, spec.t_shut_resume),
            // A battery that goes from too cold to too warm must not be charged in between.
            own(HOT, if seen.has(COLD) { 0.0 } else { spec.t_ts_out }, spec.t_ts_in),
            own(COLD, spec.t_ts_out, spec.t_ts_in),
            own(ABOVE_LOWV, spec.t_lowv_dgl, spec.t_lowv_dgl),
            own(ABOVE_RECHARGE, spec.t_rechg_dgl, spec.t_rechg_dgl),
            own(TAPERED, spec.t_term_dgl, 0.0),
            own(ABOVE_SHORT, 0.0, PROMPT),
            own(ABOVE_LOW_CURRENT, 0.0, PROMPT),
            (AWAKE, bits.has(AWAKE), spec.t_wake_dgl, spec.t_sleep_dgl),
            (REGN_ON, has_vref && seen.has(ENABLED), spec.t_regn, 0.0),
        ]
    )
}
