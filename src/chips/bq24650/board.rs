//! The parts around a BQ24650, and what they program.

use std::sync::Arc;

use super::spec::{Q_G, R_DS_ON, R_TS_UNUSED, RT1, RT2, Table};
use crate::blocks::{Converter, TsDivider};
use crate::components::{Mosfet, ZERO_CELSIUS};
use crate::design::Parameter::{self, BesideThermistor, Flag, Number, Optional, Required, Spec, Thermistor};
use crate::design::{Device, Switcher};
use crate::error::{Result, refuse};
use crate::model::Junction;
use crate::params::range::{BOARD_CAPACITANCE, INDUCTANCE, RESISTANCE, THERMAL_RESISTANCE, VOLTAGE};
use crate::params::{Param, Row};

/// A divider's resistors count as at least and at most these, so that a short or an open has a solution.
const DIVIDER: (f64, f64) = (1.0, 1e12);
/// A divider that asks for more than this asks for this, which no input reaches.
const HIGHEST_VOLTAGE: f64 = 1e5;
/// The temperature at which `v_mpp` is stated.
const RATED_TEMPERATURE: f64 = 25.0;

#[derive(Debug, Clone)]
pub struct Bq24650 {
    pub(super) spec: Arc<Table>,
    pub(super) r_sr: f64,
    /// The battery's voltage over VFB's while STAT2 is high, as it is during a charge.
    pub(super) gain: f64,
    /// The same while STAT2 is low. It is smaller on a board with `r_absorb`.
    pub(super) gain_done: f64,
    /// The feedback divider's conductance while STAT2 is high, and while it is low.
    pub(super) feedback_conductance: [f64; 2],
    r3: Param,
    r4: Param,
    pub(super) r_set: f64,
    pub(super) ts: TsDivider,
    pub(super) terminates: bool,
    pub(super) converter: Converter,
    pub(super) v_diode: f64,
    /// The drop of the high side's body diode, through which the battery feeds VCC.
    pub(super) v_backfeed: f64,
    pub(super) c_out: f64,
    pub(super) junction: Junction,
    /// The thermal resistances to the air of each MOSFET, the input diode and the inductor.
    pub theta_parts: [f64; 3],
}

/// MPPSET is `share` of the input plus `offset`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mppset {
    pub share: f64,
    pub offset: f64,
    /// What the input sees of the divider, and the LM234's current.
    pub conductance: f64,
    pub current: f64,
}

impl Mppset {
    /// The input voltage that puts `v` on MPPSET.
    #[inline]
    pub fn input_for(&self, v: f64) -> f64 {
        ((v - self.offset) / self.share).clamp(0.0, HIGHEST_VOLTAGE)
    }
}

impl Bq24650 {
    pub(super) fn v_mpp(&self, levels: &[f64]) -> f64 {
        self.mppset(levels, RATED_TEMPERATURE, None).input_for(self.spec.v_mppset)
    }

    /// Equations 2, 24 and 26. `forced` is a voltage that something holds the pin at.
    pub(super) fn mppset(&self, levels: &[f64], temp: f64, forced: Option<f64>) -> Mppset {
        let [r3, r4] = [self.r3, self.r4].map(|r| r.at(levels).clamp(DIVIDER.0, DIVIDER.1));
        let (share, current) = (r4 / (r3 + r4), self.spec.k_lm234 * (temp + ZERO_CELSIUS) / self.r_set);
        match forced {
            Some(offset) => Mppset { share: 0.0, offset, conductance: 1.0 / r3, current },
            None => Mppset { share, offset: current * r3 * share, conductance: 1.0 / (r3 + r4), current },
        }
    }
}

fn converter(row: &Row, spec: &Table, [high, low]: [Mosfet; 2], r_sr: f64) -> Result<Converter> {
    let (t_on, t_off) = high.transitions([spec.v_regn_reg, spec.r_ds_hi_on, spec.r_ds_hi_off]);
    Ok(Converter {
        frequency: spec.f_sw,
        inductance: row.fixed("inductance", INDUCTANCE)?,
        max_duty: spec.d_max.min(1.0),
        r_high: high.r_ds_on,
        r_low: low.r_ds_on,
        r_inductor: row.fixed("r_inductor", RESISTANCE.to(100.0))?,
        r_output: r_sr + spec.r_board,
        t_on,
        t_off,
        t_ringing: spec.t_ringing,
        t_dead: spec.t_dead,
        v_body: low.v_body,
        i_synchronous: spec.v_isynset / r_sr,
        q_gate: high.q_g + low.q_g,
        c_switch: spec.c_switch,
        c_fets: high.c_oss + low.c_oss,
        t_ring_decay: spec.t_ring_decay,
        t_least_off: spec.t_refresh,
        r_core: spec.r_core,
        i_skip: spec.i_skip,
    })
}

