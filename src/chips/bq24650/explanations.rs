//! Explanations of the BQ24650's modes, limits and faults.

use super::Bq24650;
use super::comparators::HELD_DOWN;
use crate::design::explanations::{
    AT_CURRENT, AT_VOLTAGE, BACK_IN_WINDOW, Explains, Explanations, FaultExplanation, TOO_COLD, TOO_HOT,
};
use crate::model::{Chip, Fault, Level, Limit, Machine, Mode};

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::latched(
        Fault::PRECHARGE_TIMER,
        "the battery did not reach {v_precharge} within the timer's {t_prechg}, which runs on however weak the source is",
        "the input is removed or falls to the battery's voltage, MPPSET is pulled low, or the {i_fault} that still \
         flow lift the battery to {v_recharge}",
        "SLUSA75A 8.3.4 and figure 14",
    ),
    FaultExplanation::passing(
        Fault::INPUT_OVERVOLTAGE,
        "VCC went above {v_acov}",
        "VCC falls {v_acov_hys} below that",
        "SLUSA75A 8.3.12",
    ),
    FaultExplanation::passing(
        Fault::BATTERY_OVERVOLTAGE,
        "the battery's node went above {v_ov_rise} of {v_reg}",
        "the node falls below {v_ov_fall} of that",
        "SLUSA75A 8.3.14",
    ),
    FaultExplanation::passing(
        Fault::OVERCURRENT,
        "the inductor's peak reached the limit of {i_peak}, which stops nothing but keeps the current below its setting",
        "the ripple is smaller, as with more inductance",
        "SLUSA75A 8.3.15",
    ),
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above {t_shut}",
        "the junction cools by {t_shut_hys}",
        "SLUSA75A 8.3.16",
    ),
    FaultExplanation::passing(Fault::COLD, TOO_COLD, BACK_IN_WINDOW, "SLUSA75A 8.3.17"),
    FaultExplanation::passing(Fault::HOT, TOO_HOT, "TS is above {v_htf} of VREF", "SLUSA75A 8.3.17"),
    FaultExplanation::passing(
        Fault::BATTERY_ABSENT,
        "the battery's node followed both steps of battery detection, as it does with no battery or a very small one",
        "something holds the node steady",
        "SLUSA75A 8.3.21",
    ),
];

impl Explains for Bq24650 {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        let spec = &self.spec;
        let input = if machine.logic.seen.has(HELD_DOWN) {
            "the chip draws nothing while MPPSET is below {v_mppset}, where it was forced at the end"
        } else if self.r_set.is_finite() {
            "the chip draws only what keeps its input above the voltage that MPPSET sets, {v_mpp} with the LM234 at 25 °C"
        } else {
            "the chip draws only what keeps its input above the {v_mpp} that MPPSET sets"
        };
        let mut values = vec![
            ("v_precharge", spec.v_lowv * self.gain),
            ("v_waking", spec.v_sleep_fall + spec.v_sleep_hys + self.v_diode),
            ("v_needed", self.fixtures().v_full + spec.v_sleep_fall + spec.v_sleep_hys + self.v_diode),
            ("v_mpp_least", super::spec::V_IN_RECOMMENDED.0),
            ("i_peak", spec.v_oc / self.r_sr),
        ];
        values.extend(self.ts.window(spec.v_ltf, spec.v_htf).last().map(|(_, hot)| ("temp_start", hot)));
        Explanations {
            modes: vec![
                (Mode::Off, "VCC was too low; a charge takes {v_vcc_lowv_rise}"),
                (Mode::Disabled, "MPPSET was low; a charge takes {v_mppset_ce} on it"),
                (Mode::Sleep, "the input was not far enough above the battery; waking takes {v_waking}"),
            ],
            limits: vec![
                AT_CURRENT,
                AT_VOLTAGE,
                (Limit::InputVoltage, input),
                (Limit::Dropout, "the input was too close to the battery for the full current at {d_max} duty"),
            ],
            faults: FAULTS,
            counts_loads: true,
            endless: (!self.terminates)
                .then_some("TERM_EN is low, so the chip holds its voltage for good (SLUSA75A 8.3.5)"),
            stalled: Some("STAT1 shows a charge all the same"),
            status: match self.report(machine).pins {
                [Level::Low, _] => {
                    "At the end an LED on STAT1 was lit, as it is during any charge, however small the current."
                }
                [_, Level::Low] => {
                    "At the end an LED on STAT2 was lit and one on STAT1 dark, because the charge was complete."
                }
                _ => {
                    "At the end LEDs on STAT1 and STAT2 were both dark. The chip shows that in sleep, while it starts, \
                     with no battery and in any fault."
                }
            },
            values,
            ..Explanations::default()
        }
    }
}
