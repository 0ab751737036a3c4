//! Explanations of the BQ25176M's modes, limits and faults.

use super::Bq25176m;
use super::spec::TRACKING_TEST_VOLTAGE;
use crate::design::explanations::{AT_CURRENT, AT_VOLTAGE, Explains, Explanations, FaultExplanation, stat};
use crate::model::{Chip, Fault, Limit, Machine, Mode};

const TOGGLE: &str = "the input falls below {v_in_lowv_fall} or BIAS is pulled low";

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::latched(
        Fault::CURRENT_PIN,
        "ISET had less than {r_iset_short} at power-up, which is a short",
        TOGGLE,
        "SLUSEV4 7.3.1.1",
    ),
    FaultExplanation::latched(
        Fault::VOLTAGE_PIN,
        "the VSET resistor was outside 18.2 to 100 kΩ at power-up",
        TOGGLE,
        "SLUSEV4 7.3.1.2",
    ),
    FaultExplanation::latched(Fault::OVERCURRENT, "the output current passed {i_out_ocp}", TOGGLE, "SLUSEV4 7.3.4.3"),
    FaultExplanation::passing(
        Fault::INPUT_OVERVOLTAGE,
        "the input went above {v_in_ov}",
        "the input falls below {v_in_ovz}",
        "SLUSEV4 7.3.4.1",
    ),
    FaultExplanation::passing(
        Fault::BATTERY_OVERVOLTAGE,
        "the output went above {v_out_ovp} of {v_reg}",
        "the output falls below {v_out_ovp_fall} of that",
        "SLUSEV4 7.3.4.2",
    ),
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above {t_shut}",
        "the junction cools to {t_shut_fall}",
        "SLUSEV4 7.3.4.4",
    ),
];

impl Explains for Bq25176m {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        let v_headroom = self.spec.v_in_dpm_battrk - TRACKING_TEST_VOLTAGE;
        Explanations {
            modes: vec![
                (Mode::Off, "the input was too low to power it, which takes {v_in_lowv}"),
                (Mode::Disabled, "BIAS was low"),
                (Mode::Sleep, "the input was not far enough above the battery; waking takes {v_sleepz}"),
            ],
            limits: vec![
                AT_CURRENT,
                AT_VOLTAGE,
                (
                    Limit::InputVoltage,
                    "the chip draws only what keeps its input above {v_in_dpm_min}, and {v_headroom} above the battery",
                ),
                (Limit::Thermal, "the chip cut its current to hold the junction at {t_reg}"),
                (Limit::Dropout, "the input was too close to the battery to drive the full current through {r_on}"),
            ],
            faults: FAULTS,
            holding_off: &[Limit::InputVoltage, Limit::Thermal],
            counts_loads: true,
            stalled: Some("STAT shows a charge all the same"),
            status: stat(self.report(machine)),
            values: vec![
                ("v_headroom", v_headroom),
                ("v_needed", self.v_full + v_headroom),
                ("i_trickle", self.spec.i_bat_short),
            ],
            ..Explanations::default()
        }
    }
}
