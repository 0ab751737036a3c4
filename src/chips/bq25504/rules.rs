//! The ratings of the BQ25504, and what else can be wrong with its board and storage.

use super::Bq25504;
use super::board::Own;
use super::spec::{ELECTRICAL, MIN_V_UV, R_THRESHOLD_SUM, V_OV_RECOMMENDED};
use crate::chips::harvesters::R_MPPT_SUM;
use crate::chips::harvesters::rules::{self, Rated, capacitor, divider, fitted};
use crate::design::check::{Case, Checks, Corner, Rating, Review, at_least, at_most};

const ABSOLUTE: &str = "SLUSAH0F 7.1";
const RECOMMENDED: &str = "SLUSAH0F 7.3";

type Row = Rating<Bq25504>;

impl Rated for Own {
    const RECOMMENDED: &str = RECOMMENDED;
    const ELECTRICAL: &str = ELECTRICAL;
    const UNDERVOLTAGE: &str = "SLUSAH0F 8.3.2";
    const OVERVOLTAGE: &str = "SLUSAH0F 8.3.3";
    const VBAT_OK: &str = "SLUSAH0F 8.3.4";
    const DISCHARGE_CURE: &str = "Raise v_uv";
}

impl Checks for Bq25504 {
    const RATINGS: &[Row] = &[
        Row::source_voltage().absolute(at_most(5.5), ABSOLUTE).recommended((0.13, 3.0), RECOMMENDED),
        Row::battery_voltage().absolute(at_most(5.5), ABSOLUTE).recommended(at_most(5.25), RECOMMENDED),
        rules::input_power().absolute(at_most(0.4), ABSOLUTE).recommended(at_most(0.3), RECOMMENDED),
        Row::pin("The voltage on VREF_SAMP", |chip, it| chip.v_ref.at(it.levels)).absolute(at_most(5.5), ABSOLUTE),
        Row::junction().absolute((-40.0, 125.0), ABSOLUTE).recommended((-40.0, 105.0), RECOMMENDED),
        Row::air().recommended((-40.0, 85.0), RECOMMENDED),
        Row::of("setpoint-range", ("v_ov", "V"), |chip, _| chip.v_ov, "Change r_ov1 or r_ov2.")
            .absolute(at_most(5.5), ABSOLUTE)
            .recommended(V_OV_RECOMMENDED, ELECTRICAL),
        Row::of("setpoint-range", ("v_uv", "V"), |chip, _| chip.v_uv.unwrap_or(f64::NAN), "Raise r_uv2.")
            .recommended(at_least(MIN_V_UV), ELECTRICAL),
        rules::ok_hysteresis(),
        divider("r_ov1 + r_ov2", |chip, _| fitted(chip.divider_sums[0]), R_THRESHOLD_SUM),
        divider("r_uv1 + r_uv2", |chip, _| fitted(chip.divider_sums[1]), R_THRESHOLD_SUM),
        divider("r_ok1 + r_ok2 + r_ok3", |chip, _| fitted(chip.divider_sums[2]), R_THRESHOLD_SUM),
        divider("r_oc1 + r_oc2", |chip, _| fitted(chip.divider_sums[3]), R_MPPT_SUM),
        Row::of("inductor-value", ("inductance", "H"), |chip, _| chip.boost.inductance, "Use 22 µH.")
            .recommended((19.8e-6, 24.2e-6), RECOMMENDED),
        rules::reference_capacitor(),
        capacitor("c_stor", |chip, _| chip.c_stor),
        capacitor("c_in", |chip, _| chip.c_in),
        rules::storage_capacitor(),
        Row::unchecked("The voltage on every other pin", "V").absolute(at_most(5.5), ABSOLUTE),
        Row::unchecked("The temperature in storage", "°C").absolute((-65.0, 150.0), ABSOLUTE),
    ];
    const CORNER: Corner = rules::CORNER;

    fn check_connections(&self, _: &Case<Self>, review: &mut Review) {
        rules::check_connections(self, review);
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        rules::check(self, case, review);
    }
}
