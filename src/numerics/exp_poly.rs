//! The shapes that a linear circuit traces over one step: a polynomial plus decaying exponentials.
//!
//! Time is the fraction `s` of the step, from 0 to 1. Waves of one step share a [`Basis`].

use std::array::from_fn;

use wide::f64x2;

use super::find_root;

pub(super) const TERMS: usize = 8;
pub(super) const DECAYS: usize = 6;
/// An exponent smaller than this is expanded into the polynomial, to 1e-8 of its amplitude.
pub const SLOW_LIMIT: f64 = 0.35;
/// `exp` of anything less is lost beside 1.
const VANISHED: f64 = -40.0;
/// `1 / (k + 1)`: the integral of `s^k`.
pub(super) const MEANS: [f64; 2 * TERMS] = {
    let mut means = [0.0; 2 * TERMS];
    let mut k = 0;
    while k < means.len() {
        means[k] = 1.0 / (k + 1) as f64;
        k += 1;
    }
    means
};

#[derive(Debug, Clone, Copy, Default)]
pub struct ExpPoly {
    pub(super) powers: [f64; TERMS],
    pub(super) decays: [f64; DECAYS],
}

impl ExpPoly {
    /// This wave plus `a + b s + c s²`.
    #[inline]
    pub fn plus(mut self, [a, b, c]: [f64; 3]) -> Self {
        self.powers[0] += a;
        self.powers[1] += b;
        self.powers[2] += c;
        self
    }

    #[inline]
    pub fn offset(self, level: f64) -> Self {
        self.plus([level, 0.0, 0.0])
    }

    #[inline]
    pub fn times(&self, factor: f64) -> Self {
        Self { powers: self.powers.map(|x| x * factor), decays: self.decays.map(|x| x * factor) }
    }

    #[inline]
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.powers.iter_mut().zip(&other.powers).for_each(|(x, y)| *x += factor * y);
        self.decays.iter_mut().zip(&other.decays).for_each(|(x, y)| *x += factor * y);
    }

    #[inline]
    pub fn is_constant(&self) -> bool {
        self.powers[1..].iter().chain(&self.decays).all(|&x| x == 0.0)
    }

    /// The value at `s`, given the exponentials there.
    #[inline]
    fn at(&self, s: f64, decays: &[f64; DECAYS]) -> f64 {
        self.polynomial(s) + dot(&self.decays, decays)
    }

    #[inline]
    pub(super) fn polynomial(&self, s: f64) -> f64 {
        let (p, s2) = (&self.powers, s * s);
        let low = (p[0] + p[1] * s) + s2 * (p[2] + p[3] * s);
        let high = (p[4] + p[5] * s) + s2 * (p[6] + p[7] * s);
        low + s2 * s2 * high
    }

    /// Limits that it stays within, from the sum of what each term can do alone. `powers` are those of `s` at the end of
    /// the stretch, but 0 for the constant, and `decays` are the exponentials there.
    #[inline(always)]
    fn bounds(&self, powers: &[f64; TERMS], decays: &[f64; DECAYS]) -> (f64, f64) {
        let moves: [f64x2; TERMS / 2 + DECAYS / 2] = from_fn(|k| match k.checked_sub(TERMS / 2) {
            None => pair(&self.powers, k) * pair(powers, k),
            Some(k) => pair(&self.decays, k) * (pair(decays, k) - f64x2::ONE),
        });
        let (net, spread) = (sum_pairs(moves.len(), |k| moves[k]), sum_pairs(moves.len(), |k| moves[k].abs()));
        let start = self.powers[0] + sum(&self.decays);
        (start + 0.5 * (net - spread), start + 0.5 * (net + spread))
    }
}

/// The first part of a step.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    powers: [f64; TERMS],
    decays: [f64; DECAYS],
}

impl Stretch {
    /// [`Basis::bounds`] over this part alone.
    #[inline]
    pub fn bounds(&self, wave: &ExpPoly) -> (f64, f64) {
        wave.bounds(&self.powers, &self.decays)
    }
}

/// Terms `2 k` and `2 k + 1` in one vector register.
#[inline(always)]
fn pair<const N: usize>(terms: &[f64; N], k: usize) -> f64x2 {
    f64x2::new([terms[2 * k], terms[2 * k + 1]])
}

/// The sum of the first `count` pairs, as two running sums that are added last.
#[inline(always)]
fn sum_pairs(count: usize, pair: impl Fn(usize) -> f64x2) -> f64 {
    let [even, odd] = (1..count).fold(pair(0), |sums, k| sums + pair(k)).to_array();
    even + odd
}

#[inline(always)]
pub(super) fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    sum_pairs(N / 2, |k| pair(a, k) * pair(b, k))
}

#[inline(always)]
fn sum<const N: usize>(terms: &[f64; N]) -> f64 {
    sum_pairs(N / 2, |k| pair(terms, k))
}

