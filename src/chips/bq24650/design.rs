//! Choosing the parts of a BQ24650: SLUSA75A 9.2.2.

use super::Bq24650;
use super::rules;
use super::spec::{ELECTRICAL, MAX_I_CHARGE, MAX_RIPPLE, R_SR_LISTED, RESONANCE, V_BAT_RECOMMENDED, V_IN_RECOMMENDED};
use crate::design::selection::{Choices, Designs, Network, Series, Slot, Target};
use crate::design::{si, sizing};
use crate::error::{Result, refuse};
use crate::params::{Range, Row};

const SLOPE: &str = "v_mpp_per_kelvin";
const INPUT: Range = Range::new(V_IN_RECOMMENDED.0, V_IN_RECOMMENDED.1, "V");
/// The share of error that is as bad as an ampere through the divider of VFB and that of MPPSET (assumed, so that the
/// 100 kΩ and 36 kΩ of table 3 are the best balance: 0.4 % for 21 µA, and 2.8 % for 33 µA).
const DRAIN_WEIGHTS: (f64, f64) = (190.0, 840.0);

/// The inductor's ripple times its inductance, at the battery voltage of fast charge that makes it largest.
pub(super) fn ripple_flux(chip: &Bq24650, v_in: f64) -> f64 {
    let v_bat = (0.5 * v_in).max(chip.spec.v_lowv * chip.gain).min(chip.spec.v_reg * chip.gain).min(v_in);
    sizing::ripple_current(v_in, v_bat, 1.0, chip.converter.frequency)
}

/// The spans of the dividers are assumed: a decade about TI's choice, which draws microamperes.
impl Designs for Bq24650 {
    const TARGETS: &[Target] = &[
        Target::new("i_charge", Range::new(0.04, MAX_I_CHARGE, "A"), "SLUSA75A table 1; the least is assumed"),
        Target::I_PRECHARGE,
        Target::I_TERM,
        Target::new("v_reg", Range::new(V_BAT_RECOMMENDED.0, V_BAT_RECOMMENDED.1, "V"), ELECTRICAL).never_above(),
        Target::V_RECHARGE,
        Target::new("v_mpp", INPUT, "SLUSA75A 10"),
        Target::new(SLOPE, Range::new(-0.25, -1e-3, "V/K"), "an LM234 only lowers it; -0.35 %/K of 18 V is -0.063"),
        Target::TEMP_COLD,
        Target::TEMP_HOT,
    ];
    const NETWORKS: &[Network] = &[
        Network::new(&[Slot::new("r_sr", R_SR_LISTED[0], 1.0).or(&R_SR_LISTED).lowering(&["i_charge"])], &["i_charge"])
            .followed_by(&["i_precharge", "i_term"]),
        Network::new(
            &[Slot::new("r1", 30e3, 300e3), Slot::from("r2", 100.0).or(&[0.0]).raising(&["v_reg"])],
            &["v_reg"],
        )
        .followed_by(&["v_recharge"]),
        Network::new(
            &[
                Slot::new("r_set", 316.0, 3160.0).only_for(SLOPE),
                Slot::new("r3", 30e3, 3e6).lowering(&[SLOPE]),
                Slot::new("r4", 10e3, 100e3).lowering(&["v_mpp"]),
            ],
            &["v_mpp", SLOPE],
        )
        .needing(1),
        Network::TS_DIVIDER,
    ];
    const CONDITIONS: &[&str] = &["v_in"];

    fn figures(&self, levels: &[f64]) -> Vec<(&'static str, f64)> {
        let [cold, warm] = [0.0, 1.0].map(|temp| self.mppset(levels, temp, None));
        vec![(SLOPE, (cold.offset - warm.offset) / warm.share)]
    }

    fn bounds(&self, setpoint: &str) -> (f64, f64) {
        if setpoint == "v_mpp" { V_IN_RECOMMENDED } else { (f64::NEG_INFINITY, f64::INFINITY) }
    }

    /// Large resistors let their pin's leakage shift the setpoint, and small ones drain the battery or the panel.
    fn side_effects(&self, setpoint: &str, levels: &[f64]) -> f64 {
        let [(_, v_reg_shift), (_, v_mpp_shift)] = rules::leakage_shifts(self, levels);
        let (volts, shift, conductance, drain_weight) = match setpoint {
            "v_reg" => (self.spec.v_reg * self.gain, v_reg_shift, self.feedback_conductance[0], DRAIN_WEIGHTS.0),
            // Beside an LM234, the slope needs all the freedom that the resistors have.
            "v_mpp" if self.r_set.is_infinite() => {
                (self.v_mpp(levels), v_mpp_shift, self.mppset(levels, 0.0, None).conductance, DRAIN_WEIGHTS.1)
            }
            _ => return 0.0,
        };
        shift / volts + drain_weight * volts * conductance
    }

    /// The smallest inductor that keeps the ripple down, and the largest capacitor that resonates in the window.
    fn filter(&self, row: &Row, is_given: &dyn Fn(&str) -> bool) -> Result<Choices> {
        let (v_reg, v_mpp) = (self.spec.v_reg * self.gain, self.v_mpp(&row.levels_at_start()));
        let v_in = row.optional("v_in", INPUT)?.unwrap_or(if v_mpp > v_reg { v_mpp } else { INPUT.max });
        if row.has("v_in") && v_in <= v_reg {
            refuse!(
                "v_in = {} is out of reach: a buck charger needs more than v_reg, {}",
                si(v_in, "V"),
                si(v_reg, "V")
            );
        }
        let stocked = Series::E6.between(1e-9, 1.0);
        let partner = |other: f64| {
            let resonates =
                |value: &f64| (RESONANCE.0..=RESONANCE.1).contains(&sizing::resonant_frequency(*value, other));
            stocked.iter().copied().rfind(resonates)
        };
        let ripple_most = MAX_RIPPLE * self.spec.v_ireg_chg / self.r_sr;
        let inductance = match (is_given("inductance"), is_given("c_out")) {
            (true, true) => return Ok(Choices::new()),
            (true, false) => Some(self.converter.inductance),
            (false, true) => partner(self.c_out),
            (false, false) => stocked.iter().copied().find(|value| ripple_flux(self, v_in) <= value * ripple_most),
        };
        let Some((inductance, c_out)) = inductance.and_then(|value| Some((value, partner(value)?))) else {
            let (least, most) = (si(RESONANCE.0, "Hz"), si(RESONANCE.1, "Hz"));
            refuse!(
                "no inductor and capacitor from 1 nH and 1 nF up resonate at {least} to {most} with the given parts"
            );
        };
        Ok([("inductance", inductance), ("c_out", c_out)].into_iter().filter(|(name, _)| !is_given(name)).collect())
    }
}
