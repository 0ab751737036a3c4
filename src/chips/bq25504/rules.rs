//! The ratings of the BQ25504, and what else can be wrong with its board and storage.

use super::Bq25504;
use super::harvester_rules::check_source;
use super::spec::{ELECTRICAL, MIN_OK_HYSTERESIS, MIN_V_UV, R_MPPT_SUM, R_THRESHOLD_SUM, V_OV_RECOMMENDED};
use crate::components::{Battery, Capacitor, Element};
use crate::design::Device;
use crate::design::check::{ANY, Case, Checks, Corner, Rating, Review, Span, at_least, at_most};
use crate::design::si;

const ABSOLUTE: &str = "SLUSAH0F 7.1";
pub(super) const RECOMMENDED: &str = "SLUSAH0F 7.3";
/// A divider that asks for more volts than this is open or shorted (assumed).
const V_ABSURD: f64 = 100.0;

type Row = Rating<Bq25504>;

/// NaN in place of the infinite value of a divider that is left out.
fn fitted(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

const fn divider(subject: &'static str, sum: fn(&Bq25504, &Case<Bq25504>) -> f64, range: Span) -> Row {
    Row::of("divider-sum", (subject, "Ω"), sum, "Scale the divider: less wastes current, and more feels leakage.")
        .recommended(range, RECOMMENDED)
}

/// Section 9.1.3 allows any more than the range of 7.3.
const fn capacitor(subject: &'static str, farads: fn(&Bq25504, &Case<Bq25504>) -> f64) -> Row {
    Row::of("capacitor-value", (subject, "F"), farads, "Use at least 4.7 µF.")
        .recommended(at_least(4.23e-6), RECOMMENDED)
}

/// The capacitance on VBAT, which includes `c_stor` where the two pins are tied.
fn c_bat(chip: &Bq25504, case: &Case<Bq25504>) -> f64 {
    match case.storage.map(|storage| &storage.element) {
        Some(Element::Capacitor(Capacitor { farads, .. })) => {
            farads + if chip.v_uv.is_none() { chip.c_stor } else { 0.0 }
        }
        _ => f64::NAN,
    }
}

fn check_order(chip: &Bq25504, review: &mut Review) {
    let v_uv = chip.v_uv.unwrap_or(0.0);
    let v_close = v_uv + chip.spec.v_bat_uv_hyst;
    if v_uv <= chip.v_ov && v_close > chip.v_ov {
        let [v_close, v_ov] = [v_close, chip.v_ov].map(|v| si(v, "V"));
        let message = format!(
            "With its hysteresis the battery switch closes only at {v_close}, above v_ov at {v_ov}, so once open \
             it stays open. Lower v_uv."
        );
        review.error("threshold-order", "SLUSAH0F 8.3.2", message);
    }
    let mut ordered = |(low, v_low): (&str, f64), (high, v_high): (&str, f64), effect: &str| {
        if v_low > v_high {
            let [v_low, v_high] = [v_low, v_high].map(|v| si(v, "V"));
            let message = format!(
                "{low} is {v_low}, above {high} at {v_high}, so {effect}. Keep the order v_uv, v_ok_fall, \
                 v_ok_rise, v_ov."
            );
            review.error("threshold-order", ELECTRICAL, message);
        }
    };
    ordered(("v_uv", v_uv), ("v_ov", chip.v_ov), "the storage is never connected");
    if chip.v_ok_rise.is_finite() {
        ordered(("v_ok_rise", chip.v_ok_rise), ("v_ov", chip.v_ov), "VBAT_OK never rises");
        let effect = "the storage is cut off before VBAT_OK can warn the load";
        ordered(("v_uv", v_uv), ("v_ok_fall", chip.v_ok_fall), effect);
    }
}

fn check_storage(chip: &Bq25504, case: &Case<Bq25504>, review: &mut Review) {
    let Some(storage) = case.storage else { return };
    case.check_charge_voltage(review, ("v_ov", chip.v_ov), "change r_ov1 or r_ov2");
    if let Some(most) = Bq25504::rows().find(|row| row.key == "v_bat_accuracy").and_then(|row| row.max) {
        case.check_margin(review, ("v_ov", chip.v_ov / chip.spec.v_bat_accuracy * most), ELECTRICAL);
    }
    case.check_climate(review, ANY, "Cut the source off at such temperatures, or use a cell that is made for them.");
    case.check_rate(review, case.stress.i_out, "Limit the source");
    if let (Element::Battery(Battery { ocv, cells, .. }), None) = (&storage.element, storage.protector) {
        let v_empty = cells * ocv.table().1[0];
        if chip.v_uv.unwrap_or(0.0) < 0.9 * v_empty {
            let (cut, cure) = match chip.v_uv {
                Some(v_uv) => (format!("v_uv is {}", si(v_uv, "V")), "Raise v_uv"),
                None => ("nothing cuts it off".to_owned(), "Fit r_uv1 and r_uv2"),
            };
            let message = format!(
                "The battery is empty at {} and {cut}, so a long night discharges it too deeply. {cure}.",
                si(v_empty, "V")
            );
            review.warning("deep-discharge", "SLUSAH0F 8.3.2", message);
        }
    }
}

impl Checks for Bq25504 {
    const RATINGS: &[Row] = &[
        Row::source_voltage().absolute(at_most(5.5), ABSOLUTE).recommended((0.13, 3.0), RECOMMENDED),
        Row::battery_voltage().absolute(at_most(5.5), ABSOLUTE).recommended(at_most(5.25), RECOMMENDED),
        Row::of(
            "input-power",
            ("The input power", "W"),
            |_, it| it.stress.p_in,
            "Use a smaller source, or a resistor in series.",
        )
        .absolute(at_most(0.4), ABSOLUTE)
        .recommended(at_most(0.3), RECOMMENDED),
        Row::pin("The voltage on VREF_SAMP", |chip, it| chip.v_ref.at(it.levels)).absolute(at_most(5.5), ABSOLUTE),
        Row::junction().absolute((-40.0, 125.0), ABSOLUTE).recommended((-40.0, 105.0), RECOMMENDED),
        Row::air().recommended((-40.0, 85.0), RECOMMENDED),
        Row::of("setpoint-range", ("v_ov", "V"), |chip, _| chip.v_ov, "Change r_ov1 or r_ov2.")
            .absolute(at_most(5.5), ABSOLUTE)
            .recommended(V_OV_RECOMMENDED, ELECTRICAL),
        Row::of("setpoint-range", ("v_uv", "V"), |chip, _| chip.v_uv.unwrap_or(f64::NAN), "Raise r_uv2.")
            .recommended(at_least(MIN_V_UV), ELECTRICAL),
        Row::of(
            "setpoint-range",
            ("v_ok_rise less v_ok_fall", "V"),
            |chip, _| chip.v_ok_rise - chip.v_ok_fall,
            "Raise r_ok3.",
        )
        .recommended(at_least(MIN_OK_HYSTERESIS), ELECTRICAL),
        divider("r_ov1 + r_ov2", |chip, _| fitted(chip.divider_sums[0]), R_THRESHOLD_SUM),
        divider("r_uv1 + r_uv2", |chip, _| fitted(chip.divider_sums[1]), R_THRESHOLD_SUM),
        divider("r_ok1 + r_ok2 + r_ok3", |chip, _| fitted(chip.divider_sums[2]), R_THRESHOLD_SUM),
        divider("r_oc1 + r_oc2", |chip, _| fitted(chip.divider_sums[3]), R_MPPT_SUM),
        Row::of("inductor-value", ("inductance", "H"), |chip, _| chip.boost.inductance, "Use 22 µH.")
            .recommended((19.8e-6, 24.2e-6), RECOMMENDED),
        Row::of(
            "capacitor-value",
            ("c_ref", "F"),
            |chip, _| chip.mpp_ratio.map_or(f64::NAN, |_| chip.c_ref),
            "Use 10 nF of low leakage.",
        )
        .recommended((9e-9, 11e-9), RECOMMENDED),
        capacitor("c_stor", |chip, _| chip.c_stor),
        capacitor("c_in", |chip, _| chip.c_in),
        Row::of("capacitor-value", ("The storage", "F"), c_bat, "Add capacitance, to smooth the charger's pulses.")
            .recommended(at_least(100e-6), RECOMMENDED),
        Row::unchecked("The voltage on every other pin", "V").absolute(at_most(5.5), ABSOLUTE),
        Row::unchecked("The temperature in storage", "°C").absolute((-65.0, 150.0), ABSOLUTE),
    ];
    const CORNER: Corner = Corner { at_min: &[], at_max: &["v_in_cs", "v_stor_chgen", "vin_shutoff", "i_vstor"] };

    fn check_connections(&self, _: &Case<Self>, review: &mut Review) {
        if self.v_ov > V_ABSURD {
            let message = "VBAT_OV is all but grounded, so nothing stops the charge. Is r_ov1 shorted, or r_ov2 open?";
            review.error("voltage-pin", "SLUSAH0F 8.3.3", message.to_owned());
        }
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        check_order(self, review);
        check_storage(self, case, review);
        check_source(self, case, review);
        if self.v_ok_rise.is_infinite() && case.circuit.loads.iter().any(|load| load.gated) {
            let message =
                "A load is gated by VBAT_OK, which stays low without its divider. Give r_ok1, r_ok2 and r_ok3.";
            review.error("gate", "SLUSAH0F 8.3.4", message.to_owned());
        }
    }
}
