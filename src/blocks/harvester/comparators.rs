//! The comparators of a harvester, with their thresholds and delays.

use super::machine::{Logic, Phase};
use super::mppt;
use super::{Harvester, Variant};
use crate::blocks::deglitch;
use crate::blocks::{AT_LIMIT, PROMPT};
use crate::model::{Bit, Bits, Flows, Guards, Machine, Regulation, View};
use crate::numerics::Dual;

/// VSTOR is high enough for the main charger.
pub const RUNNING: Bit = Bit(0);
/// A charged storage is on VBAT, and VSTOR is empty.
pub const PLUGGED: Bit = Bit(1);
pub const EMPTY: Bit = Bit(2);
pub const FULL: Bit = Bit(3);
pub const OVERHEATED: Bit = Bit(4);
pub const INPUT_ABOVE: Bit = Bit(5);
/// The input is above the shut-off voltage, or its capacitor is charging.
pub const HAS_INPUT: Bit = Bit(6);
/// These two are read only at the clock's ticks.
pub const ABOVE_UV: Bit = Bit(7);
pub const OK: Bit = Bit(8);
/// The next sample of an averaging chip would lower the reference, or raise it.
const STALE: [Bit; 2] = [Bit(10), Bit(16)];
/// The switch's diode takes so little that VSTOR would survive the first pause.
pub const DRAINED: Bit = Bit(11);
/// VSTOR is high enough for the buck converter. It rises at a tick, but falls at once (SLUSBH2G figure 33).
pub const SUPPLIED: Bit = Bit(12);
/// What the pause of a sample would do to VSTOR: see [`is_calm`]. Each has a guard of its own, since the least of
/// their margins has corners that would shorten the steps.
const KEEPS_SIDE: Bit = Bit(9);
const SLIGHT_SAG: Bit = Bit(13);
const CLEAR_SAG: Bit = Bit(14);
const SLIGHT_DROOP: Bit = Bit(15);

/// A stall ends at this share of the current that VSTOR would only just survive.
const SURVIVAL_MARGIN: f64 = 0.99;

/// The first timers belong to the delays.
pub const FILTERS: usize = 5;

/// Whether MPPT may be averaged. A sample must keep VSTOR on its side of overvoltage, drain it only slightly, and sag
/// it either slightly or to no threshold.
#[inline]
pub(super) fn is_calm(bits: Bits) -> bool {
    bits.has(KEEPS_SIDE) && bits.has(SLIGHT_DROOP) && (bits.has(SLIGHT_SAG) || bits.has(CLEAR_SAG))
}

#[inline]
pub(super) fn is_stale(bits: Bits) -> bool {
    bits.among(&STALE) != Bits::default()
}

