//! The ratings of the BQ24050 and BQ24052, and what else can be wrong with their board.

use super::Bq2405x;
use super::spec::{R_ISET_RECOMMENDED, R_PRE_TERM_RECOMMENDED};
use crate::design::check::{
    Case, Checks, Corner, Rating, Review, Severity, THERMISTOR_CURE, at_least, at_most, check_iset,
};
use crate::design::si;
use crate::model::{Chip, Drive};

const ABSOLUTE: &str = "SLUS940D 6.1";
const RECOMMENDED: &str = "SLUS940D 6.3";
const TS: &str = "SLUS940D 7.3.11";
/// What TS of a BQ24050 and a BQ24052 may have on it without reading as missing: 6.3.
const R_TS: [(f64, f64); 2] = [(1.66e3, 258e3), (24e3, 885e3)];

/// The battery's temperature at which the thermistor network puts `v` on TS.
fn temp_at<const K: u8>(chip: &Bq2405x<K>, v: f64) -> f64 {
    // The pin's current folds back, so bisect for the resistance.
    let (low, high) = (0..60).fold((1.0_f64, 1e9_f64), |(low, high), _| {
        let middle = (low * high).sqrt();
        if chip.ts_voltage(middle, chip.spec.i_ntc) < v { (middle, high) } else { (low, middle) }
    });
    chip.ts.window(low, high).next().map_or(f64::NAN, |(_, temp)| temp)
}

/// The zones beside the window that every charger has.
fn check_thermistor<const K: u8>(chip: &Bq2405x<K>, case: &Case<Bq2405x<K>>, review: &mut Review) {
    let (spec, (least, most)) = (&chip.spec, case.temp_battery);
    let [cold, cool, warm, hot, missing, found] =
        [spec.v_ts_0c, spec.v_ts_10c, spec.v_ts_45c, spec.v_ts_60c, spec.v_ttdm, spec.v_ttdm - spec.v_hys_ttdm]
            .map(|v| temp_at(chip, v));
    let lowered = si(spec.v_o_ht_reg, "V");
    // A pack that is plugged in meets a chip that has already found its thermistor missing.
    let (limit, which) = if case.is_removable { (found, "of a pack that is plugged in ") } else { (missing, "") };
    if least < limit {
        let message = format!(
            "The battery gets as cold as {least:.1} °C. Below {limit:.1} °C the chip takes the thermistor {which}for \
             missing, and charges with no termination or timer. Fit an r_ts of at most {} beside it.",
            si(R_TS[usize::from(K != 10)].1, "Ω")
        );
        review.add(if most < limit { Severity::Error } else { Severity::Warning }, "ts-network", TS, message);
    } else if least > temp_at(chip, spec.v_ts_en) {
        let message = format!(
            "At {least:.1} °C the thermistor holds TS so low that the chip is disabled. This chip is made for a \
             thermistor of {K} kΩ."
        );
        review.error("ts-network", TS, message);
    } else if cold.is_infinite() && warm.is_finite() {
        let message = format!(
            "With so low an r_ts beside the thermistor, TS never reads as too cold. From {warm:.1} °C it reads as \
             warm, and the chip charges only to {lowered}. Raise r_ts."
        );
        review.warning("ts-zones", TS, message);
    } else if cold <= least && most < cool {
        let message = format!("The battery stays below {cool:.1} °C, where the chip halves the current.");
        review.note("ts-zones", TS, format!("{message} Allow twice the time."));
    } else if warm < least && most <= hot {
        let message = format!("The battery stays above {warm:.1} °C, where the chip charges only to {lowered}.");
        review.note("ts-zones", TS, format!("{message} Keep it cooler to fill it."));
    }
}

/// TS with `r_ts` alone.
fn check_fixed_ts<const K: u8>(chip: &Bq2405x<K>, case: &Case<Bq2405x<K>>, review: &mut Review) {
    let (spec, v_ts) = (&chip.spec, chip.inputs(case.levels, &case.start).v_ts[0]);
    let (severity, effect) = match v_ts {
        v if v > spec.v_ttdm => (Severity::Warning, "turns termination and the charge timer off"),
        v if v > spec.v_ts_0c => (Severity::Error, "reads as too cold to charge"),
        v if v > spec.v_ts_10c => (Severity::Warning, "reads as cool and halves the current"),
        v if v > spec.v_ts_45c => return,
        v if v > spec.v_ts_60c => (Severity::Warning, "reads as warm and lowers the regulation voltage"),
        v if v > spec.v_ts_en => (Severity::Error, "reads as too hot to charge"),
        _ => (Severity::Error, "disables the chip"),
    };
    let (r, v) = (si(chip.ts.resistance(&case.start), "Ω"), si(v_ts, "V"));
    let message = format!("r_ts is {r} and puts {v} on TS, which {effect}. Without a thermistor, use {K} kΩ.");
    review.add(severity, "ts-network", TS, message);
}

