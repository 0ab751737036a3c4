//! Dense output: how each quantity and each margin moves over a step.
//!
//! Each is a curve `start + slope · δu(s) + b s + c s²`, with `δu` the change of the circuit's unknown. The
//! polynomial takes up what the linearisation misses: curvature, and inputs that ramp. It is fitted to all
//! quantities alike, so that currents which add up at every instant add up in the curves too.

use crate::model::{BAND, Evaluation, GuardValues, MAX_GUARDS, band, column};
use crate::numerics::{Dual, ExpPoly, MinMax, Products};
use crate::solver::options::{OPTIONS, StepOptions};

const STEP: StepOptions = OPTIONS.step;

/// The columns that feed nothing back.
const OBSERVERS: [usize; 4] = [column::V_IN, column::PROBES, column::PROBES + 1, column::PROBES + 2];

/// Up to `N` curves, laid out so that loops over them vectorise.
#[derive(Debug, Clone)]
pub struct Bundle<const N: usize> {
    start: [f64; N],
    tangent: [f64; N],
    /// The tangent's, or a chord's.
    slope: [f64; N],
    b: [f64; N],
    c: [f64; N],
    /// The truth at the point last tried, and what the curves missed there.
    pub found: [f64; N],
    misses: [f64; N],
    /// The least value and the largest magnitude that each has shown in this step.
    least: [f64; N],
    most: [f64; N],
}

impl<const N: usize> Bundle<N> {
    const fn new() -> Self {
        let row = [0.0; N];
        Self { start: row, tangent: row, slope: row, b: row, c: row, found: row, misses: row, least: row, most: row }
    }

    /// Compares the first `len` tangents with the truth at the end, and makes up for what they missed: by a chord, if
    /// `per_change` is the inverse of `change`, or in time, if it is 0.
    #[inline]
    fn fit_end(&mut self, len: usize, change: f64, per_change: f64) {
        let in_time = f64::from(per_change == 0.0);
        for k in 0..len.min(N) {
            let (start, found) = (self.start[k], self.found[k]);
            self.misses[k] = found - start - self.tangent[k] * change;
            self.slope[k] = self.tangent[k] + self.misses[k] * per_change;
            (self.b[k], self.c[k]) = (in_time * self.misses[k], 0.0);
            (self.least[k], self.most[k]) = (start.lesser(found), start.abs().greater(found.abs()));
        }
    }

    #[inline]
    fn compare(&mut self, len: usize, s: f64, change: f64) {
        for k in 0..len.min(N) {
            let found = self.found[k];
            self.misses[k] = found - self.start[k] - self.slope[k] * change - s * (self.b[k] + s * self.c[k]);
            (self.least[k], self.most[k]) = (self.least[k].lesser(found), self.most[k].greater(found.abs()));
        }
    }

    /// Makes up for what was missed in the middle, and leaves the end alone.
    #[inline]
    fn fit_middle(&mut self, len: usize) {
        for k in 0..len.min(N) {
            (self.b[k], self.c[k]) = (self.b[k] + 4.0 * self.misses[k], self.c[k] - 4.0 * self.misses[k]);
        }
    }

    #[inline]
    fn cut(&mut self, len: usize, fraction: f64) {
        for k in 0..len.min(N) {
            (self.b[k], self.c[k]) = (self.b[k] * fraction, self.c[k] * fraction * fraction);
        }
    }

    #[inline]
    fn straighten(&mut self, len: usize) {
        for k in 0..len.min(N) {
            (self.slope[k], self.b[k], self.c[k]) = (self.tangent[k], 0.0, 0.0);
        }
    }

    #[inline]
    fn error(&self, k: usize, allowed: f64, noise: f64) -> f64 {
        self.misses[k].abs() / (allowed + 10.0 * noise * self.slope[k].abs())
    }

    #[inline]
    pub fn bend(&self, k: usize, s: f64, change: f64) -> f64 {
        s * (self.b[k] + s * self.c[k]) + (self.slope[k] - self.tangent[k]) * change
    }

    #[inline]
    pub fn curve(&self, k: usize, unknown: &ExpPoly) -> ExpPoly {
        unknown.times(self.slope[k]).plus([self.start[k], self.b[k], self.c[k]])
    }
}

