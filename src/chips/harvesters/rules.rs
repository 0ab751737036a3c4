//! What can be wrong with a harvester's board, source and storage.

use super::MIN_OK_HYSTERESIS;
use crate::blocks::harvester::{Harvester, Variant};
use crate::components::{Battery, Capacitor, Element};
use crate::design::check::{ANY, Case, Corner, Rating, Review, Span, at_least};
use crate::design::{Device, si};

/// A divider that asks for more volts than this is open or shorted (assumed).
const V_ABSURD: f64 = 100.0;
/// A source that can be above VSTOR needs this impedance: see [`Rated::OVERVOLTAGE`].
const MIN_R_SOURCE: f64 = 20.0;

pub const CORNER: Corner =
    Corner { at_min: &[], at_max: &["v_in_cs", "v_stor_chgen", "vin_shutoff", "i_vstor", "i_in_bias"] };

/// The sections of a chip's datasheet that the rules cite.
pub trait Rated: Variant {
    const RECOMMENDED: &str;
    const ELECTRICAL: &str;
    const UNDERVOLTAGE: &str;
    const OVERVOLTAGE: &str;
    const VBAT_OK: &str;
    /// What to do about an undervoltage threshold that lets a battery go flat.
    const DISCHARGE_CURE: &str;
}

type Reading<V> = fn(&Harvester<V>, &Case<Harvester<V>>) -> f64;

pub const fn divider<V: Rated>(subject: &'static str, sum: Reading<V>, range: Span) -> Rating<Harvester<V>> {
    Rating::of("divider-sum", (subject, "Ω"), sum, "Scale the divider: less wastes current, and more feels leakage.")
        .recommended(range, V::RECOMMENDED)
}

/// Within its tolerance, a part of 4.7 µF may have a tenth less. The datasheets set no upper limit.
pub const fn capacitor<V: Rated>(subject: &'static str, farads: Reading<V>) -> Rating<Harvester<V>> {
    Rating::of("capacitor-value", (subject, "F"), farads, "Use at least 4.7 µF.")
        .recommended(at_least(4.23e-6), V::RECOMMENDED)
}

pub const fn reference_capacitor<V: Rated>() -> Rating<Harvester<V>> {
    let farads: Reading<V> = |chip, _| chip.mpp_ratio.map_or(f64::NAN, |_| chip.c_ref);
    Rating::of("capacitor-value", ("c_ref", "F"), farads, "Use 10 nF of low leakage.")
        .recommended((9e-9, 11e-9), V::RECOMMENDED)
}

pub const fn storage_capacitor<V: Rated>() -> Rating<Harvester<V>> {
    Rating::of("capacitor-value", ("The storage", "F"), c_bat, "Add capacitance, to smooth the charger's pulses.")
        .recommended(at_least(100e-6), V::RECOMMENDED)
}

pub const fn input_power<V: Rated>() -> Rating<Harvester<V>> {
    let cure = "Use a smaller source, or a resistor in series.";
    Rating::of("input-power", ("The input power", "W"), |_, it| it.stress.p_in, cure)
}

pub const fn ok_hysteresis<V: Rated>() -> Rating<Harvester<V>> {
    let volts: Reading<V> = |chip, _| chip.v_ok_rise - chip.v_ok_fall;
    Rating::of("setpoint-range", ("v_ok_rise less v_ok_fall", "V"), volts, "Raise r_ok3.")
        .recommended(at_least(MIN_OK_HYSTERESIS), V::ELECTRICAL)
}

