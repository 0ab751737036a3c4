//! The comparators of the BQ24050 and BQ24052, with their thresholds and deglitch times.

use super::machine::{Logic, Phase};
use super::{Bq2405x, Inputs};
use crate::blocks::{Loop, current_scale, deglitch};
use crate::chips::{AT_LIMIT, PROMPT};
use crate::model::{Bit, Flows, Guards, Limit, Machine, View};
use crate::numerics::Dual;

pub const POWERED: Bit = Bit(0);
pub const DISABLED: Bit = Bit(1);
pub const AWAKE: Bit = Bit(2);
pub const INPUT_HIGH: Bit = Bit(3);
/// Input overvoltage, as CHG shows it.
pub const CHG_BLANKED: Bit = Bit(4);
pub const OVERHEATED: Bit = Bit(5);
pub const TTDM: Bit = Bit(6);
pub const COLD: Bit = Bit(7);
pub const COOL: Bit = Bit(8);
pub const WARM: Bit = Bit(9);
pub const HOT: Bit = Bit(10);
pub const ABOVE_SHORT: Bit = Bit(11);
pub const ABOVE_LOWV: Bit = Bit(12);
pub const ABOVE_RECHARGE: Bit = Bit(13);
pub const ISET2_LOW: Bit = Bit(14);
pub const ISET2_HIGH: Bit = Bit(15);
pub const LINE_DRIVEN: Bit = Bit(16);
pub const LINE_PULLED_UP: Bit = Bit(17);
/// OUT is above the threshold of the present level of battery detection.
pub const ABOVE_DETECTION: Bit = Bit(18);
pub const TAPERED: Bit = Bit(19);
pub const ISET_LOW: Bit = Bit(20);
pub const ISET_TESTED: Bit = Bit(21);
/// The input has been good for as long as one level of battery detection lasts. It is only a delay, as is the next.
pub const SETTLED: Bit = Bit(22);
/// A good input, as CHG shows it.
pub const CHG_READY: Bit = Bit(23);
/// The current is high enough for all of the sense FET: 7.3.10.
pub const FULL_SENSE: Bit = Bit(24);

/// The first timers belong to the deglitch filters.
pub const FILTERS: usize = 19;

/// The regulation voltage and the recharge threshold.
#[inline]
pub(super) fn voltages<const K: u8>(chip: &Bq2405x<K>, logic: &Logic) -> (f64, f64) {
    let spec = &chip.spec;
    let (v_reg, drop) =
        if logic.seen.has(WARM) { (spec.v_o_ht_reg, spec.v_rch_hot) } else { (spec.v_out_reg, spec.v_rch) };
    (v_reg, v_reg - drop)
}

#[inline]
pub(super) fn compare<const K: u8>(
    chip: &Bq2405x<K>,
    view: &View<Bq2405x<K>>,
    flows: &Flows,
    v: Dual,
    guards: &mut impl Guards,
) {
    let (spec, logic, inputs) = (&*chip.spec, &view.machine.logic, view.inputs);
    guards.compare(POWERED, flows.v_in, spec.uvlo, spec.uvlo - spec.v_hys_uvlo);
    if !logic.seen.has(POWERED) {
        return;
    }
    let v_ts = Dual::fixed(inputs.v_ts(logic));
    guards.compare(DISABLED, -v_ts, spec.v_ts_dis_hys - spec.v_ts_en, -spec.v_ts_en);
    compare_port(chip, logic, inputs, guards);
    if logic.seen.has(DISABLED) {
        return;
    }
    guards.compare(AWAKE, flows.v_in - v, spec.v_in_dt, spec.v_in_dt - spec.v_hys_indt);
    guards.compare(INPUT_HIGH, flows.v_in, spec.v_ovp, spec.v_ovp - spec.v_hys_ovp);
    guards.compare_junction(OVERHEATED, spec.t_j_off, spec.t_j_off - spec.t_j_off_hys);
    guards.compare(TTDM, v_ts, spec.v_ttdm, spec.v_ttdm - spec.v_hys_ttdm);
    guards.compare(COLD, v_ts, spec.v_ts_0c, spec.v_ts_0c - spec.v_hys_0c);
    guards.compare(COOL, v_ts, spec.v_ts_10c, spec.v_ts_10c - spec.v_hys_10c);
    guards.compare(WARM, -v_ts, -spec.v_ts_45c, -spec.v_ts_45c - spec.v_hys_45c);
    guards.compare(HOT, -v_ts, -spec.v_ts_60c, -spec.v_ts_60c - spec.v_hys_60c);
    compare_output(chip, view, flows, guards);
}

#[inline]
fn compare_port<const K: u8>(chip: &Bq2405x<K>, logic: &Logic, inputs: &Inputs, guards: &mut impl Guards) {
    let (spec, v_iset2, v_line) = (&*chip.spec, Dual::fixed(inputs.v_iset2), Dual::fixed(inputs.v_line));
    guards.compare(ISET2_LOW, -v_iset2, -spec.v_il - AT_LIMIT, -spec.v_il - AT_LIMIT);
    guards.compare(ISET2_HIGH, v_iset2, spec.v_ih - AT_LIMIT, spec.v_ih - AT_LIMIT);
    if !logic.port.is_known() {
        guards.compare(LINE_DRIVEN, v_line, spec.v_dpdm_low, spec.v_dpdm_low - spec.v_dpdm_hys);
        guards.compare(LINE_PULLED_UP, v_line, spec.v_dpdm_high, spec.v_dpdm_high - spec.v_dpdm_hys);
    }
}

