//! The parts around a BQ25504, and what they program.

use super::switching;
use std::sync::Arc;

use super::spec::{OVERVOLTAGE_GAIN, RATED_DIVIDERS, Table, V_SWITCH_TEST};
use crate::blocks::{Boost, ColdStart};
use crate::design::Parameter::{self, Choice, Number, Optional, Required, Spec};
use crate::design::{Device, Switcher};
use crate::error::{Result, refuse};
use crate::model::Junction;
use crate::params::range::{BOARD_CAPACITANCE, CAPACITANCE, INDUCTANCE, RESISTANCE, VOLTAGE};
use crate::params::{Param, Row};

/// A divider's resistors count as at least and at most these, so that a short or an open has a solution.
const DIVIDER: (f64, f64) = (1.0, 1e15);

#[derive(Debug, Clone)]
pub struct Bq25504 {
    pub(super) spec: Arc<Table>,
    pub(super) v_ov: f64,
    /// None if VBAT is tied to VSTOR.
    pub(super) v_uv: Option<f64>,
    /// Infinite if VBAT_OK is strapped low.
    pub(super) v_ok_fall: f64,
    pub(super) v_ok_rise: f64,
    /// None with MPPT off.
    pub(super) mpp_ratio: Option<f64>,
    pub(super) v_ref: Param,
    /// Of the dividers for overvoltage, undervoltage, VBAT_OK and MPPT; infinite for one that is left out.
    pub(super) divider_sums: [f64; 4],
    /// What lies across the input, and what VRDIV feeds beyond the recommended dividers.
    pub(super) input_conductance: f64,
    pub(super) excess_conductance: f64,
    pub(super) temp_shutdown: f64,
    pub(super) c_stor: f64,
    pub(super) c_in: f64,
    pub(super) c_ref: f64,
    /// The length of the pause before the charger starts, and the most that the switch's diode and the chip may take as it begins.
    pub(super) first_pause: f64,
    pub(super) i_survived: f64,
    pub(super) boost: Boost,
    pub(super) cold_start: ColdStart,
    pub(super) junction: Junction,
}

/// The resistors of a divider from ground up, unless all are left out.
fn divider<const N: usize>(row: &Row, names: [&str; N]) -> Result<Option<[f64; N]>> {
    let mut ohms = [0.0; N];
    if !names.iter().any(|name| row.has(name)) {
        return Ok(None);
    }
    for (ohms, name) in ohms.iter_mut().zip(names) {
        if !row.has(name) {
            refuse!("{name} is missing; give all of {} or none of them", names.join(", "));
        }
        *ohms = row.fixed(name, RESISTANCE.or_infinite())?.clamp(DIVIDER.0, DIVIDER.1);
    }
    Ok(Some(ohms))
}

fn conductance<const N: usize>(divider: Option<[f64; N]>) -> f64 {
    divider.map_or(0.0, |ohms| 1.0 / ohms.iter().sum::<f64>())
}

fn boost(spec: &Table, inductance: f64) -> Boost {
    Boost {
        inductance,
        i_peak: [spec.i_peak_least, spec.i_peak_middle, spec.i_in_dc],
        q_burst: spec.q_burst,
        step_loads: [spec.load_least, spec.load_middle],
        r_inductor: spec.r_inductor,
        r_low: spec.r_ds_on_low,
        r_high: spec.r_ds_on_high,
        v_rated: V_SWITCH_TEST,
        c_gate: spec.c_gate,
        core_share: spec.core_share,
        i_control: spec.i_control,
        i_input: spec.i_in_bias,
    }
}

