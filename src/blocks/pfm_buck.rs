//! A buck converter that sends triangular pulses as often as its load needs them, and its losses.

use super::boost::{MEAN_DROP, Transistor, lesser};
use crate::numerics::Dual;

/// The load and the supply at which the output is exactly at its setpoint.
const RATED_CURRENT: f64 = 0.01;
const RATED_SUPPLY: f64 = 4.2;
/// The voltage across the inductor is kept this far from zero, where a pulse would never end.
const MIN_DRIVE: f64 = 1e-3;

#[derive(Debug, Clone, Copy)]
pub struct PfmBuck {
    pub v_out: f64,
    pub c_out: f64,
    pub inductance: f64,
    /// The most that it delivers.
    pub i_most: f64,
    /// A pulse ends at this current, or at the share `reach` of what the high side's resistance would allow.
    pub i_peak: f64,
    pub reach: f64,
    /// Each burst of pulses takes this charge from the supply, and bursts are at least `t_burst` apart.
    pub q_burst: f64,
    pub t_burst: f64,
    pub high: Transistor,
    pub low: Transistor,
    pub r_inductor: f64,
    /// The share by which the output rises for each volt of supply, and falls for each ampere of load.
    pub line_regulation: f64,
    pub load_regulation: f64,
}

impl PfmBuck {
    /// What lies between the supply and the output while the high side stays on.
    #[inline]
    pub fn r_passing(&self, v: Dual) -> Dual {
        self.high.resistance(v) + self.r_inductor
    }

    /// The most that it can deliver from `v` at the voltage `v_out`. It is negative above the supply.
    #[inline]
    pub fn capacity(&self, v: Dual, v_out: f64) -> Dual {
        ((v - v_out) / self.r_passing(v)).at_most(self.i_most)
    }

    /// The regulated output.
    #[inline]
    pub fn regulated(&self, v: Dual, i_out: Dual) -> Dual {
        ((v - RATED_SUPPLY) * self.line_regulation - (i_out - RATED_CURRENT) * self.load_regulation + 1.0) * self.v_out
    }

    /// The mean current from the supply, which is never more than the output's.
    #[inline]
    pub fn input(&self, v: Dual, v_out: Dual, i_out: Dual) -> Dual {
        let (v, r_high) = (v.at_least(1.0), self.r_passing(v));
        let (drive, duty) = ((v - v_out).at_least(MIN_DRIVE), (v_out / v).at_most(1.0));
        let i_peak = lesser(Dual::fixed(self.i_peak), drive / r_high * self.reach);
        // The mean square of the inductor's current over its mean. Above half the peak, it no longer returns to zero.
        let below_peak = (i_peak - i_out).at_least(0.0);
        let is_continuous = i_out.value > 0.5 * i_peak.value;
        let i_weighted =
            if is_continuous { i_out + below_peak * below_peak / (i_out * 3.0) } else { i_peak * MEAN_DROP };
        let resistance = r_high * duty + (self.low.resistance(v) + self.r_inductor) * (1.0 - duty);
        let q_pulse = i_peak * i_peak * (0.5 * self.inductance) * (1.0 / drive + 1.0 / v_out.at_least(MIN_DRIVE));
        let waking = self.q_burst / (q_pulse + i_out.at_least(0.0) * self.t_burst);
        i_out * ((v_out + resistance * i_weighted) / v + waking).at_most(1.0)
    }
}
