//! The ratings of the BQ24650, and what else can be wrong with its board.

use super::Bq24650;
use super::design;
use super::spec::{ELECTRICAL, MAX_I_CHARGE, MAX_RIPPLE, RESONANCE, V_BAT_RECOMMENDED, V_IN_RECOMMENDED};
use crate::design::check::{Case, Checks, Corner, Rating, Review, Severity, THERMISTOR_CURE, at_most, check_fixed_ts};
use crate::design::{Varies, about, si, sizing};
use crate::model::Chip;

const ABSOLUTE: &str = "SLUSA75A 7.1";
const RECOMMENDED: &str = "SLUSA75A 7.3";
const USUAL_PARTS: &str = "assumed: the usual ratings of such parts";
const FET_CURE: &str = "Choose a FET that loses less, or lower theta_fet with more copper.";
/// A divider that asks for more volts than this, or a sense resistor outside these ohms, is open or shorted (assumed).
const V_ABSURD: f64 = 1e3;
const R_SR_SOUND: (f64, f64) = (2e-4, 1e3);
/// The shares by which a pin's leakage may move `v_reg` and `v_mpp` without a finding (assumed: a little over twice
/// what it does in table 3).
const LEAKAGE_SHARES: [f64; 2] = [0.01, 0.07];
/// The ripple is noted from this multiple of the usual (assumed: table 3 itself gives 50 % from 24 V).
const RIPPLE_MARGIN: f64 = 1.5;
/// The parts beside the chip, each with the index of its thermal resistance and the losses that heat it.
const HOT_PARTS: [(&str, usize, &[&str]); 4] = [
    ("high_fet", 0, &["high_side", "switching"]),
    ("low_fet", 0, &["low_side", "body_diode"]),
    ("diode", 1, &["input_path"]),
    ("inductor", 2, &["inductor"]),
];

type Row = Rating<Bq24650>;

/// The highest voltage on MPPSET: a forced one, or the divider's with the source at open circuit.
fn v_mppset(chip: &Bq24650, case: &Case<Bq24650>) -> f64 {
    let divider = chip.mppset(case.levels, case.stress.temp_air.1, None);
    let divided = divider.share * case.stress.v_source.1 + divider.offset;
    if case.stress.pins[0].is_nan() { divided } else { case.stress.pins[0] }
}

const fn hot_part(subject: &'static str, temp: fn(&Bq24650, &Case<Bq24650>) -> f64, cure: &'static str) -> Row {
    Row::of("part-temperature", (subject, "°C"), temp, cure)
        .absolute(at_most(150.0), USUAL_PARTS)
        .recommended(at_most(125.0), USUAL_PARTS)
}

fn check_filter(chip: &Bq24650, case: &Case<Bq24650>, review: &mut Review) {
    let spec = &chip.spec;
    let resonance = sizing::resonant_frequency(chip.converter.inductance, chip.c_out);
    if !(RESONANCE.0..=RESONANCE.1).contains(&resonance) {
        let [shown, least, most] = [resonance, RESONANCE.0, RESONANCE.1].map(|f| si(f, "Hz"));
        let c_out = about(chip.c_out * resonance.powi(2) / (RESONANCE.0 * RESONANCE.1), "F");
        let message = format!(
            "The resonance of inductance and c_out is {shown}, outside the recommended {least} to {most}. The loop \
             may be unstable. With this inductor, make c_out {c_out}."
        );
        let excess = (resonance / resonance.clamp(RESONANCE.0, RESONANCE.1) - 1.0).abs();
        review.add(Severity::of_excess(excess), "resonance", "SLUSA75A 8.3.19", message);
    }
    let most = sizing::detection_capacitance(chip.gain, spec.i_discharge, spec.t_discharge);
    if chip.c_out > most {
        let [c_out, most] = [chip.c_out, most].map(|c| si(c, "F"));
        let message = format!("c_out is {c_out}, and the chip takes more than {most} for a battery. Use less.");
        review.warning("detection", "SLUSA75A 8.3.21", message);
    }
    let (v_in, i_charge) = (case.stress.v_in, case.setpoint("i_charge"));
    let ripple = design::ripple_flux(chip, v_in) / chip.converter.inductance;
    if ripple > RIPPLE_MARGIN * MAX_RIPPLE * i_charge && case.stress.i_out > 0.9 * i_charge {
        let message = format!(
            "From {} the inductor's ripple is up to {}, or {:.0} % of the charge current, where 20 to 40 % is \
             usual. Use a larger inductor, or one that saturates above {}.",
            si(v_in, "V"),
            si(ripple, "A"),
            100.0 * ripple / i_charge,
            si(i_charge + 0.5 * ripple, "A")
        );
        review.note("ripple", "SLUSA75A 9.2.2.1", message);
    }
}