impl Device for Bq25504 {
    const NAME: &str = "BQ25504";
    const PARAMETERS: &[(&str, Parameter)] = &[
        ("r_ov1", Required),
        ("r_ov2", Required),
        ("r_uv1", Optional),
        ("r_uv2", Optional),
        ("r_ok1", Optional),
        ("r_ok2", Optional),
        ("r_ok3", Optional),
        ("r_oc1", Optional),
        ("r_oc2", Optional),
        ("v_ref", Number(0.0)),
        ("ot_prog", Choice(&["low", "high"])),
        ("c_stor", Number(4.7e-6)),
        ("c_in", Number(4.7e-6)),
        ("c_ref", Number(10e-9)),
        ("inductance", Number(22e-6)),
        ("theta_ja", Spec("r_theta_ja")),
    ];
    type Spec = Table;
    const SWITCHING: Option<Switcher<Self>> = Some(switching::switching);

    /// Equations 1 to 5.
    fn new(row: &Row, spec: Arc<Table>) -> Result<Self> {
        let (ov, uv) = (divider(row, ["r_ov1", "r_ov2"])?, divider(row, ["r_uv1", "r_uv2"])?);
        let (ok, oc) = (divider(row, ["r_ok1", "r_ok2", "r_ok3"])?, divider(row, ["r_oc1", "r_oc2"])?);
        let v_ref = row.param("v_ref", VOLTAGE)?;
        if oc.is_some() && !matches!(v_ref, Param::Fixed(0.0)) {
            refuse!("v_ref applies only with MPPT off; leave out either v_ref or r_oc1 and r_oc2");
        }
        let threshold = |low: f64, high: f64| spec.vbias * spec.v_bat_accuracy * (1.0 + high / low);
        let dividers = conductance(ov) + conductance(uv) + conductance(ok);
        let c_stor = row.fixed("c_stor", BOARD_CAPACITANCE)?;
        let first_pause = if oc.is_some() { spec.t_first_sample } else { 2.0 * spec.t_rdiv_pulse };
        let share_drained = -(-first_pause / (spec.r_body_tail * c_stor)).exp_m1();
        Ok(Self {
            v_ov: ov.map_or(0.0, |[low, high]| OVERVOLTAGE_GAIN * threshold(low, high)),
            v_uv: uv.map(|[low, high]| threshold(low, high)),
            v_ok_fall: ok.map_or(f64::INFINITY, |[low, middle, _]| threshold(low, middle)),
            v_ok_rise: ok.map_or(f64::INFINITY, |[low, middle, high]| threshold(low, middle + high)),
            mpp_ratio: oc.map(|[low, high]| low / (low + high)),
            v_ref,
            divider_sums: [conductance(ov), conductance(uv), conductance(ok), conductance(oc)].map(f64::recip),
            input_conductance: conductance(oc) + 1.0 / spec.r_in_leak.min(1e11),
            excess_conductance: (dividers - RATED_DIVIDERS).max(0.0),
            temp_shutdown: if row.flag("ot_prog")? { spec.tsd_proth } else { spec.tsd_protl },
            c_stor,
            first_pause,
            i_survived: spec.v_stor_chgen_hys / (spec.r_body_tail * share_drained),
            c_in: row.fixed("c_in", BOARD_CAPACITANCE)?,
            c_ref: row.fixed("c_ref", CAPACITANCE)?,
            boost: boost(&spec, row.fixed("inductance", INDUCTANCE)?),
            cold_start: ColdStart {
                p_least: spec.p_in_cs,
                min_efficiency: spec.eta_cs_least.min(spec.eta_cs).min(1.0),
                efficiency: spec.eta_cs.min(1.0),
            },
            junction: Junction::new(row, spec.tau_junction)?,
            spec,
        })
    }

    /// What is strapped off has the setpoint at which it never acts.
    fn setpoints(&self, _: &[f64]) -> Vec<(&'static str, f64)> {
        vec![
            ("v_ov", self.v_ov),
            ("v_uv", self.v_uv.unwrap_or(0.0)),
            ("v_ok_fall", self.v_ok_fall),
            ("v_ok_rise", self.v_ok_rise),
            ("mpp_ratio", self.mpp_ratio.unwrap_or(0.0)),
        ]
    }
}
