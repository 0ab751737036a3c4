//! The main charger's bursts of pulses between two MPPT samples (SLUSAH0F 8.4.2).

use crate::blocks::harvester::comparators::{FULL, INPUT_ABOVE};
use crate::blocks::harvester::{Harvester, Phase, Variant};
use crate::design::{Settled, Switching};
use crate::model::{Mode, View};
use crate::numerics::Dual;

/// Less than this is the rounding of the chip's own drain.
const MIN_CURRENT: f64 = 1e-12;

pub fn switching<V: Variant>(chip: &Harvester<V>, point: &Settled<Harvester<V>>) -> Switching {
    let (mut machine, v) = (*point.view.machine, point.v_sys);
    if point.mode == Mode::ColdStart {
        return Err("it is in cold start, whose switching TI does not describe");
    } else if !matches!(point.mode, Mode::Charge | Mode::Sampling | Mode::Done) {
        return Err("the chip is not charging");
    } else if !machine.logic.is_awake() || machine.logic.seen.has(INPUT_ABOVE) {
        return Err("the charge starts and stops over and over");
    }
    // The operating point may have ended in any pause.
    (machine.logic.phase, machine.logic.seen.0) = (Phase::Averaging, machine.logic.seen.0 & !FULL.mask());
    let input = chip.input(&View { machine: &machine, ..*point.view });
    let (v_in, i_in) = input.pump.ok_or("the chip overheats")?.settled(point.view.source);
    if v_in >= v {
        return Err("the input is above VSTOR, and passes straight through");
    }
    let train = chip.boost.train(v_in, i_in - v_in * input.conductance, v);
    let train = train.ok_or("the source is too weak to pay for the pulses")?;

    let (i_quiescent, i_dividers) = chip.drains(point.view, Dual::fixed(v));
    let needed = (i_quiescent + i_dividers).value + if point.has_storage { point.i_out } else { point.i_load };
    // The buck converter takes less from VSTOR than its loads draw, so the input tells what is needed.
    let needed = if chip.own.buck().is_some() { train.i_out * point.i_in / i_in } else { needed };
    let is_near_full = point.mode == Mode::Done || v >= chip.v_ov - chip.spec.v_bat_ov_hyst;
    let i_out = if is_near_full { needed.min(train.i_out) } else { train.i_out };
    let charge = chip.spec.v_in_ripple * chip.c_in;
    if i_out < MIN_CURRENT {
        Err("VSTOR is held at or above the overvoltage threshold")
    } else if i_out < train.i_out && !point.has_storage {
        Ok(train.regulating_output(charge, chip.spec.v_bat_ov_hyst, i_out, chip.c_stor))
    } else {
        Ok(train.regulating_input(charge, i_out, chip.c_stor))
    }
}