#[inline]
pub(super) fn decay(exponent: f64) -> f64 {
    match exponent {
        ..VANISHED => 0.0,
        0.0 => 1.0,
        _ => exponent.exp(),
    }
}

/// The exponentials `exp(z s)` that the waves of a step are made of.
#[derive(Debug, Clone, Copy, Default)]
pub struct Basis {
    pub(super) len: usize,
    pub(super) exponents: [f64; DECAYS],
    pub(super) ends: [f64; DECAYS],
}

impl Basis {
    /// Solves `y' = z y + forcing` from `y(0) = 0`. `z` must not exceed [`SLOW_LIMIT`].
    #[inline(always)]
    pub fn respond(&mut self, z: f64, forcing: &ExpPoly) -> ExpPoly {
        let mut wave = ExpPoly::default();
        let mut start = 0.0;
        for k in 0..self.len {
            if forcing.decays[k] != 0.0 {
                // At resonance, detune by a part in a thousand instead of dividing by zero.
                let gap = self.exponents[k] - z;
                wave.decays[k] = forcing.decays[k] / gap.abs().max(-1e-3 * z).copysign(gap);
                start -= wave.decays[k];
            }
        }
        if z > -SLOW_LIMIT {
            wave.powers[0] = start;
            for k in 1..TERMS {
                wave.powers[k] = z * MEANS[k - 1] * wave.powers[k - 1] + forcing.powers[k - 1] * MEANS[k - 1];
            }
        } else {
            let (inverse, mut above) = (1.0 / z, 0.0);
            for k in (0..TERMS).rev() {
                above = (k + 1) as f64 * inverse * above - forcing.powers[k] * inverse;
                wave.powers[k] = above;
            }
            wave.decays[self.len] = start - above;
            (self.exponents[self.len], self.ends[self.len]) = (z, decay(z));
            self.len += 1;
        }
        wave
    }

    /// The exponentials at `s`.
    #[inline]
    pub(super) fn decays(&self, s: f64) -> [f64; DECAYS] {
        if s == 1.0 {
            return self.ends;
        }
        let mut decays = [0.0; DECAYS];
        for (value, &z) in decays.iter_mut().zip(&self.exponents).take(self.len) {
            *value = decay(z * s);
        }
        decays
    }

    #[inline]
    pub fn value(&self, wave: &ExpPoly, s: f64) -> f64 {
        wave.at(s, &self.decays(s))
    }

    /// The values of several waves at `s`.
    #[inline]
    pub fn values<const N: usize>(&self, waves: [&ExpPoly; N], s: f64) -> [f64; N] {
        let decays = self.decays(s);
        waves.map(|wave| wave.at(s, &decays))
    }

    #[inline]
    pub fn start(&self, wave: &ExpPoly) -> f64 {
        wave.powers[0] + sum(&wave.decays)
    }

    #[inline]
    pub fn end(&self, wave: &ExpPoly) -> f64 {
        sum(&wave.powers) + dot(&wave.decays, &self.ends)
    }

    /// The integral of `wave` from 0 to `s`.
    pub fn integral(&self, wave: &ExpPoly, s: f64) -> f64 {
        let polynomial = wave.powers.iter().zip(MEANS).rev().fold(0.0, |sum, (x, mean)| (sum + x * mean) * s);
        let decays = wave.decays.iter().zip(&self.exponents[..self.len]);
        decays.fold(polynomial, |sum, (amplitude, z)| sum + amplitude * (z * s).exp_m1() / z)
    }

    /// Calls `see(s, value)` at the start, at each turning point and at the end.
    pub fn visit_extremes(&self, wave: &ExpPoly, mut see: impl FnMut(f64, f64)) {
        see(0.0, self.start(wave));
        self.visit_turns(wave, |s, value| {
            see(s, value);
            false
        });
    }

    #[inline]
    pub fn derivative(&self, wave: &ExpPoly) -> ExpPoly {
        ExpPoly {
            powers: from_fn(|k| wave.powers.get(k + 1).map_or(0.0, |x| x * (k + 1) as f64)),
            decays: from_fn(|k| wave.decays[k] * self.exponents[k]),
        }
    }

    /// Cheap limits that the wave stays within, from the sum of what each term can do alone.
    #[inline]
    pub fn bounds(&self, wave: &ExpPoly) -> (f64, f64) {
        wave.bounds(&from_fn(|k| f64::from(k > 0)), &self.ends)
    }

    /// The step up to the fraction `end`.
    pub fn stretch(&self, end: f64) -> Stretch {
        let mut power = 1.0;
        let powers = from_fn(|k| {
            power *= if k > 0 { end } else { 1.0 };
            if k > 0 { power } else { 0.0 }
        });
        Stretch { powers, decays: self.decays(end) }
    }

