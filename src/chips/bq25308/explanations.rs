//! Explanations of the BQ25308's modes, limits and faults.

use super::Bq25308;
use super::spec::{SETTING_4V15, SETTING_LIFEPO4};
use crate::blocks::Loop;
use crate::design::explanations::{
    AT_CURRENT, AT_VOLTAGE, BACK_IN_WINDOW, Explains, Explanations, FaultExplanation, TOO_COLD, TOO_HOT, stat, those,
};
use crate::model::{Chip, Fault, Limit, Machine, Mode};

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::latched(
        Fault::PRECHARGE_TIMER,
        "the battery did not reach {v_bat_lowv_rise} within the timer's {t_safety_pre}",
        "the input is removed, EN is toggled, or the battery passes {v_bat_lowv_rise} or falls below {v_dead_fall}",
        "SLUSFD7 8.3.2.6",
    ),
    FaultExplanation::latched(
        Fault::CHARGE_TIMER,
        "the charge did not terminate within the timer's {t_safety_fast}",
        "the input is removed, EN is toggled, or the battery falls through {v_recharge} or {v_bat_lowv_fall}",
        "SLUSFD7 8.3.2.6",
    ),
    FaultExplanation::passing(
        Fault::CURRENT_PIN,
        "ICHG had no more than {r_ichg_short_fall}, a short, or at least {r_ichg_open_rise}, an open",
        "the resistor is between the two",
        "SLUSFD7 8.3.4.4",
    ),
    FaultExplanation::passing(
        Fault::INPUT_OVERVOLTAGE,
        "the input went above {v_vbus_ovp_rise}",
        "the input falls {v_vbus_ovp_hys} below that",
        "SLUSFD7 8.3.4.1.1",
    ),
    FaultExplanation::passing(
        Fault::BATTERY_OVERVOLTAGE,
        "the battery pin went above {v_over}",
        "the pin falls below {v_over_fall}, which a sink of {i_bat_ovp} helps along",
        "SLUSFD7 8.3.4.3.1",
    ),
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above {t_shut}",
        "the junction cools to {t_shut_fall}",
        "SLUSFD7 8.3.4.2",
    ),
    FaultExplanation::passing(Fault::COLD, TOO_COLD, BACK_IN_WINDOW, "SLUSFD7 8.3.2.7"),
    FaultExplanation::passing(Fault::HOT, TOO_HOT, BACK_IN_WINDOW, "SLUSFD7 8.3.2.7"),
];

impl Explains for Bq25308 {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        let (spec, setting) = (&self.spec, self.first_setting);
        let (v_dead, v_dead_fall) = if setting == SETTING_LIFEPO4 {
            (spec.v_bat_short_rise_lfp, spec.v_bat_short_fall_lfp)
        } else {
            (spec.v_bat_short_rise, spec.v_bat_short_fall)
        };
        let over = if setting == SETTING_4V15 { spec.v_bat_ovp_rise_4v15 } else { spec.v_bat_ovp_rise };
        let is_at_current = machine.logic.is_running() && Loop::limit(machine) == Limit::Current;
        Explanations {
            modes: vec![
                (Mode::Off, "the input was too low to power it, which takes {v_vbus_uvloz}"),
                (Mode::Disabled, if self.is_active_high { "EN was low, with POL low" } else { "EN was high" }),
                (Mode::Sleep, "the input was too low; waking takes {v_vbus_lowv}, and {v_sleepz} above the battery"),
                (
                    Mode::Inhibited,
                    "it refuses a dead battery or an empty capacitor until something else lifts it to {v_dead} \
                     (SLUSFD7 8.3.4.3.2)",
                ),
            ],
            limits: vec![
                AT_CURRENT,
                AT_VOLTAGE,
                (
                    Limit::InputVoltage,
                    "the chip draws only what keeps its input above {v_indpm_min}, and above {v_indpm_gain} of the \
                     battery's voltage",
                ),
                (Limit::InputCurrent, "the chip draws at most {i_indpm_3a}"),
                (Limit::Thermal, "the chip cut its current to hold the junction at {t_reg}"),
                (Limit::Dropout, "the input was too close to the battery for the full current at {d_max} duty"),
            ],
            faults: FAULTS,
            holding_off: &[Limit::InputCurrent, Limit::Thermal],
            counts_loads: !self.has_power_path,
            remarks: those([(
                is_at_current && Loop::of(machine) == Loop::PeakCurrent,
                "At the end the inductor's peak was at the limit of {i_hsfet_ocp}, which kept the current below its \
                 setting (SLUSFD7 8.3.4.1.4).",
            )]),
            stalled: Some("STAT shows a charge all the same"),
            status: stat(self.report(machine)),
            values: vec![
                ("v_needed", super::rules::v_fill(self).max(spec.v_indpm_min)),
                ("i_trickle", spec.i_bat_trickle_lfp),
                ("v_dead", v_dead),
                ("v_dead_fall", v_dead_fall),
                ("v_over", self.v_full * over),
                ("v_over_fall", self.v_full * spec.v_bat_ovp_fall),
            ],
            ..Explanations::default()
        }
    }
}