#[derive(Debug, Clone)]
pub struct DenseOutput {
    pub columns: Bundle<{ column::COUNT }>,
    pub margins: Bundle<MAX_GUARDS>,
    /// The number of margins.
    len: usize,
    /// The rounding error of the unknown.
    noise: f64,
    tolerance: f64,
    /// Whether the input current is an observer too, as it is while a loop holds the node or the stage is off.
    observes_input: bool,
    allowed_heat: f64,
    /// Whether every `b` and `c` is 0.
    is_straight: bool,
}

impl Default for DenseOutput {
    fn default() -> Self {
        Self {
            columns: Bundle::new(),
            margins: Bundle::new(),
            len: 0,
            noise: 0.0,
            tolerance: 0.0,
            observes_input: false,
            allowed_heat: 0.0,
            is_straight: true,
        }
    }
}

impl DenseOutput {
    /// `tolerance` is relative to the currents that flow. `theta_ja` turns an error in the heat into one in kelvin.
    #[inline]
    pub fn set_tolerances(&mut self, tolerance: f64, theta_ja: f64) {
        (self.tolerance, self.allowed_heat) = (tolerance, STEP.junction_tolerance / theta_ja);
    }

    #[inline]
    pub fn restart(&mut self, evaluation: &Evaluation, guards: &GuardValues, noise: f64, is_held: bool) {
        let (columns, is_off) = (evaluation.columns(), evaluation.flows.i_stage == Dual::ZERO);
        (self.columns.start, self.columns.tangent) = (columns.map(|x| x.value), columns.map(|x| x.slope));
        self.margins.start[..guards.len].copy_from_slice(&guards.margins[..guards.len]);
        self.margins.tangent[..guards.len].copy_from_slice(&guards.slopes[..guards.len]);
        (self.len, self.noise, self.observes_input) = (guards.len, noise, is_held || is_off);
    }

    /// Follows the tangents alone.
    #[inline]
    pub fn straighten(&mut self) {
        self.is_straight = true;
        self.columns.straighten(column::COUNT);
        self.margins.straighten(self.len);
    }

    /// Fits the curves to what was found at the end, where the unknown has changed by `change`.
    #[inline]
    pub fn fit_end(&mut self, change: f64, by_chord: bool) {
        let per_change = if by_chord { 1.0 / change } else { 0.0 };
        self.is_straight = false;
        self.columns.fit_end(column::COUNT, change, per_change);
        self.margins.fit_end(self.len, change, per_change);
    }

    /// Notes what the curves miss of what was found at `s`.
    #[inline]
    pub fn compare(&mut self, s: f64, change: f64) {
        self.columns.compare(column::COUNT, s, change);
        self.margins.compare(self.len, s, change);
    }

    #[inline]
    pub fn fit_middle(&mut self) {
        self.columns.fit_middle(column::COUNT);
        self.margins.fit_middle(self.len);
    }

    /// Keeps the first `fraction` of the step.
    #[inline]
    pub fn cut(&mut self, fraction: f64) {
        self.columns.cut(column::COUNT, fraction);
        self.margins.cut(self.len, fraction);
    }

    #[inline]
    fn allowed_current(&self) -> f64 {
        let flowing = self.columns.most[column::I_OUT] + self.columns.most[column::I_LOAD];
        self.tolerance * flowing + self.least_error(column::NET)
    }

    /// The error of a current that never counts: rounding, and what the resolution of the node's voltage leaves open.
    #[inline]
    fn least_error(&self, column: usize) -> f64 {
        STEP.min_current + BAND * (self.columns.tangent[column::V] * self.columns.tangent[column]).abs()
    }

    /// The worst of the last misses, in tolerances.
    #[inline]
    pub fn error(&self) -> f64 {
        let (columns, margins, noise) = (&self.columns, &self.margins, self.noise);
        let (mut worst, mut sum) = (0.0, 0.0);
        let mut take = |error: f64| (worst, sum) = (f64::greater(worst, error), sum + error);
        take(columns.error(column::NET, self.allowed_current(), noise));
        take(columns.error(column::I_LOAD, self.allowed_current(), noise));
        let input_tolerance = if self.observes_input { STEP.probe_tolerance } else { self.tolerance };
        let allowed_input = input_tolerance * columns.most[column::I_IN] + self.least_error(column::I_IN);
        take(columns.error(column::I_IN, allowed_input, noise));
        take(columns.error(column::HEAT, self.allowed_heat, noise));
        for k in OBSERVERS.into_iter().filter(|&k| columns.misses[k] != 0.0) {
            take(columns.error(k, STEP.observer_tolerance * (columns.most[k] + 1.0), noise));
        }
        // A margin needs accuracy only as it nears zero.
        for k in 0..self.len.min(MAX_GUARDS) {
            let (miss, least) = (margins.misses[k].abs(), margins.least[k]);
            // Nearly all are far within even the smallest allowance, and need no division.
            if miss > 1e-12 + 0.01 * worst * least.greater(0.0) {
                let share = if least == margins.start[k] { 0.01 } else { 1e-4 };
                worst =
                    worst.greater(margins.error(k, 1e-9 + 0.01 * least.greater(0.0) + share * margins.most[k], noise));
            }
        }
        if sum.is_nan() { f64::INFINITY } else { worst }
    }

