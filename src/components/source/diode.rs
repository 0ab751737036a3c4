//! The single-diode curve of a photovoltaic source at one light level and temperature:
//!
//! `I = I_L - I_0 (exp((V + I R_s) / a) - 1) - (V + I R_s) G_sh`

use crate::numerics::{MinMax, find_root, lambert_w, wright_omega};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DiodeCurve {
    pub photocurrent: f64,
    /// `ln I_0`, because a sharp knee needs an `I_0` that underflows.
    pub log_saturation: f64,
    pub series: f64,
    /// `G_sh`, a conductance, so that darkness is no special case.
    pub shunt: f64,
    /// `a`, the thermal voltage times the ideality factor and the number of cells.
    pub thermal_voltage: f64,
    /// The drop of a series blocking diode, or 0 without one.
    pub blocking: f64,
}

/// A [`DiodeCurve`] with what every evaluation needs worked out once.
#[derive(Debug, Clone, Copy)]
pub struct Panel {
    curve: DiodeCurve,
    /// `I_L + I_0`.
    supply: f64,
    /// `ln (I_0 / (a G_sh))`.
    offset: f64,
}

impl Panel {
    pub fn new(curve: DiodeCurve) -> Self {
        let supply = curve.photocurrent + curve.log_saturation.exp();
        Self {
            curve,
            supply,
            offset: curve.log_saturation - (curve.thermal_voltage * Self::least_shunt(&curve, supply)).ln(),
        }
    }

    /// Without a shunt the curve would end at the short-circuit current.
    #[inline]
    fn least_shunt(curve: &DiodeCurve, supply: f64) -> f64 {
        curve.shunt.greater(1e-12 * supply / curve.thermal_voltage).greater(1e-30)
    }

    /// The current into the voltage `v` through the resistance `r`, and its derivative by `v`.
    #[inline]
    pub fn current(&self, v: f64, r: f64) -> (f64, f64) {
        let DiodeCurve { log_saturation, shunt, thermal_voltage: a, blocking, .. } = self.curve;
        let (v, r) = (v + blocking, r + self.curve.series);
        let (divider, per_a) = (1.0 / (1.0 + r * shunt), 1.0 / a);
        let exponent = log_saturation + (v + r * self.supply) * divider * per_a;
        let (gain, open) = (r * divider * per_a, exponent.min(300.0).exp());
        let t = gain * open;
        let diode = if t < 2e-3 {
            open * (1.0 + t * (-1.0 + t * (1.5 + t * (-8.0 / 3.0 + t * (125.0 / 24.0)))))
        } else if exponent < 300.0 {
            lambert_w(t) / gain
        } else {
            wright_omega(exponent + gain.ln()).0 / gain
        };
        let conductance = diode * per_a + shunt;
        ((self.supply - diode - v * shunt) * divider, -conductance / (1.0 + r * conductance))
    }

    /// The terminal voltage while `i` is drawn, and its derivative by `i`. It is negative for too much current.
    #[inline]
    pub fn voltage(&self, i: f64) -> (f64, f64) {
        let DiodeCurve { series, thermal_voltage: a, blocking, .. } = self.curve;
        let (shunt, offset) = (Self::least_shunt(&self.curve, self.supply), self.offset);
        let (scale, left) = (a * shunt, self.supply - i);
        let (w, log) = wright_omega(offset + left / scale);
        let junction = if w > 1.0 { a * (log - offset) } else { left / shunt - a * w };
        (junction - i * series - blocking, -series - 1.0 / (shunt * (1.0 + w)))
    }

    pub fn has_blocking_diode(&self) -> bool {
        self.curve.blocking > 0.0
    }

