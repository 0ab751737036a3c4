//! The parts around a BQ25570, and what they program.

use std::sync::Arc;

use super::spec::{BUCK_CHANNELS, CHARGER_CHANNELS, SHIP_MODE, STANDBY, Table, V_HIGH, V_LOW, V_QUIESCENT_TEST};
use crate::blocks::harvester::{Controls, Enable, Harvester, Quiescent, Settings, Variant, divider};
use crate::blocks::{PfmBuck, Transistor};
use crate::chips::harvesters::switching;
use crate::design::Parameter::{self, Choice, Number, Optional, Required, Spec};
use crate::design::{Device, Switcher};
use crate::error::{Result, refuse};
use crate::model::{Drive, MAX_PINS, Pin};
use crate::params::range::{BOARD_CAPACITANCE, INDUCTANCE};
use crate::params::{Param, Row};

/// A divider that asks for more volts than this gives dropout all the same.
const MAX_V_OUT: f64 = 60.0;
/// The third of VOUT_EN's named levels.
const WITH_VBAT_OK: Drive = Drive::Named(2);

pub type Bq25570 = Harvester<Own>;

#[derive(Debug, Clone)]
pub struct Own {
    /// None if VOUT_SET has no divider.
    pub(super) buck: Option<PfmBuck>,
    i_vstor_buck: f64,
    t_ship_exit: f64,
}

impl Variant for Own {
    const PINS: &[Pin] = &[
        Pin { name: "en", levels: &["low", "high"], gaps: &[(V_LOW, V_HIGH)] },
        Pin { name: "vout_en", levels: &["high", "low", "vbat_ok"], gaps: &[(V_LOW, V_HIGH)] },
    ];
    const RAIL: Option<&str> = Some("vout");
    const QUIESCENT: Quiescent = STANDBY;
    const SHIPPED: Quiescent = SHIP_MODE;
    const RATED_DIVIDERS: f64 = 3.0 / 13e6;
    const CHANNEL_SHARES: [f64; 2] = CHARGER_CHANNELS;
    /// Figures 25 and 35.
    const COLD_START_LINGERS: bool = true;

    fn rated_quiescent(&self) -> (f64, (f64, f64)) {
        (V_QUIESCENT_TEST, (self.i_vstor_buck, V_QUIESCENT_TEST))
    }

    /// Table 2.
    #[inline]
    fn controls(&self, [en, vout_en, _]: [Drive; MAX_PINS]) -> Controls {
        let threshold = V_LOW.midpoint(V_HIGH);
        let buck = match vout_en {
            WITH_VBAT_OK => Enable::WithVbatOk,
            _ if vout_en.volts(&[V_HIGH, 0.0]) > threshold => Enable::Always,
            _ => Enable::Never,
        };
        Controls { is_shipped: en.volts(&[0.0, V_HIGH]) > threshold, buck }
    }

    #[inline]
    fn buck(&self) -> Option<&PfmBuck> {
        self.buck.as_ref()
    }

    fn t_ship_exit(&self) -> f64 {
        self.t_ship_exit
    }
}

impl Device for Bq25570 {
    const NAME: &str = "BQ25570";
    const PARAMETERS: &[(&str, Parameter)] = &[
        ("r_ov1", Required),
        ("r_ov2", Required),
        ("r_out1", Optional),
        ("r_out2", Optional),
        ("r_ok1", Optional),
        ("r_ok2", Optional),
        ("r_ok3", Optional),
        ("voc_samp", Choice(&["vstor", "gnd"])),
        ("r_oc1", Optional),
        ("r_oc2", Optional),
        ("c_stor", Number(4.7e-6)),
        ("c_in", Number(4.7e-6)),
        ("c_out", Number(22e-6)),
        ("c_ref", Number(10e-9)),
        ("inductance", Number(22e-6)),
        ("inductance_buck", Number(10e-6)),
        ("theta_ja", Spec("r_theta_ja")),
    ];
    type Spec = Table;
    const SWITCHING: Option<Switcher<Self>> = Some(switching);

    fn new(row: &Row, spec: Arc<Table>) -> Result<Self> {
        if row.flag("voc_samp")? && row.has("r_oc1") {
            refuse!("VOC_SAMP is either tied to ground or on a divider; give voc_samp='gnd' or r_oc1 and r_oc2");
        }
        let out = divider(row, ["r_out1", "r_out2"])?;
        let (c_out, inductance) = (row.fixed("c_out", BOARD_CAPACITANCE)?, row.fixed("inductance_buck", INDUCTANCE)?);
        let buck = out.map(|[low, high]| PfmBuck {
            // Equation 5.
            v_out: (spec.vbias * spec.v_out_accuracy * (1.0 + high / low)).clamp(0.1, MAX_V_OUT),
            c_out,
            inductance,
            i_most: spec.i_out_max,
            i_peak: spec.i_buck_peak,
            reach: spec.buck_reach,
            q_burst: spec.q_buck_burst,
            t_burst: spec.t_buck_burst,
            low: Transistor::new(spec.r_buck_low, BUCK_CHANNELS[0]),
            high: Transistor::new(spec.r_buck_high, BUCK_CHANNELS[1]),
            r_inductor: spec.r_buck_inductor,
            line_regulation: spec.line_regulation,
            load_regulation: spec.load_regulation,
        });
        let settings = Settings {
            v_uv: Some(spec.v_bat_uv),
            v_switch_diode: spec.v_body_switch,
            strapped_ratio: Some(if row.flag("voc_samp")? { spec.mppt_50 } else { spec.mppt_80 }.min(1.0)),
            v_ref: Param::Fixed(0.0),
            divider: out,
            temp_shutdown: spec.t_temp_sd,
        };
        let own = Own { buck, i_vstor_buck: spec.i_vstor_buck, t_ship_exit: spec.t_ship_exit };
        Self::on_board(row, &spec.as_ref().into(), own, &settings)
    }

    fn setpoints(&self, _: &[f64]) -> Vec<(&'static str, f64)> {
        let mut setpoints = self.thresholds();
        setpoints.push(("v_out", self.own.buck.map_or(0.0, |buck| buck.v_out)));
        setpoints
    }
}