#[inline]
pub(super) fn compare<V: Variant>(
    chip: &Harvester<V>,
    view: &View<Harvester<V>>,
    flows: &Flows,
    v: Dual,
    guards: &mut impl Guards,
) {
    let (spec, logic) = (&chip.spec, &view.machine.logic);
    guards.compare_node(RUNNING, spec.v_stor_chgen, spec.v_stor_chgen - spec.v_stor_chgen_hys);
    if chip.v_uv.is_some() {
        guards.compare(PLUGGED, Dual::fixed(view.backing.v_storage), spec.v_stor_chgen, spec.v_hot_plug);
    }
    if !logic.is_awake() {
        if logic.is_stalled && view.machine.regulation == Regulation::Held {
            guards.compare(DRAINED, SURVIVAL_MARGIN - (view.i_net + flows.i_drain) / chip.i_survived, 0.0, 0.0);
        }
        guards.compare(HAS_INPUT, Dual::fixed(f64::from(u8::from(view.v_lagging.is_some()))), 0.5, 0.5);
        if view.machine.bits.has(PLUGGED) && !logic.seen.has(PLUGGED) {
            guards.compare(EMPTY, spec.v_hot_plug - v, 0.0, 0.0);
        }
        return;
    }
    guards.compare_node(FULL, chip.v_ov - AT_LIMIT, chip.v_ov - spec.v_bat_ov_hyst);
    guards.compare_junction(OVERHEATED, chip.temp_shutdown, chip.temp_shutdown - spec.tsd_hys);
    if logic.seen.has(FULL) && !logic.seen.has(INPUT_ABOVE) {
        guards.compare(INPUT_ABOVE, flows.v_in - v, 0.0, 0.0);
    }
    let v_in = if view.v_lagging.is_some() { Dual::fixed(1.0) } else { flows.v_in };
    guards.compare(HAS_INPUT, v_in, spec.vin_shutoff - AT_LIMIT, spec.vin_shutoff - 2.0 * AT_LIMIT);
    let v_least = compare_sampled(chip, logic, guards).max(view.system.v_off);
    // The short on the input empties its capacitor, so the next sample is no average one.
    let may_average =
        chip.mpp_ratio.is_some() && view.inputs.climate.period <= view.longest_cycle && !logic.seen.has(INPUT_ABOVE);
    let next = || mppt::NextReference::of_view(chip, view, v.value);
    if may_average && matches!(logic.phase, Phase::Harvesting { is_calm: true } | Phase::Averaging) {
        let (droop, sag) = mppt::sag(view, flows.i_stage, flows.i_drain, v, v_least);
        guards.compare(SLIGHT_SAG, mppt::MIN_SAG - sag, 0.0, 0.0);
        if !view.machine.bits.has(SLIGHT_SAG) {
            guards.compare(CLEAR_SAG, v - v_least - sag, 0.0, 0.0);
        }
        guards.compare(SLIGHT_DROOP, v * mppt::MAX_DROOP_SHARE - droop, 0.0, 0.0);
        let margin = if logic.seen.has(FULL) {
            Dual::fixed(next().settledness().min(mppt::fullness(chip, view, flows.i_drain, v)))
        } else {
            mppt::headroom(chip, view, flows.i_stage, v)
        };
        guards.compare(KEEPS_SIDE, margin, 0.0, 0.0);
    }
    if logic.phase == Phase::Averaging && !logic.is_stale {
        for (bit, margin) in STALE.into_iter().zip(mppt::staleness(chip, view, next(), v)) {
            guards.compare(bit, margin, 0.0, 0.0);
        }
    }
}

/// Undervoltage and VBAT_OK, whose hysteresis follows what was last read. Returns the highest threshold below.
#[inline]
fn compare_sampled<V: Variant>(chip: &Harvester<V>, logic: &Logic, guards: &mut impl Guards) -> f64 {
    let mut v_least = chip.spec.v_stor_chgen;
    if let Some(v_uv) = chip.v_uv {
        // 8.4.2: after a hot plug, VSTOR need only have stayed above the threshold.
        let is_above = logic.seen.has(ABOVE_UV) || logic.was_plugged;
        let threshold = if is_above { v_uv } else { v_uv + chip.spec.v_bat_uv_hyst };
        guards.compare_node(ABOVE_UV, threshold, threshold);
        v_least = v_least.max(if is_above { v_uv } else { 0.0 });
        if chip.own.buck().is_some() {
            let threshold = if logic.seen.has(SUPPLIED) { v_uv } else { threshold };
            guards.compare_node(SUPPLIED, threshold, threshold);
        }
    }
    let threshold = if logic.seen.has(OK) { chip.v_ok_fall } else { chip.v_ok_rise };
    guards.compare_node(OK, threshold, threshold);
    v_least.max(if logic.seen.has(OK) { threshold } else { 0.0 })
}

/// Lets one comparator through its delay, and returns it with its new value.
#[inline]
pub(super) fn next_deglitched<V: Variant>(
    chip: &Harvester<V>,
    machine: &mut Machine<Harvester<V>>,
) -> Option<(Bit, bool)> {
    let Machine { logic: Logic { seen, .. }, timers, bits, .. } = machine;
    let own = |bit: Bit, rise: f64, fall: f64| (bit, bits.has(bit), rise, fall);
    // The input stays shorted for as long as the overvoltage lasts.
    let is_shorted = seen.has(FULL) && (seen.has(INPUT_ABOVE) || bits.has(INPUT_ABOVE));
    deglitch!(
        timers[..FILTERS],
        seen,
        [
            own(RUNNING, 0.0, PROMPT),
            own(PLUGGED, 0.0, 0.0),
            own(FULL, chip.spec.t_ov_dgl, chip.spec.t_ov_dgl),
            own(OVERHEATED, 0.0, PROMPT),
            (INPUT_ABOVE, is_shorted, 0.0, 0.0),
        ]
    )
}