/// Battery detection finds the socket empty if its sink can pull OUT down to the lower level in time: 7.3.15.
fn check_detection<const K: u8>(chip: &Bq2405x<K>, review: &mut Review) {
    let spec = &chip.spec;
    let most = spec.i_bd_sink * spec.t_dgl_reg / (spec.v_reg_bd - spec.v_bd_lo);
    if chip.c_out > most {
        let [c_out, most] = [chip.c_out, most].map(|c| si(c, "F"));
        let message = format!("c_out is {c_out}, and the chip takes more than {most} for a battery. Use 1 to 10 µF.");
        review.warning("detection", "SLUS940D 7.3.15", message);
    }
}

impl<const K: u8> Checks for Bq2405x<K> {
    const RATINGS: &[Rating<Self>] = &[
        Rating::source_voltage().absolute(at_most(30.0), ABSOLUTE).recommended((4.45, 6.45), RECOMMENDED),
        Rating::battery_voltage().absolute(at_most(7.0), ABSOLUTE),
        Rating::pin("The voltage on D+ and D-", |_, it| it.stress.pins[0]).absolute(at_most(7.0), ABSOLUTE),
        Rating::pin("The voltage on ISET2", |_, it| it.stress.pins[1]).absolute(at_most(7.0), ABSOLUTE),
        Rating::pin("The voltage on TS", |_, it| it.stress.pins[2]).absolute(at_most(7.0), ABSOLUTE),
        Rating::input_current().absolute(at_most(1.25), ABSOLUTE).recommended(at_most(1.0), RECOMMENDED),
        Rating::output_current().absolute(at_most(1.25), ABSOLUTE).recommended(at_most(1.0), RECOMMENDED),
        Rating::junction().absolute((-40.0, 150.0), ABSOLUTE).recommended((0.0, 125.0), RECOMMENDED),
        Rating::of(
            "resistor-value",
            ("r_iset", "Ω"),
            |chip: &Self, it| chip.r_iset.at(it.levels),
            "Set a current of 10 mA to 1 A.",
        )
        .recommended(R_ISET_RECOMMENDED, RECOMMENDED),
        Rating::of(
            "resistor-value",
            ("r_pre_term", "Ω"),
            |chip: &Self, it| Some(chip.r_pre_term.at(it.levels)).filter(|r| r.is_finite()).unwrap_or(f64::NAN),
            "Stay inside it, or leave the pin open for 10 % termination.",
        )
        .recommended(R_PRE_TERM_RECOMMENDED, RECOMMENDED),
        Rating::of("capacitor-value", ("c_out", "F"), |chip: &Self, _| chip.c_out, "Add capacitance.")
            .recommended(at_least(1e-6), "SLUS940D 5"),
        Rating::unchecked("The thermistor, whose zones have findings of their own", "Ω")
            .recommended(R_TS[(K != 10) as usize], RECOMMENDED),
        Rating::unchecked("The voltage on PRE-TERM, ISET and CHG", "V").absolute(at_most(7.0), ABSOLUTE),
        Rating::unchecked("The current into CHG", "A").absolute(at_most(15e-3), ABSOLUTE),
        Rating::unchecked("The temperature in storage", "°C").absolute((-65.0, 150.0), ABSOLUTE),
    ];
    const CORNER: Corner = Corner {
        at_min: &["k_iset", "prechg", "i_out_sc", "t_prechg", "i_in_usb_100", "i_in_usb_500", "v_ovp", "term"],
        at_max: &["v_do", "uvlo", "v_in_dt", "v_in_dpm", "v_lowv", "k_pre_chg", "k_term", "i_cc"],
    };

    fn check_connections(&self, case: &Case<Self>, review: &mut Review) {
        let limits = (self.spec.r_iset_short, R_ISET_RECOMMENDED.0);
        check_iset(review, self.r_iset.at(case.levels), limits, "SLUS940D 7.3.10");
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        // What a forced TS does shows in the runs. Only one that starts low is taken to be let go later.
        let [.., ts_pin] = case.start.pins;
        let is_forced = ts_pin != Drive::Named(0) && !self.is_switched_off(case.start.pins);
        match (ts_pin == Drive::Named(0), self.ts.may_change()) {
            (true, false) => check_fixed_ts(self, case, review),
            (_, true) if !is_forced => check_thermistor(self, case, review),
            _ => {}
        }
        check_detection(self, review);
        let ts_cure = if is_forced { "Leave TS to a thermistor." } else { THERMISTOR_CURE };
        case.check_charger(review, ("r_iset", "this chip has no other, so choose another chip"), !is_forced, ts_cure);
    }
}