    /// The error, in tolerances, of having evaluated a point of this `slope` with the unknown off by `correction`.
    #[inline]
    pub fn defect(&self, slope: f64, correction: f64) -> f64 {
        ((slope - self.columns.slope[column::NET]) * correction).abs() / self.allowed_current()
    }

    /// The columns whose curves are too rough for samples.
    pub fn rough_observers(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let Bundle { start, b, c, slope, tangent, .. } = &self.columns;
        let is_rough = |k: usize, scale: f64| {
            b[k].abs() + c[k].abs() > 1e-6 * scale || (slope[k] - tangent[k]).abs() > 1e-6 * slope[k].abs()
        };
        let input = self.observes_input && is_rough(column::I_IN, start[column::I_IN].abs());
        let others = OBSERVERS.map(|k| is_rough(k, 1.0).then_some(k));
        others.into_iter().flatten().chain(input.then_some(column::I_IN))
    }

    /// The current into the node that the linearisation misses.
    #[inline]
    pub fn missed_current(&self) -> [f64; 2] {
        [self.columns.b[column::NET], self.columns.c[column::NET]]
    }

    /// The margins that could run out while the unknown changes within `bounds`, each with its band.
    #[inline]
    pub fn at_risk(&self, (least, most): (f64, f64)) -> impl Iterator<Item = (usize, f64)> {
        let Bundle { start, slope, b, c, .. } = &self.margins;
        let lowest =
            move |k: usize| start[k] + (slope[k] * least).lesser(slope[k] * most) + b[k].lesser(0.0) + c[k].lesser(0.0);
        (0..self.len.min(MAX_GUARDS)).filter(move |&k| lowest(k) < 0.0).map(|k| (k, band(slope[k], self.noise)))
    }

    #[inline]
    pub fn means(&self, products: &Products, unknown: &ExpPoly, end: f64, is_flat: bool) -> Means {
        // Counted from its end, the unknown is small where a fast mode has died away, and products keep their digits.
        let centred = unknown.offset(-end);
        if self.is_straight && is_flat {
            // No power is then the product of two curves that both move.
            return Means { end, moments: [products.mean(&centred), 0.0, 0.0], square: 0.0 };
        }
        let moments = [0, 1, 2].map(|power| products.moment(&centred, power));
        Means { end, moments, square: products.mean_square(&centred) }
    }
}

/// The exact means of curves and of their products.
pub struct Means {
    end: f64,
    moments: [f64; 3],
    square: f64,
}

impl Means {
    #[inline]
    fn terms(&self, dense: &DenseOutput, k: usize) -> [f64; 4] {
        let Bundle { start, slope, b, c, .. } = &dense.columns;
        [start[k] + slope[k] * self.end, b[k], c[k], slope[k]]
    }

    #[inline]
    pub fn of(&self, dense: &DenseOutput, k: usize) -> f64 {
        let [a, b, c, slope] = self.terms(dense, k);
        a + b / 2.0 + c * (1.0 / 3.0) + slope * self.moments[0]
    }

    #[inline]
    pub fn of_product(&self, dense: &DenseOutput, first: usize, second: usize) -> f64 {
        const THIRD: f64 = 1.0 / 3.0;
        let ([a, b, c, slope], other, [m0, m1, m2]) =
            (self.terms(dense, first), self.terms(dense, second), self.moments);
        other[0] * (a + b / 2.0 + c * THIRD + slope * m0)
            + other[1] * (a / 2.0 + b * THIRD + c / 4.0 + slope * m1)
            + other[2] * (a * THIRD + b / 4.0 + c * 0.2 + slope * m2)
            + other[3] * (a * m0 + b * m1 + c * m2 + slope * self.square)
    }
}