    /// Calls `visit(s, value)` at each turning point in order and then at the end, until it returns true.
    pub fn visit_turns(&self, wave: &ExpPoly, visit: impl FnMut(f64, f64) -> bool) {
        self.visit_turns_by(wave, &self.derivative(wave), visit);
    }

    /// [`Self::visit_turns`] for a wave whose `slope` is at hand.
    #[inline]
    fn visit_turns_by(&self, wave: &ExpPoly, slope: &ExpPoly, mut visit: impl FnMut(f64, f64) -> bool) {
        let (least, most) = self.bounds(slope);
        if least < 0.0 && most > 0.0 {
            let bend = self.derivative(slope);
            let (mut from, mut before) = (0.0, self.start(slope));
            while from < 1.0 {
                let to = self.next_knot(from);
                let after = self.value(slope, to);
                if (before > 0.0) != (after > 0.0) {
                    let bracket = if before > 0.0 { (from, to) } else { (to, from) };
                    let tolerance = 1e-5 * before.abs().min(after.abs());
                    let turn = find_root(|s| self.both(slope, &bend, s), bracket, from, tolerance);
                    if visit(turn, self.value(wave, turn)) {
                        return;
                    }
                }
                (from, before) = (to, after);
            }
        }
        visit(1.0, self.end(wave));
    }

    /// Knots lie close enough, on the scale of each exponential, that a wave turns at most once between two.
    fn next_knot(&self, from: f64) -> f64 {
        let knots = self.exponents[..self.len].iter().flat_map(|z| [-2.0 / z, -10.0 / z, VANISHED / z]);
        knots.chain([0.34, 0.67]).filter(|&knot| knot > from).fold(1.0, f64::min)
    }

    #[inline]
    fn both(&self, wave: &ExpPoly, derivative: &ExpPoly, s: f64) -> (f64, f64) {
        let decays = self.decays(s);
        (wave.at(s, &decays), derivative.at(s, &decays))
    }

    /// Where a wave that starts positive first comes within `tolerance` of zero.
    pub fn first_zero(&self, wave: &ExpPoly, tolerance: f64) -> Option<f64> {
        let (slope, mut from, mut until) = (self.derivative(wave), 0.0, None);
        self.visit_turns_by(wave, &slope, |to, value| {
            if value <= 0.0 {
                until = Some((to, value));
            } else {
                from = to;
            }
            until.is_some()
        });
        let (to, value) = until?;
        // Where exponentials have died away on a ramp, the tangent at the step's end leads straight to the zero.
        let by_tangent = if to == 1.0 { 1.0 - value / self.end(&slope) } else { from };
        let guess = if from < by_tangent && by_tangent <= to { by_tangent } else { from };
        Some(find_root(|s| self.both(wave, &slope, s), (from, to), guess, tolerance))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step_response(basis: &mut Basis, z: f64) -> ExpPoly {
        basis.respond(z, &ExpPoly::default().offset(-z))
    }

    #[test]
    fn a_step_response_and_its_integrals_match_the_closed_form() {
        for z in [-0.01, -0.34, -0.36, -5.0, -1e9] {
            let mut basis = Basis::default();
            let wave = step_response(&mut basis, z);
            let mean = 1.0 - z.exp_m1() / z;
            let square = 2.0 * mean - 1.0 + (2.0 * z).exp_m1() / (2.0 * z);
            assert!((basis.end(&wave) + z.exp_m1()).abs() < 1e-8, "z = {z}");
            let mut products = crate::numerics::Products::default();
            basis.integrate(&mut products);
            assert!((products.mean(&wave) - mean).abs() < 1e-9, "z = {z}");
            assert!((products.mean_square(&wave) - square).abs() < 1e-9, "z = {z}");
        }
    }

    #[test]
    fn two_lags_in_series_match_the_closed_form() {
        let mut basis = Basis::default();
        let first = step_response(&mut basis, -3.0);
        let second = basis.respond(-7.0, &first.times(7.0));
        let exact = 1.0 - (7.0 * (-1.5_f64).exp() - 3.0 * (-3.5_f64).exp()) / 4.0;
        assert!((basis.value(&second, 0.5) - exact).abs() < 1e-14);
    }

    #[test]
    fn a_brief_dip_in_a_long_step_is_found() {
        let mut basis = Basis::default();
        let mut dip = step_response(&mut basis, -1e9).times(-2.0).offset(1.0);
        dip.add_scaled(2.0, &step_response(&mut basis, -1e3));
        let zero = basis.first_zero(&dip, 1e-12).expect("the wave dips to -1");
        assert!((zero / (std::f64::consts::LN_2 * 1e-9) - 1.0).abs() < 1e-5);
        assert_eq!(basis.first_zero(&dip.offset(1.01), 1e-12), None);
    }
}