/// NaN in place of the infinite value of a divider that is left out.
pub fn fitted(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

/// The capacitance on VBAT, which includes `c_stor` where the two pins are tied.
pub fn c_bat<V: Variant>(chip: &Harvester<V>, case: &Case<Harvester<V>>) -> f64 {
    match case.storage.map(|storage| &storage.element) {
        Some(Element::Capacitor(Capacitor { farads, .. })) => {
            farads + if chip.v_uv.is_none() { chip.c_stor } else { 0.0 }
        }
        _ => f64::NAN,
    }
}

fn check_order<V: Rated>(chip: &Harvester<V>, review: &mut Review) {
    let v_uv = chip.v_uv.unwrap_or(0.0);
    let v_close = v_uv + chip.spec.v_bat_uv_hyst;
    if v_uv <= chip.v_ov && v_close > chip.v_ov {
        let [v_close, v_ov] = [v_close, chip.v_ov].map(|v| si(v, "V"));
        let message = format!(
            "With its hysteresis the battery switch closes only at {v_close}, above v_ov at {v_ov}, so once open \
             it stays open. Raise v_ov, or lower v_uv."
        );
        review.error("threshold-order", V::UNDERVOLTAGE, message);
    }
    let mut ordered = |(low, v_low): (&str, f64), (high, v_high): (&str, f64), effect: &str| {
        if v_low > v_high {
            let [v_low, v_high] = [v_low, v_high].map(|v| si(v, "V"));
            let message = format!(
                "{low} is {v_low}, above {high} at {v_high}, so {effect}. Keep the order v_uv, v_ok_fall, \
                 v_ok_rise, v_ov."
            );
            review.error("threshold-order", V::ELECTRICAL, message);
        }
    };
    ordered(("v_uv", v_uv), ("v_ov", chip.v_ov), "the storage is never connected");
    if chip.v_ok_rise.is_finite() {
        ordered(("v_ok_rise", chip.v_ok_rise), ("v_ov", chip.v_ov), "VBAT_OK never rises");
        let effect = "the storage is cut off before VBAT_OK can warn the load";
        ordered(("v_uv", v_uv), ("v_ok_fall", chip.v_ok_fall), effect);
    }
}

fn check_storage<V: Rated>(chip: &Harvester<V>, case: &Case<Harvester<V>>, review: &mut Review)
where
    Harvester<V>: Device,
{
    let Some(storage) = case.storage else { return };
    case.check_charge_voltage(review, ("v_ov", chip.v_ov), "change r_ov1 or r_ov2");
    if let Some(most) = Harvester::<V>::rows().find(|row| row.key == "v_bat_accuracy").and_then(|row| row.max) {
        case.check_margin(review, ("v_ov", chip.v_ov / chip.spec.v_bat_accuracy * most), V::ELECTRICAL);
    }
    case.check_climate(review, ANY, "Cut the source off at such temperatures, or use a cell that is made for them.");
    case.check_rate(review, case.stress.i_out, "Limit the source");
    if let (Element::Battery(Battery { ocv, cells, .. }), None) = (&storage.element, storage.protector) {
        let v_empty = cells * ocv.table().1[0];
        if chip.v_uv.unwrap_or(0.0) < 0.9 * v_empty {
            let (cut, cure) = match chip.v_uv {
                Some(v_uv) => (format!("v_uv is {}", si(v_uv, "V")), V::DISCHARGE_CURE),
                None => ("nothing cuts it off".to_owned(), "Fit r_uv1 and r_uv2"),
            };
            let message = format!(
                "The battery is empty at {} and {cut}, so a long night discharges it too deeply. {cure}.",
                si(v_empty, "V")
            );
            review.warning("deep-discharge", V::UNDERVOLTAGE, message);
        }
    }
}

fn check_source<V: Rated>(chip: &Harvester<V>, case: &Case<Harvester<V>>, review: &mut Review) {
    let Some(source) = case.source else { return };
    let impedance = source.v_open / source.i_short;
    if source.v_highest > chip.v_ov && impedance < MIN_R_SOURCE {
        let message = format!(
            "The source reaches {}, above v_ov at {}, so the chip shorts its input when the storage is full. \
             That needs a source impedance above {}, and this one has {}. Put a resistor in series.",
            si(source.v_highest, "V"),
            si(chip.v_ov, "V"),
            si(MIN_R_SOURCE, "Ω"),
            si((impedance * 1e3).round() / 1e3, "Ω")
        );
        review.error("source-impedance", V::OVERVOLTAGE, message);
    } else if case.stress.v_in > chip.v_ov {
        let [v_in, v_ov] = [case.stress.v_in, chip.v_ov].map(|v| si(v, "V"));
        let message = format!(
            "The input is held at {v_in}, and v_ov must be above it, but is {v_ov}. Use a source of lower voltage."
        );
        review.warning("input-voltage", V::RECOMMENDED, message);
    }
}

pub fn check_connections<V: Rated>(chip: &Harvester<V>, review: &mut Review) {
    if chip.v_ov > V_ABSURD {
        let message = "VBAT_OV is all but grounded, so nothing stops the charge. Is r_ov1 shorted, or r_ov2 open?";
        review.error("voltage-pin", V::OVERVOLTAGE, message.to_owned());
    }
}

pub fn check<V: Rated>(chip: &Harvester<V>, case: &Case<Harvester<V>>, review: &mut Review)
where
    Harvester<V>: Device,
{
    check_order(chip, review);
    check_storage(chip, case, review);
    check_source(chip, case, review);
    if chip.v_ok_rise.is_infinite() && case.circuit.loads.iter().any(|load| load.gated) {
        let message = "A load is gated by VBAT_OK, which stays low without its divider. Give r_ok1, r_ok2 and r_ok3.";
        review.error("gate", V::VBAT_OK, message.to_owned());
    }
}
