//! A power MOSFET, by the numbers that set its losses.

use crate::error::Result;
use crate::params::Row;
use crate::params::range::{RESISTANCE, Range};

const CHARGE: Range = Range::new(0.0, 1e-5, "C (10 nC is 10e-9)");
const CAPACITANCE: Range = Range::new(0.0, 1e-6, "F (200 pF is 200e-12)");
/// Where they are left out, each of the gate's two charges is this share of the total (assumed).
const CHARGE_SHARE: f64 = 0.3;
/// Where it is left out, the output capacitance is the gate charge over this many volts. Fitted: the switch node then
/// rings as in SLUSA75B figure 6.
const GATE_CHARGE_PER_OUTPUT_FARAD: f64 = 28.0;

#[derive(Debug, Clone, Copy)]
pub struct Mosfet {
    pub r_ds_on: f64,
    pub q_g: f64,
    /// The switching charge: SLUSA75A, equation 20.
    pub q_sw: f64,
    pub v_plateau: f64,
    pub v_body: f64,
    pub c_oss: f64,
}

impl Mosfet {
    pub fn new(row: &Row) -> Result<Self> {
        let q_g = row.fixed("q_g", CHARGE)?;
        let part = |name| Ok(row.optional(name, CHARGE)?.unwrap_or(CHARGE_SHARE * q_g));
        Ok(Self {
            r_ds_on: row.fixed("r_ds_on", RESISTANCE.to(100.0))?,
            q_g,
            q_sw: part("q_gd")? + 0.5 * part("q_gs")?,
            v_plateau: row.fixed("v_plateau", Range::new(0.5, 5.5, "V"))?,
            v_body: row.fixed("v_body", Range::new(0.0, 2.0, "V"))?,
            c_oss: row.optional("c_oss", CAPACITANCE)?.unwrap_or(q_g / GATE_CHARGE_PER_OUTPUT_FARAD),
        })
    }

    /// How long a driver of this voltage and these resistances takes to turn it on and off: SLUSA75A, equations 19
    /// and 21.
    pub fn transitions(&self, [v_drive, r_on, r_off]: [f64; 3]) -> (f64, f64) {
        (self.q_sw * r_on / (v_drive - self.v_plateau).max(0.1), self.q_sw * r_off / self.v_plateau)
    }
}
