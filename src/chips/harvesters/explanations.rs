//! Explanations of the modes and limits that every harvester has.

use crate::blocks::harvester::comparators::ABOVE_UV;
use crate::blocks::harvester::{Harvester, Variant};
use crate::design::explanations::{Explanations, FaultExplanation, those};
use crate::model::{Fault, Limit, Machine, Mode};

pub const fn shorted_input(source: &'static str) -> FaultExplanation {
    let cause = "the input was above a full VSTOR, so the chip shorted it";
    FaultExplanation::passing(Fault::INPUT_OVERVOLTAGE, cause, "VSTOR falls {v_bat_ov_hyst} below {v_ov}", source)
}

pub fn words<V: Variant>(
    chip: &Harvester<V>,
    machine: &Machine<Harvester<V>>,
    faults: &'static [FaultExplanation],
) -> Explanations {
    let cold_start = if chip.v_uv.is_some() {
        "the cold-start circuit, at best {eta_cs} efficient, must lift VSTOR to {v_stor_chgen}, and so fill the \
             storage to within about 200 mV of that through the battery switch's body diode"
    } else {
        "the cold-start circuit, at best {eta_cs} efficient, must lift VSTOR and the storage that is tied to it to \
             {v_stor_chgen}"
    };
    let input = if chip.mpp_ratio.is_some() {
        "the chip took what the source gives at {mpp_ratio} of its open-circuit voltage, or at {v_in_cs} in a cold start"
    } else {
        "the chip took what the source gives at the voltage on VREF_SAMP, or at {v_in_cs} in a cold start"
    };
    let is_cut_off = chip.v_uv.is_some() && machine.logic.is_awake() && !machine.logic.seen.has(ABOVE_UV);
    Explanations {
        modes: vec![
            (Mode::Off, "VSTOR was too low to run on, and the input too low for a cold start, which takes {v_in_cs}"),
            (Mode::Sleep, "the input was below {vin_shutoff}"),
            (Mode::ColdStart, cold_start),
            (Mode::Done, "VSTOR reached the overvoltage threshold of {v_ov}"),
        ],
        limits: vec![
            (Limit::Voltage, "the chip lifts VSTOR no higher than {v_ov}"),
            (Limit::InputVoltage, input),
            (Limit::InputCurrent, "the chip draws at most {i_in_avg}, or {i_in_cs} in a cold start"),
            (Limit::Dropout, "the input was too low to drive more through the inductor and the switch"),
        ],
        faults,
        remarks: those([(
            is_cut_off,
            "At the end the battery switch was open, so the storage could not feed the loads; it opens below \
                 {v_uv} and closes {v_bat_uv_hyst} above that.",
        )]),
        stranded: chip.v_uv.map(|_| {
            "When a charged storage is plugged in, the chip closes its battery switch for only {t_bat_hot_plug}, \
                 and VSTOR must then last on c_stor until the thresholds are read. Afterwards only a cold start from \
                 the source can wake it."
        }),
        gate: Some(if chip.v_ok_rise.is_finite() {
            "VBAT_OK rises at {v_ok_rise} and falls at {v_ok_fall}"
        } else {
            "VBAT_OK has no divider, and stays low"
        }),
        values: vec![("temp_shutdown", chip.temp_shutdown)],
        ..Explanations::default()
    }
}