#[inline]
fn compare_output<const K: u8>(chip: &Bq2405x<K>, view: &View<Bq2405x<K>>, flows: &Flows, guards: &mut impl Guards) {
    let (spec, logic, (v_reg, v_recharge)) = (&*chip.spec, &view.machine.logic, voltages(chip, &view.machine.logic));
    guards.compare_node(ABOVE_SHORT, spec.v_out_sc + spec.v_out_sc_hys, spec.v_out_sc);
    guards.compare_node(ABOVE_LOWV, spec.v_lowv, spec.v_lowv);
    guards.compare_node(ABOVE_RECHARGE, v_recharge, v_recharge);
    if !logic.is_running() {
        return;
    }
    let r_iset = Dual::fixed(view.inputs.r_iset.min(1e4) / spec.r_iset_short);
    guards.compare(ISET_LOW, -r_iset, -1.0, -1.0);
    if view.machine.bits.has(ISET_LOW) {
        guards.compare(ISET_TESTED, flows.i_stage, spec.i_short_monitor, spec.i_short_monitor);
    }
    if spec.k_iset_drop > 0.0 {
        guards.compare(FULL_SENSE, flows.i_stage, spec.i_sense_full, spec.i_sense_part);
    }
    match logic.phase {
        Phase::DetectHigh => guards.compare_node(ABOVE_DETECTION, v_reg - spec.v_bd_hi, v_reg - spec.v_bd_hi),
        Phase::DetectLow => {
            let threshold = v_reg - spec.v_reg_bd + spec.v_bd_lo;
            guards.compare_node(ABOVE_DETECTION, threshold, threshold);
        }
        Phase::Charging if Loop::limit(view.machine) == Limit::Voltage => {
            let raised = if logic.is_starting { spec.i_term_start / spec.i_pre_term } else { 1.0 };
            let i_term = view.inputs.currents.termination * raised;
            guards.compare(TAPERED, (i_term - flows.i_stage) / current_scale(i_term), 0.0, 0.0);
        }
        _ => {}
    }
}

/// Lets one comparator through its deglitch, and returns it with its new value.
#[inline]
pub(super) fn next_deglitched<const K: u8>(
    chip: &Bq2405x<K>,
    machine: &mut Machine<Bq2405x<K>>,
) -> Option<(Bit, bool)> {
    let Machine { logic: Logic { seen, .. }, timers, bits, .. } = machine;
    let (spec, was) = (&*chip.spec, *seen);
    let own = |bit: Bit, rise: f64, fall: f64| (bit, bits.has(bit), rise, fall);
    // What is already so when the chip wakes needs no deglitch. TTDM turns the temperature zones off.
    let late = |time: f64| if was.has(AWAKE) { time } else { 0.0 };
    let zone = |bit: Bit, rise: f64, fall: f64| {
        (bit, bits.has(bit) && !was.has(TTDM), late(rise), if was.has(TTDM) { 0.0 } else { fall })
    };
    deglitch!(
        timers[..FILTERS],
        seen,
        [
            own(POWERED, 0.0, spec.t_in_loss_dgl),
            own(DISABLED, 0.0, PROMPT),
            own(INPUT_HIGH, late(spec.t_dgl_ovp_set), spec.t_dgl_ovp_rec),
            (CHG_BLANKED, was.has(INPUT_HIGH), 0.0, spec.t_chg_ovp),
            own(OVERHEATED, 0.0, PROMPT),
            own(TTDM, late(spec.t_dgl_ttdm_enter), spec.t_dgl_ttdm_exit),
            zone(COLD, spec.t_dgl_ts, spec.t_dgl_ts),
            zone(COOL, spec.t_dgl_ts_10c_enter, spec.t_dgl_ts_10c_exit),
            zone(WARM, spec.t_dgl_ts, spec.t_dgl_ts),
            zone(HOT, spec.t_dgl_ts, spec.t_dgl_ts),
            own(ABOVE_SHORT, late(PROMPT), PROMPT),
            own(ABOVE_LOWV, late(spec.t_dgl1_lowv), spec.t_dgl2_lowv),
            own(ABOVE_RECHARGE, 0.0, spec.t_dgl1_rch),
            own(ISET2_LOW, spec.t_dgl_iset2, spec.t_dgl_iset2),
            own(ISET2_HIGH, spec.t_dgl_iset2, spec.t_dgl_iset2),
            // Figure 5: an input that has been too high from the start has not yet been good.
            (AWAKE, bits.has(AWAKE) && (was.has(AWAKE) || !was.has(INPUT_HIGH)), spec.t_power_good, spec.t_in_loss_dgl),
            own(FULL_SENSE, 0.0, 0.0),
            (SETTLED, was.has(AWAKE), spec.t_dgl_reg, 0.0),
            (CHG_READY, was.has(AWAKE), spec.t_chg_on, spec.t_chg_sleep),
        ]
    )
}
