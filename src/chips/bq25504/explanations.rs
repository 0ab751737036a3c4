//! Explanations of the BQ25504's modes, limits and faults.

use super::Bq25504;
use super::comparators::ABOVE_UV;
use crate::design::explanations::{Explains, Explanations, FaultExplanation, those};
use crate::model::{Fault, Limit, Machine, Mode};

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above the {temp_shutdown} that OT_PROG selects",
        "the junction cools by {tsd_hys}; with ot_prog='high' the limit is {tsd_proth}",
        "SLUSAH0F 8.4.3",
    ),
    FaultExplanation::passing(
        Fault::INPUT_OVERVOLTAGE,
        "the input was above a full VSTOR, so the chip shorted it",
        "VSTOR falls {v_bat_ov_hyst} below {v_ov}",
        "SLUSAH0F 8.3.3",
    ),
];

impl Explains for Bq25504 {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        let cold_start = if self.v_uv.is_some() {
            "the cold-start circuit, at best {eta_cs} efficient, must lift VSTOR to {v_stor_chgen}, and so fill the \
             storage to within {v_body} of that through the battery switch's body diode (SLUSAH0F 8.4.1)"
        } else {
            "the cold-start circuit, at best {eta_cs} efficient, must lift VSTOR and the storage that is tied to it to \
             {v_stor_chgen} (SLUSAH0F 8.4.1)"
        };
        let input = if self.mpp_ratio.is_some() {
            "the chip took what the source gives at {mpp_ratio} of its open-circuit voltage, or at {v_in_cs} in a cold start"
        } else {
            "the chip took what the source gives at the voltage on VREF_SAMP, or at {v_in_cs} in a cold start"
        };
        let is_cut_off = self.v_uv.is_some() && machine.logic.is_awake() && !machine.logic.seen.has(ABOVE_UV);
        Explanations {
            modes: vec![
                (
                    Mode::Off,
                    "VSTOR was too low to run on, and the input too low for a cold start, which takes {v_in_cs}",
                ),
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
            faults: FAULTS,
            remarks: those([(
                is_cut_off,
                "At the end the battery switch was open, so the storage could not feed the loads; it opens below \
                 {v_uv} and closes {v_bat_uv_hyst} above that (SLUSAH0F 8.3.2).",
            )]),
            stranded: self.v_uv.map(|_| {
                "When a charged storage is plugged in, the chip closes its battery switch for only {t_bat_hot_plug}, \
                 and VSTOR must then last on c_stor until the thresholds are read. Afterwards only a cold start from \
                 the source can wake it (SLUSAH0F 8.4.2)."
            }),
            gate: Some(if self.v_ok_rise.is_finite() {
                "VBAT_OK rises at {v_ok_rise} and falls at {v_ok_fall}"
            } else {
                "VBAT_OK has no divider, and stays low"
            }),
            values: vec![("temp_shutdown", self.temp_shutdown)],
            ..Explanations::default()
        }
    }
}
