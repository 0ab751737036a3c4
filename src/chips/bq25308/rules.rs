//! The ratings of the BQ25308, and what else can be wrong with its board.

use super::Bq25308;
use super::spec::{I_CHARGE_RECOMMENDED, R_ICHG_RECOMMENDED, V_BUS_RECOMMENDED, VOLTAGE_SETTINGS, inductor_for};
use crate::design::check::{Case, Checks, Corner, Rating, Review, THERMISTOR_CURE, at_least, at_most, check_fixed_ts};
use crate::design::si;

const ABSOLUTE: &str = "SLUSFD7 7.1";
const RECOMMENDED: &str = "SLUSFD7 7.3";
/// How far an inductor may be from its recommended value (assumed: its usual tolerance).
const INDUCTOR_TOLERANCE: f64 = 0.2;

type Row = Rating<Bq25308>;

/// The least input at which input regulation lets the battery reach its regulation voltage.
pub(super) fn v_fill(chip: &Bq25308) -> f64 {
    chip.spec.v_indpm_gain * chip.v_full + chip.spec.v_indpm_offset
}

/// The inductance, if the source's highest voltage calls for about `advised`.
fn inductance_near(advised: f64, chip: &Bq25308, case: &Case<Bq25308>) -> f64 {
    let v_highest = case.source.map_or(0.0, |source| source.v_highest);
    if inductor_for(v_highest) == advised { chip.converter.inductance } else { f64::NAN }
}

const fn inductor(subject: &'static str, value: fn(&Bq25308, &Case<Bq25308>) -> f64, least: f64) -> Row {
    let range = (least * (1.0 - INDUCTOR_TOLERANCE), 2.2e-6 * (1.0 + INDUCTOR_TOLERANCE));
    Row::of("inductor-value", (subject, "H"), value, "Use 1 µH for an input below 6.2 V, and else 2.2 µH.")
        .recommended(range, "SLUSFD7 7.3 and 9.2.1.2.3")
}

impl Checks for Bq25308 {
    const RATINGS: &[Row] = &[
        Row::source_voltage().absolute(at_most(28.0), ABSOLUTE).recommended(V_BUS_RECOMMENDED, RECOMMENDED),
        Row::battery_voltage().absolute(at_most(11.0), ABSOLUTE).recommended(at_most(4.2), RECOMMENDED),
        Row::pin("The voltage on EN", |_, it| it.stress.pins[0]).absolute(at_most(5.5), ABSOLUTE),
        Row::pin("The voltage on SW", |_, it| it.stress.v_in).absolute(at_most(20.0), ABSOLUTE),
        Row::pin("The voltage on BTST", |chip, it| it.stress.v_in + chip.spec.v_regn).absolute(at_most(25.5), ABSOLUTE),
        Row::of(
            "regulator-load",
            ("The current that the TS divider draws from REGN", "A"),
            |chip, it| chip.spec.v_regn * chip.ts.level(&it.start).conductance,
            "Raise rt1 and rt2.",
        )
        .absolute(at_most(16e-3), ABSOLUTE),
        Row::input_current().recommended(at_most(3.0), RECOMMENDED),
        Row::of("output-current", ("i_charge", "A"), |_, it| it.setpoint("i_charge"), "Choose another r_ichg.")
            .recommended(I_CHARGE_RECOMMENDED, "SLUSFD7 7.3 and 7.5"),
        Row::junction().absolute((-40.0, 150.0), ABSOLUTE),
        Row::air().recommended((-40.0, 85.0), RECOMMENDED),
        inductor("The inductance, below 6.2 V of input,", |chip, it| inductance_near(1e-6, chip, it), 1e-6),
        inductor("The inductance, above 6.2 V of input,", |chip, it| inductance_near(2.2e-6, chip, it), 2.2e-6),
        Row::of("capacitor-value", ("c_out", "F"), |chip, _| chip.c_out, "Add capacitance.")
            .recommended(at_least(10e-6), RECOMMENDED),
        Row::unchecked("The voltage on ICHG, REGN, TS, STAT and POL", "V").absolute(at_most(5.5), ABSOLUTE),
        Row::unchecked("The voltage on VSET", "V").absolute(at_most(11.0), ABSOLUTE),
        Row::unchecked("The current into STAT", "A").absolute(at_most(6e-3), ABSOLUTE),
        Row::unchecked("The capacitor on VBUS", "F").recommended(at_least(2.2e-6), RECOMMENDED),
        Row::unchecked("The capacitor on PMID", "F").recommended(at_least(10e-6), RECOMMENDED),
        Row::unchecked("The temperature in storage", "°C").absolute((-65.0, 150.0), ABSOLUTE),
    ];
    const CORNER: Corner = Corner {
        at_min: &[
            "k_ichg",
            "i_prechg_acc_23k2",
            "t_safety_fast",
            "t_safety_pre",
            "t_reg",
            "i_indpm_3a",
            "v_vbus_ovp_rise",
        ],
        at_max: &["r_dson_q1", "r_dson_q2", "r_dson_q3", "v_vbus_uvloz", "v_sleepz", "v_indpm_min", "v_bat_lowv_rise"],
    };

    fn check_connections(&self, case: &Case<Self>, review: &mut Review) {
        let (spec, r_ichg) = (&self.spec, self.r_ichg.at(case.levels));
        if r_ichg <= spec.r_ichg_short_fall || r_ichg >= spec.r_ichg_open_rise {
            let [r, least, most] = [r_ichg, R_ICHG_RECOMMENDED.0, R_ICHG_RECOMMENDED.1].map(|r| si(r, "Ω"));
            let message =
                format!("r_ichg is {r}, which the chip takes for an open or shorted pin. Use {least} to {most}.");
            review.error("current-pin", "SLUSFD7 8.3.4.4", message);
        }
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        let (spec, r_vset) = (&self.spec, self.r_vset.at(case.levels));
        let (least, most, v) = VOLTAGE_SETTINGS[usize::from(self.first_setting)];
        if !(least..=most).contains(&r_vset) {
            let message = format!(
                "r_vset is {}, between the chip's bands, so a real chip may pick another voltage than the model's \
                 {}. Use a short, 10 kΩ, 51 kΩ or an open pin.",
                si(r_vset, "Ω"),
                si(v, "V")
            );
            review.error("voltage-pin", "SLUSFD7 table 6-1", message);
        }
        check_fixed_ts(case, review, &self.ts, (spec.v_t3, spec.v_t1), "SLUSFD7 8.3.2.7");
        case.check_charger(review, ("r_ichg", "choose r_vset, which offers 3.6 to 4.2 V"), true, THERMISTOR_CURE);
    }
}