    /// The power at the terminals at the maximum power point.
    pub fn max_power(&self) -> f64 {
        let DiodeCurve { log_saturation, series, shunt, thermal_voltage: a, blocking, photocurrent } = self.curve;
        let ideal = self.supply.ln() - log_saturation;
        if photocurrent <= 0.0 || a * ideal <= blocking {
            return 0.0;
        }
        let mut best = 0.0_f64;
        // Searched along the junction's voltage, where the curve is explicit.
        let power_slope = |junction: f64| {
            let diode = (log_saturation + junction / a).exp();
            let (i, conductance) = (self.supply - diode - junction * shunt, diode / a + shunt);
            let lever = junction - blocking - 2.0 * series * i;
            let slope = i - conductance * lever;
            let bend = -2.0 * conductance * (1.0 + series * conductance) - diode / (a * a) * lever;
            // The top of the local parabola, which is two orders more accurate than the point itself.
            best = i.max(0.0) * (lever + series * i) - 0.5 * slope * slope / bend;
            (slope, bend)
        };
        // The top of an ideal diode lies about 3 a below its open voltage. The resistances move it.
        let near = (ideal - 3.0).greater(0.5 * ideal);
        let lever = (near - (blocking + 2.0 * series * photocurrent) / a).greater(0.0);
        let left = (1.0 - 2.0 * shunt * a * near / photocurrent).greater(0.3);
        let guess = (ideal - rough_log((1.0 + lever) / left)).greater(0.1 * ideal);
        find_root(power_slope, (0.0, a * ideal), a * guess, 2e-3 * photocurrent);
        best.max(0.0)
    }
}

/// `ln x` to within 0.006, for a guess. A float's bits are nearly its logarithm, and a parabola makes up the rest.
#[inline]
fn rough_log(x: f64) -> f64 {
    let (exponent, fraction) =
        (f64::from((x.to_bits() >> 52) as u32) - 1023.0, f64::from((x.to_bits() >> 20) as u32) / 4_294_967_296.0);
    std::f64::consts::LN_2 * (exponent + fraction + 0.3466 * fraction * (1.0 - fraction))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn panel(photocurrent: f64, series: f64, shunt: f64) -> Panel {
        let log_saturation = 1e-10_f64.ln();
        Panel::new(DiodeCurve { photocurrent, log_saturation, series, shunt, thermal_voltage: 0.3, blocking: 0.0 })
    }

    #[test]
    fn current_and_voltage_satisfy_the_diode_equation() {
        for (light, series, shunt) in [(0.11, 2.0, 1e-3), (0.11, 0.0, 0.0), (1e-6, 50.0, 1e-8), (5.0, 3.0, 0.1)] {
            let panel = panel(light, series, shunt);
            for v in (0..80).map(|k| f64::from(k) * 0.1) {
                let (i, _) = panel.current(v, 0.0);
                let junction = v + i * series;
                let expected = light - 1e-10 * (junction / 0.3).exp_m1() - junction * shunt;
                assert!((i - expected).abs() < 1e-11 * (light + i.abs()), "{light} A at {v} V");
                assert!((panel.current(panel.voltage(i).0, 0.0).0 - i).abs() < 1e-9 * (light + i.abs()));
            }
        }
    }

    #[test]
    fn the_rough_logarithm_is_as_near_as_it_says() {
        for x in (-3000..3000).map(|k| (0.0123 * f64::from(k)).exp()) {
            assert!((rough_log(x) - x.ln()).abs() < 0.006, "{x}");
        }
    }

    #[test]
    fn the_maximum_power_is_the_top_of_a_fine_sweep() {
        for (light, series, shunt) in [(0.11, 2.0, 1e-3), (1e-6, 50.0, 1e-8), (5.0, 3.0, 0.1), (1e-11, 0.0, 0.0)] {
            let panel = panel(light, series, shunt);
            let open = panel.voltage(0.0).0;
            let sweep = (0..20_000).map(|k| open * f64::from(k) / 2e4).map(|v| v * panel.current(v, 0.0).0);
            assert!((panel.max_power() / sweep.fold(0.0, f64::max) - 1.0).abs() < 1e-7, "{light} A");
        }
    }
}