/// By how many volts the most leakage of its pin raises `v_reg` and `v_mpp`.
pub(super) fn leakage_shifts(chip: &Bq24650, levels: &[f64]) -> [(&'static str, f64); 2] {
    let divider = chip.mppset(levels, 0.0, None);
    let uppers = [
        ("v_reg", (1.0 - 1.0 / chip.gain) / chip.feedback_conductance[0]),
        ("v_mpp", (1.0 - divider.share) / divider.conductance),
    ];
    let leaks = Bq24650::spread().leaks;
    uppers.map(|(name, ohms)| (name, ohms * leaks.iter().find(|leak| leak.0 == name).map_or(0.0, |leak| leak.2)))
}

fn check_leakage(chip: &Bq24650, case: &Case<Bq24650>, review: &mut Review) {
    let dividers = [("VFB", "r1 and r2", Severity::Warning), ("MPPSET", "r3 and r4", Severity::Note)];
    for (((name, shift), share), (pin, parts, severity)) in
        leakage_shifts(chip, case.levels).into_iter().zip(LEAKAGE_SHARES).zip(dividers)
    {
        let most = share * case.setpoint(name);
        if shift > most {
            let message = format!(
                "The leakage of {pin} can raise {name} by {}, or {:.1} %. Divide {parts} by {} or more.",
                si(shift, "V"),
                100.0 * shift / case.setpoint(name),
                (shift / most).ceil()
            );
            review.add(severity, "pin-leakage", ELECTRICAL, message);
        }
    }
}

fn check_float(chip: &Bq24650, case: &Case<Bq24650>, review: &mut Review) {
    let (Some(window), Some(storage)) = (case.window(), case.storage) else { return };
    let each = case.setpoint("v_reg") / storage.cells();
    if !chip.terminates && each > window.float {
        let message = format!(
            "With term_en=False each {} cell is held at {} for good, and above {} that ages it. Lower v_reg, or \
             let the charge end.",
            window.name,
            si(each, "V"),
            si(window.float, "V")
        );
        review.warning("float", "SLUSA75A 8.3.5", message);
    }
}

impl Checks for Bq24650 {
    const RATINGS: &[Row] = &[
        Row::source_voltage().absolute(at_most(33.0), ABSOLUTE).recommended(V_IN_RECOMMENDED, "SLUSA75A 7.3 and 10"),
        Row::battery_voltage().absolute(at_most(33.0), ABSOLUTE).recommended(at_most(28.0), RECOMMENDED),
        Row::pin("The voltage on PH", |_, it| it.stress.v_in)
            .absolute(at_most(36.0), ABSOLUTE)
            .recommended(at_most(30.0), RECOMMENDED),
        Row::pin("The voltage on BTST and HIDRV", |chip, it| it.stress.v_in + chip.spec.v_regn_reg)
            .absolute(at_most(39.0), ABSOLUTE)
            .recommended(at_most(34.0), RECOMMENDED),
        Row::pin("The voltage on VFB", |chip, it| it.stress.v_bat / chip.gain)
            .absolute(at_most(16.0), ABSOLUTE)
            .recommended(at_most(14.0), RECOMMENDED),
        Row::pin("The voltage on MPPSET", v_mppset)
            .absolute(at_most(7.0), ABSOLUTE)
            .recommended(at_most(6.5), RECOMMENDED),
        Row::pin("The voltage from SRP to SRN", |chip, it| it.stress.i_out * chip.r_sr)
            .absolute((-0.5, 0.5), ABSOLUTE)
            .recommended((-0.2, 0.2), RECOMMENDED),
        Row::junction().absolute((-40.0, 155.0), ABSOLUTE).recommended((-40.0, 125.0), RECOMMENDED),
        Row::of("setpoint-range", ("v_reg", "V"), |_, it| it.setpoint("v_reg"), "Lower r2.")
            .absolute(at_most(33.0), ABSOLUTE)
            .recommended(at_most(V_BAT_RECOMMENDED.1), ELECTRICAL),
        Row::of(
            "setpoint-range",
            ("v_mpp", "V"),
            |_, it| it.setpoint("v_mpp"),
            "Choose r3 and r4 for the panel's maximum-power voltage.",
        )
        .recommended(V_IN_RECOMMENDED, "SLUSA75A 7.3 and 10"),
        Row::of("output-current", ("i_charge", "A"), |_, it| it.setpoint("i_charge"), "Raise r_sr.")
            .recommended(at_most(MAX_I_CHARGE), "SLUSA75A table 1"),
        Row::of(
            "regulator-load",
            ("The current that the FETs' gates draw from REGN", "A"),
            |chip, _| chip.converter.q_gate * chip.converter.frequency,
            "REGN may limit it, and the gate drive then sags. Use FETs with less gate charge.",
        )
        .recommended(at_most(40e-3), ELECTRICAL),
        hot_part("The high-side FET", |_, it| it.stress.temp_part("high_fet"), FET_CURE),
        hot_part("The low-side FET", |_, it| it.stress.temp_part("low_fet"), FET_CURE),
        hot_part("The input diode", |_, it| it.stress.temp_part("diode"), "Lower v_diode or theta_diode."),
        hot_part("The inductor", |_, it| it.stress.temp_part("inductor"), "Lower r_inductor or theta_inductor."),
        Row::unchecked("The voltage on STAT1 and STAT2", "V")
            .absolute(at_most(33.0), ABSOLUTE)
            .recommended(at_most(28.0), RECOMMENDED),
        Row::unchecked("The voltage on REGN, LODRV, TS and TERM_EN", "V")
            .absolute(at_most(7.0), ABSOLUTE)
            .recommended(at_most(6.5), RECOMMENDED),
        Row::unchecked("The voltage on VREF", "V")
            .absolute(at_most(3.6), ABSOLUTE)
            .recommended(at_most(3.3), RECOMMENDED),
        Row::unchecked("The temperature in storage", "°C").absolute((-55.0, 155.0), ABSOLUTE),
    ];
    const CORNER: Corner = Corner {
        at_min: &["v_ireg_chg", "v_prechg", "v_termchg", "v_acov"],
        at_max: &["v_sleep_fall", "v_mppset", "v_lowv", "i_ac_bias", "i_ac_done", "i_ac_disabled"],
    };

    fn check_connections(&self, case: &Case<Self>, review: &mut Review) {
        if case.setpoint("v_reg") > V_ABSURD {
            let message =
                "VFB is all but grounded, so nothing limits the battery's voltage. Is r1 shorted, or r2 open?";
            review.error("voltage-pin", "SLUSA75A 8.3.1", message.to_owned());
        }
        if case.setpoint("v_mpp") > V_ABSURD {
            let message = "MPPSET is all but grounded, which disables the charge. Is r4 shorted, or r3 open?";
            review.error("disabled", "SLUSA75A 8.3.7", message.to_owned());
        }
        if !(R_SR_SOUND.0..=R_SR_SOUND.1).contains(&self.r_sr) {
            let effect = if self.r_sr < R_SR_SOUND.0 {
                "shorted, so nothing limits the current"
            } else {
                "open, so no current flows"
            };
            let message =
                format!("r_sr is all but {effect}. Use {} over the charge current.", si(self.spec.v_ireg_chg, "V"));
            review.error("current-pin", "SLUSA75A 8.3.3", message);
        }
    }

    fn check(&self, case: &Case<Self>, review: &mut Review) {
        check_filter(self, case, review);
        check_leakage(self, case, review);
        check_fixed_ts(case, review, &self.ts, (self.spec.v_htf, self.spec.v_ltf), "SLUSA75A 8.3.17");
        check_float(self, case, review);
        case.check_charger(review, ("r_sr", "change r1 or r2"), true, THERMISTOR_CURE);
    }

    fn part_rises(&self, losses: &[f64]) -> Vec<(&'static str, f64)> {
        let watts = |names: &[&str]| -> f64 {
            Self::LOSS_PARTS.iter().zip(losses).filter(|(name, _)| names.contains(name)).map(|(_, watts)| watts).sum()
        };
        HOT_PARTS.iter().map(|&(name, theta, heaters)| (name, self.theta_parts[theta] * watts(heaters))).collect()
    }
}