impl Device for Bq24650 {
    const NAME: &str = "BQ24650";
    const PARAMETERS: &[(&str, Parameter)] = &[
        ("r_sr", Required),
        ("r1", Required),
        ("r2", Required),
        ("r3", Required),
        ("r4", Required),
        ("r_set", Number(f64::INFINITY)),
        ("rt1", BesideThermistor { without: R_TS_UNUSED, with: RT1 }),
        ("rt2", BesideThermistor { without: R_TS_UNUSED, with: RT2 }),
        ("ntc", Thermistor),
        ("term_en", Flag(true)),
        ("r_absorb", Optional),
        ("inductance", Number(10e-6)),
        ("r_inductor", Spec("r_inductor")),
        ("c_out", Number(15e-6)),
        ("high_fet", Parameter::Mosfet { r_ds_on: R_DS_ON, q_g: Q_G }),
        ("low_fet", Parameter::Mosfet { r_ds_on: R_DS_ON, q_g: Q_G }),
        ("v_diode", Spec("v_diode")),
        ("theta_ja", Spec("r_theta_ja")),
        ("theta_fet", Spec("r_theta_fet")),
        ("theta_diode", Spec("r_theta_diode")),
        ("theta_inductor", Spec("r_theta_inductor")),
    ];
    type Spec = Table;
    const SWITCHING: Option<Switcher<Self>> = Some(Self::switching);

    fn new(row: &Row, spec: Arc<Table>) -> Result<Self> {
        let (Some(high), Some(low)) = (row.part::<Mosfet>("high_fet"), row.part("low_fet")) else {
            refuse!("high_fet and low_fet are required");
        };
        let any = RESISTANCE.or_infinite();
        // A shorted sense resistor asks for 400 A, and an open one for next to nothing.
        let r_sr = row.fixed("r_sr", any)?.clamp(1e-4, 1e6);
        let (r1, r2) = (row.fixed("r1", any)?.clamp(DIVIDER.0, DIVIDER.1), row.fixed("r2", any)?.min(DIVIDER.1));
        let r_absorb = row.optional("r_absorb", any)?.unwrap_or(f64::INFINITY).max(DIVIDER.0);
        let lower = [r1 / (1.0 + r1 / r_absorb), r1];
        let [gain, gain_done] = lower.map(|r| (1.0 + r2 / r).min(HIGHEST_VOLTAGE));
        let theta = |name| row.fixed(name, THERMAL_RESISTANCE);
        Ok(Self {
            r_sr,
            gain,
            gain_done,
            feedback_conductance: lower.map(|r| 1.0 / (r + r2)),
            r3: row.param("r3", any)?,
            r4: row.param("r4", any)?,
            r_set: row.fixed("r_set", any)?.max(DIVIDER.0),
            ts: TsDivider::new(row)?,
            terminates: row.flag("term_en")?,
            converter: converter(row, &spec, [high, low], r_sr)?,
            v_diode: row.fixed("v_diode", VOLTAGE.to(2.0))?,
            v_backfeed: high.v_body,
            c_out: row.fixed("c_out", BOARD_CAPACITANCE)?,
            junction: Junction::new(row, spec.tau_junction)?,
            theta_parts: [theta("theta_fet")?, theta("theta_diode")?, theta("theta_inductor")?],
            spec,
        })
    }

    /// Equations 1 to 5, and the current that the chip itself draws while it switches.
    fn setpoints(&self, levels: &[f64]) -> Vec<(&'static str, f64)> {
        let spec = &self.spec;
        let mut setpoints = vec![
            ("i_charge", spec.v_ireg_chg / self.r_sr),
            ("i_precharge", spec.v_prechg / self.r_sr),
            ("i_term", spec.v_termchg / self.r_sr),
            ("v_reg", spec.v_reg * self.gain),
            ("v_recharge", (spec.v_reg - spec.v_rechg) * self.gain_done),
            ("v_mpp", self.v_mpp(levels)),
            ("i_supply", spec.i_ac_bias + self.converter.q_gate * spec.f_sw),
        ];
        setpoints.extend(self.ts.window(spec.v_ltf, spec.v_tco));
        setpoints
    }
}
