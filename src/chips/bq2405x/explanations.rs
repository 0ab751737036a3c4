//! Explanations of the modes, limits and faults of the BQ24050 and BQ24052.

use super::Bq2405x;
use super::comparators::{COLD, COOL, HOT, TTDM, WARM};
use crate::design::explanations::{
    AT_CURRENT, AT_VOLTAGE, BACK_IN_WINDOW, Explains, Explanations, FaultExplanation, TOO_COLD, TOO_HOT, those,
};
use crate::model::{Chip, Fault, Level, Limit, Machine, Mode};

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::latched(
        Fault::CURRENT_PIN,
        "ISET had less than {r_iset_short}, which is a short",
        "the input is removed or TS is pulled low",
        "SLUS940D 7.3.10",
    ),
    FaultExplanation::latched(
        Fault::PRECHARGE_TIMER,
        "the battery did not reach {v_lowv} within the timer's {t_prechg}",
        "the input is removed, TS is pulled low or let float, or the battery passes {v_lowv} or falls below {v_out_sc}",
        "SLUS940D 7.3.13",
    ),
    FaultExplanation::latched(
        Fault::CHARGE_TIMER,
        "the charge did not terminate within the timer's {t_maxch}",
        "the input is removed, TS is pulled low or let float, or the battery falls through its recharge threshold",
        "SLUS940D 7.3.4 and 7.3.13",
    ),
    FaultExplanation::passing(
        Fault::INPUT_OVERVOLTAGE,
        "the input went above {v_ovp}",
        "the input falls {v_hys_ovp} below that",
        "SLUS940D 7.3.5",
    ),
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above {t_j_off}",
        "the junction cools by {t_j_off_hys}",
        "SLUS940D 6.5",
    ),
    FaultExplanation::passing(Fault::COLD, TOO_COLD, BACK_IN_WINDOW, "SLUS940D 7.3.11"),
    FaultExplanation::passing(Fault::HOT, TOO_HOT, BACK_IN_WINDOW, "SLUS940D 7.3.11"),
    FaultExplanation::passing(
        Fault::BATTERY_ABSENT,
        "OUT followed both levels of battery detection, as it does with no battery or a very small one",
        "something holds OUT steady",
        "SLUS940D 7.3.15",
    ),
];

impl<const K: u8> Explains for Bq2405x<K> {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        let (logic, seen) = (&machine.logic, machine.logic.seen);
        let (spec, report) = (&self.spec, self.report(machine));
        let usb = if logic.port.is_latched_low() {
            "D+/D- detection found no adaptor and latched the USB limit of {i_in_usb_100}, which no ISET resistor \
             raises; ISET2 must change state to release it (SLUS940D 7.3.3)"
        } else {
            "the USB limit is {i_in_usb_500} with ISET2 high, and {i_in_usb_100} with it floating, during start-up, \
             or on a USB port until ISET2 changes state (SLUS940D 7.3.3)"
        };
        let held = if self.ts.may_change() || seen.has(WARM) {
            "the chip lifts the battery pin no higher than {v_reg}, or {v_o_ht_reg} while TS reads warm"
        } else {
            AT_VOLTAGE.1
        };
        let may_be_cool = self.ts.may_change() || seen.has(COOL);
        let is_in_window =
            (logic.is_running() || logic.phase == super::Phase::Done) && !seen.has(COLD) && !seen.has(HOT);
        Explanations {
            modes: vec![
                (Mode::Off, "the input was too low to power it, which takes {uvlo}"),
                (Mode::Disabled, "TS was low"),
                (Mode::Sleep, "the input was not far enough above the battery; waking takes {v_in_dt}"),
            ],
            limits: vec![
                if may_be_cool { (Limit::Current, "the fast charge halves while TS reads cool") } else { AT_CURRENT },
                (Limit::Voltage, held),
                (
                    Limit::InputVoltage,
                    "the chip draws only what keeps its input above {v_in_dpm}, or {v_in_dpm_usb} on USB",
                ),
                (Limit::InputCurrent, usb),
                (Limit::Thermal, "the chip cut its current to hold the junction at {t_j_reg}"),
                (Limit::Dropout, "the input was too close to the battery to drive the full current through the chip"),
            ],
            faults: FAULTS,
            holding_off: &[Limit::InputVoltage, Limit::InputCurrent, Limit::Thermal, Limit::Dropout],
            counts_loads: true,
            endless: seen
                .has(TTDM)
                .then_some("TS was high at the end, which disables termination and the charge timer (SLUS940D 7.3.12)"),
            remarks: those([
                (
                    is_in_window && seen.has(COOL),
                    "At the end TS read cool, which halves the current (SLUS940D 7.3.11).",
                ),
                (
                    is_in_window && seen.has(WARM),
                    "At the end TS read warm, which lowers the voltage to {v_o_ht_reg} (SLUS940D 7.3.11).",
                ),
            ]),
            status: match (report.pins[0], report.mode) {
                (Level::Low, Mode::Fault) => {
                    "At the end an LED on CHG was lit in spite of the fault, because it shows a first charge that \
                     is waiting (SLUS940D 7.3.7)."
                }
                (Level::Low, _) => "At the end an LED on CHG was lit, as it is during a first charge.",
                (_, Mode::Trickle | Mode::Precharge | Mode::Charge) => {
                    "At the end an LED on CHG was dark although the chip was charging. CHG shows only the first charge \
                     after power-up or after TS was low. It does not show a recharge, or the charge that begins when a \
                     pack's thermistor ends TTDM (SLUS940D 7.3.4 and 7.3.6)."
                }
                (_, Mode::Done) => "At the end an LED on CHG was dark, because the charge was complete.",
                _ => "At the end an LED on CHG was dark, because the chip was not charging.",
            },
            values: vec![("v_needed", spec.v_in_dpm.max(spec.v_out_reg + spec.v_in_dt)), ("i_trickle", spec.i_out_sc)],
            ..Explanations::default()
        }
    }
}
