//! The Wright omega function, which solves a diode behind a resistor in closed form.

/// The `w` for which `w + ln w = x`, and `ln w`. It equals Lambert's `W(exp x)` and cannot overflow.
pub fn wright_omega(x: f64) -> (f64, f64) {
    if x > 40.0 {
        return far_out(x);
    }
    if x < 1.0 {
        let w = lambert_w(x.exp());
        return (w, x - w);
    }
    let log = x.ln();
    let mut w = x - log + log / x;
    for _ in 0..4 {
        let log = w.ln();
        let (change, is_last) = fritsch(w, x - w - log);
        w *= 1.0 + change;
        if is_last {
            return (w, log + change * (1.0 - change * (0.5 - change / 3.0)));
        }
    }
    (w, w.ln())
}

/// The `w` for which `w exp w = t`, where `t` is not negative.
pub fn lambert_w(t: f64) -> f64 {
    if t < 2e-3 {
        // Lambert's series; the first term left out is below the rounding error.
        return t * (1.0 + t * (-1.0 + t * (1.5 + t * (-8.0 / 3.0 + t * (125.0 / 24.0 - t * 10.8)))));
    } else if t > 3.0 {
        return wright_omega(t.ln()).0;
    }
    // A Padé approximant starts so near that one pass is mostly enough.
    let mut w = t * (60.0 + t * (114.0 + 17.0 * t)) / (60.0 + t * (174.0 + 101.0 * t));
    for _ in 0..4 {
        let (change, is_last) = fritsch(w, (t / w).ln() - w);
        w *= 1.0 + change;
        if is_last {
            break;
        }
    }
    w
}

/// One pass of Fritsch's iteration, which multiplies the correct digits by four. Returns the relative change of `w`,
/// and whether that leaves only rounding.
#[inline]
fn fritsch(w: f64, residual: f64) -> (f64, bool) {
    let (newton, q) = (residual / (1.0 + w), 2.0 * (1.0 + w + 2.0 / 3.0 * residual));
    (newton * (q - newton) / (q - 2.0 * newton), newton.abs() < 2e-4)
}

/// With `w = x exp d`, the small `d` solves `exp d = 1 - (ln x + d) / x`, which needs only the one logarithm.
#[inline]
fn far_out(x: f64) -> (f64, f64) {
    let (log, inverse) = (x.ln(), 1.0 / x);
    let (share, damping) = (log * inverse, 1.0 / (1.0 + inverse));
    let first = share * damping;
    let d = -first * (1.0 + first * damping * (0.5 + first * (1.0 / 3.0 + 0.25 * first)));
    let (d2, d4) = (d * d, d * d * (d * d));
    let low = (0.5 + d * (1.0 / 6.0)) + d2 * (1.0 / 24.0 + d * (1.0 / 120.0));
    let high = (1.0 / 720.0 + d * (1.0 / 5040.0)) + d2 * (1.0 / 40_320.0 + d * (1.0 / 362_880.0));
    let grown = d + d2 * (low + d4 * high);
    // One pass of Halley's method.
    let (excess, slope) = (grown + share + d * inverse, 1.0 + grown + inverse);
    let log = log + (d - excess * slope / (slope * slope - 0.5 * excess * (1.0 + grown)));
    (x - log, log)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_solves_its_equation_over_the_whole_range() {
        let fine = (-4000..20_000).map(|k| f64::from(k) * 0.01);
        for x in fine.chain([-700.0, 1e3, 1e8, 1e15, 1e200]) {
            let (w, log) = wright_omega(x);
            assert!((log - w.ln()).abs() <= 1e-14 * log.abs().max(1.0), "x = {x}");
            assert!((w + w.ln() - x).abs() <= 1e-14 * x.abs().max(1.0), "x = {x}");
        }
    }
}
