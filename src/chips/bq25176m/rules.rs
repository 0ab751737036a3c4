//! The ratings of the BQ25176M, and what else can be wrong with its board.

use super::Bq25176m;
use super::board::detect_setting;
use super::spec::{R_ISET_RECOMMENDED, R_VSET_TOLERANCE, VOLTAGE_SETTINGS};
use crate::design::check::{Case, Checks, Corner, Rating, Review, at_least, at_most, check_iset};
use crate::design::si;

const ABSOLUTE: &str = "SLUSEV4 6.1";
const RECOMMENDED: &str = "SLUSEV4 6.3";

type Row = Rating<Bq25176m>;

impl Checks for Bq25176m {
    const RATINGS: &[Row] = &[
        Row::source_voltage().absolute(at_most(30.0), ABSOLUTE).recommended((3.0, 18.0), RECOMMENDED),
        Row::battery_voltage().absolute(at_most(13.0), ABSOLUTE).recommended(at_most(4.4), RECOMMENDED),
        Row::pin("The voltage on BIAS", |_, it| it.stress.pins[0]).absolute(at_most(5.5), ABSOLUTE),
        Row::output_current().recommended(at_most(0.8), RECOMMENDED),
        Row::junction().absolute((-40.0, 150.0), ABSOLUTE).recommended((-40.0, 125.0), RECOMMENDED),
        Row::of(
            "resistor-value",
            ("r_iset", "Ω"),
            |chip, it| chip.r_iset.at(it.levels),
            "Set a current of 10 to 800 mA.",
        )
        .recommended(R_ISET_RECOMMENDED, RECOMMENDED),
        Row::of("capacitor-value", ("c_out", "F"), |chip, _| chip.c_out, "Add capacitance.")
            .recommended(at_least(1e-6), RECOMMENDED),
        Row::unchecked("The voltage on ISET, VSET, PG and STAT", "V").absolute(at_most(5.5), ABSOLUTE),
        Row::unchecked("The current into PG and STAT", "A").absolute(at_most(5e-3), ABSOLUTE),
        Row::unchecked("The capacitor on IN", "F").recommended(at_least(1e-6), RECOMMENDED),
        Row::unchecked("The resistor on BIAS", "Ω").recommended((10e3, 10e3), RECOMMENDED),
        Row::unchecked("The drift of r_vset", "1/K").recommended(at_most(200e-6), RECOMMENDED),
        Row::unchecked("The temperature in storage", "°C").absolute((-65.0, 150.0), ABSOLUTE),
    ];
    const CORNER: Corner = Corner {
        at_min: &["k_iset", "i_bat_short", "v_in_ov", "i_term_acc_3k"],
        at_max: &[
            "r_on",
            "v_in_lowv",
            "v_sleepz",
            "v_in_dpm_min",
            "v_in_dpm_battrk",
            "v_bat_lowv",
            "i_q_out",
            "i_q_in",
        ],
    };

    fn check_connections(&self, case: &Case<Self>, review: &mut Review) {
        let (r_iset, r_vset) = (self.r_iset.at(case.levels), self.r_vset.at(case.levels));
        check_iset(review, r_iset, (self.spec.r_iset_short, R_ISET_RECOMMENDED.0), "SLUSEV4 7.3.1.1");
        if detect_setting(r_vset).is_none() {
            let message = format!(
                "r_vset is {}, which the chip takes for an open or shorted pin, so it does not charge. Use a value \
                 of table 7-1, from 18.2 to 100 kΩ.",
                si(r_vset, "Ω")
            );
            review.error("voltage-pin", "SLUSEV4 7.3.1.2", message);
        }
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        let r_vset = self.r_vset.at(case.levels);
        if let Some((listed, v, _)) = detect_setting(r_vset).map(|setting| VOLTAGE_SETTINGS[usize::from(setting)])
            && (r_vset / listed - 1.0).abs() > R_VSET_TOLERANCE + 1e-9
        {
            let (r, listed, v) = (si(r_vset, "Ω"), si(listed, "Ω"), si(v, "V"));
            let message = format!(
                "r_vset is {r}, more than 1 % from every value of table 7-1, so a real chip may pick another voltage \
                 than the model's {v}. Use {listed}."
            );
            review.warning("voltage-pin", RECOMMENDED, message);
        }
        let ts_cure = "Disable the chip at such temperatures, with a Signal in pins.";
        case.check_charger(review, ("r_iset", "choose r_vset, which offers 3.5 to 4.4 V"), false, ts_cure);
    }
}
