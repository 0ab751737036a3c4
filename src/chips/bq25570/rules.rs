//! The ratings of the BQ25570, and what can be wrong with its buck converter.

use super::Bq25570;
use super::board::Own;
use super::spec::{BUCK, ELECTRICAL, MIN_HEADROOM, MIN_V_OUT, R_THRESHOLD_SUM, V_DELTA, V_OV_RECOMMENDED};
use crate::blocks::PfmBuck;
use crate::blocks::harvester::{Enable, Variant};
use crate::chips::harvesters::R_MPPT_SUM;
use crate::chips::harvesters::rules::{self, Rated, capacitor, divider, fitted};
use crate::design::check::{Case, Checks, Corner, Rating, Review, at_least, at_most};
use crate::design::si;

const ABSOLUTE: &str = "SLUSBH2G 6.1";
const RECOMMENDED: &str = "SLUSBH2G 6.3";

type Row = Rating<Bq25570>;

impl Rated for Own {
    const RECOMMENDED: &str = RECOMMENDED;
    const ELECTRICAL: &str = ELECTRICAL;
    const UNDERVOLTAGE: &str = "SLUSBH2G 7.3.2";
    const OVERVOLTAGE: &str = "SLUSBH2G 7.3.3";
    const VBAT_OK: &str = "SLUSBH2G 7.3.4";
    const DISCHARGE_CURE: &str = "That threshold is fixed, so use a cell with a protector";
}

/// NaN for a board without the buck converter.
fn of_buck(chip: &Bq25570, value: fn(&PfmBuck) -> f64) -> f64 {
    chip.own.buck.as_ref().map_or(f64::NAN, value)
}

fn check_rail(chip: &Bq25570, case: &Case<Bq25570>, review: &mut Review) {
    let Some(load) = case.circuit.loads.iter().filter(|load| load.is_on_rail).max_by(|a, b| a.v_on.total_cmp(&b.v_on))
    else {
        return;
    };
    let Some(buck) = chip.own.buck else {
        let message = "A load is on VOUT, which stays at 0 V without its divider. Give r_out1 and r_out2.";
        return review.error("voltage-pin", "SLUSBH2G 7.3.6", message.to_owned());
    };
    if load.v_on >= buck.v_out {
        let [v_on, v_out] = [load.v_on, buck.v_out].map(|v| si(v, "V"));
        let message = format!(
            "A load on VOUT starts only above {v_on}, and v_out is {v_out}. Lower its v_on and v_off, or raise v_out."
        );
        review.error("load-threshold", "the circuit's own values", message);
    }
    let follows_ok = chip.own.controls(case.start.pins).buck == Enable::WithVbatOk;
    if follows_ok && chip.v_ok_rise.is_infinite() {
        let message = "VOUT_EN is tied to VBAT_OK, which stays low without its divider. Give r_ok1, r_ok2 and r_ok3.";
        review.error("gate", Own::VBAT_OK, message.to_owned());
    }
}

impl Checks for Bq25570 {
    const RATINGS: &[Row] = &[
        Row::source_voltage().absolute(at_most(5.5), ABSOLUTE).recommended((0.1, 5.1), RECOMMENDED),
        Row::battery_voltage().absolute(at_most(5.5), ABSOLUTE),
        rules::input_power().absolute(at_most(0.51), ABSOLUTE).recommended(at_most(0.4), RECOMMENDED),
        Row::pin("The voltage on EN", |_, it| it.stress.pins[0]).absolute(at_most(5.5), ABSOLUTE),
        Row::pin("The voltage on VOUT_EN", |_, it| it.stress.pins[1]).absolute(at_most(5.5), ABSOLUTE),
        Row::junction().absolute((-40.0, 125.0), ABSOLUTE).recommended((-40.0, 105.0), RECOMMENDED),
        Row::air().recommended((-40.0, 85.0), RECOMMENDED),
        Row::of("setpoint-range", ("v_ov", "V"), |chip, _| chip.v_ov, "Change r_ov1 or r_ov2.")
            .absolute(at_most(5.5), ABSOLUTE)
            .recommended(V_OV_RECOMMENDED, ELECTRICAL),
        Row::of(
            "input-voltage",
            ("v_ov less the input's voltage", "V"),
            |chip, it| chip.v_ov - it.stress.v_in,
            "Use a source of lower voltage.",
        )
        .recommended(at_least(V_DELTA), ELECTRICAL),
        Row::of("setpoint-range", ("v_out", "V"), |chip, _| of_buck(chip, |buck| buck.v_out), "Raise r_out2.")
            .recommended(at_least(MIN_V_OUT), BUCK),
        Row::of(
            "setpoint-range",
            ("v_ov less v_out", "V"),
            |chip, _| chip.v_ov - of_buck(chip, |buck| buck.v_out),
            "Lower r_out2, since the buck converter only steps down.",
        )
        .recommended(at_least(MIN_HEADROOM), BUCK),
        rules::ok_hysteresis(),
        divider("r_ov1 + r_ov2", |chip, _| fitted(chip.divider_sums[0]), R_THRESHOLD_SUM),
        divider("r_out1 + r_out2", |chip, _| fitted(chip.divider_sums[1]), R_THRESHOLD_SUM),
        divider("r_ok1 + r_ok2 + r_ok3", |chip, _| fitted(chip.divider_sums[2]), R_THRESHOLD_SUM),
        divider("r_oc1 + r_oc2", |chip, _| fitted(chip.divider_sums[3]), R_MPPT_SUM),
        Row::of("inductor-value", ("inductance", "H"), |chip, _| chip.boost.inductance, "Use 22 µH.")
            .recommended(at_least(19.8e-6), RECOMMENDED),
        Row::of(
            "inductor-value",
            ("inductance_buck", "H"),
            |chip, _| of_buck(chip, |buck| buck.inductance),
            "Use 10 µH.",
        )
        .recommended(at_least(4.7e-6), RECOMMENDED),
        rules::reference_capacitor(),
        capacitor("c_stor", |chip, _| chip.c_stor),
        capacitor("c_in", |chip, _| chip.c_in),
        Row::of("capacitor-value", ("c_out", "F"), |chip, _| of_buck(chip, |buck| buck.c_out), "Use 22 µF.")
            .recommended(at_least(10e-6), RECOMMENDED),
        rules::storage_capacitor(),
        Row::unchecked("The voltage on every other pin", "V").absolute(at_most(5.5), ABSOLUTE),
        Row::unchecked("The temperature in storage", "°C").absolute((-65.0, 150.0), ABSOLUTE),
    ];
    const CORNER: Corner = Corner { at_min: &["i_out_max"], ..rules::CORNER };

    fn check_connections(&self, _: &Case<Self>, review: &mut Review) {
        rules::check_connections(self, review);
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        rules::check(self, case, review);
        check_rail(self, case, review);
    }
}
