//! The parts around a BQ25504, and what they program.

use std::sync::Arc;

use super::spec::{QUIESCENT, Table, V_OVERVOLTAGE_TEST, V_QUIESCENT_TEST};
use crate::blocks::harvester::{Harvester, Numbers, Quiescent, Settings, Variant, divider};
use crate::chips::harvesters::switching;
use crate::design::Parameter::{self, Choice, Number, Optional, Required, Spec};
use crate::design::{Device, Switcher};
use crate::error::{Result, refuse};
use crate::params::range::VOLTAGE;
use crate::params::{Param, Row};

pub type Bq25504 = Harvester<Own>;

#[derive(Debug, Clone)]
pub struct Own {
    i_vstor_ov: f64,
}

impl Variant for Own {
    const QUIESCENT: Quiescent = QUIESCENT;
    const RATED_DIVIDERS: f64 = 3.0 / 10e6;
    /// Assumed: 7.5 gives only maxima.
    const CHANNEL_SHARES: [f64; 2] = [1.0, 1.0];

    fn rated_quiescent(&self) -> (f64, (f64, f64)) {
        (V_QUIESCENT_TEST, (self.i_vstor_ov, V_OVERVOLTAGE_TEST))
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
    const SWITCHING: Option<Switcher<Self>> = Some(switching);

    fn new(row: &Row, spec: Arc<Table>) -> Result<Self> {
        let (numbers, uv) = (Numbers::from(&*spec), divider(row, ["r_uv1", "r_uv2"])?);
        let v_ref = row.param("v_ref", VOLTAGE)?;
        if divider(row, ["r_oc1", "r_oc2"])?.is_some() && !matches!(v_ref, Param::Fixed(0.0)) {
            refuse!("v_ref applies only with MPPT off; leave out either v_ref or r_oc1 and r_oc2");
        }
        let settings = Settings {
            // Equation 2.
            v_uv: uv.map(|[low, high]| numbers.threshold(low, high)),
            v_switch_diode: spec.v_body,
            strapped_ratio: None,
            v_ref,
            divider: uv,
            temp_shutdown: if row.flag("ot_prog")? { spec.tsd_proth } else { spec.tsd_protl },
        };
        Self::on_board(row, &numbers, Own { i_vstor_ov: spec.i_vstor_ov }, &settings)
    }

    fn setpoints(&self, _: &[f64]) -> Vec<(&'static str, f64)> {
        self.thresholds()
    }
}
