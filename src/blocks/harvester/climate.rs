//! What follows temperature: the quiescent current and the timing of MPPT.

use super::{Numbers, Variant};
use crate::numerics::Dual;

/// The temperature of the typical values.
const RATED_TEMPERATURE: f64 = 25.0;
/// SLUSAH0F figures 9 and 10, which are assumed for the BQ25570 too:
/// the period in s and the length of the sample in ms, for each temperature.
const SAMPLING: [(f64, [f64; 2]); 9] = [
    (-40.0, [19.16, 298.6]),
    (-18.1, [18.01, 281.2]),
    (-3.1, [17.25, 269.5]),
    (12.5, [16.51, 258.4]),
    (27.0, [15.92, 249.7]),
    (41.6, [15.48, 243.4]),
    (57.4, [15.11, 238.5]),
    (72.6, [14.81, 234.6]),
    (95.0, [14.40, 229.3]),
];
/// The corner in the quiescent current is rounded off over this many volts.
const ROUNDING: f64 = 0.05;

/// A datasheet's figure of the quiescent current: at three voltages, for each of three temperatures.
#[derive(Debug, Clone, Copy)]
pub struct Quiescent {
    pub voltages: [f64; 3],
    pub nanoamperes: [(f64, [f64; 3]); 3],
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Climate {
    pub period: f64,
    pub settling: f64,
    quiescent: Corner,
    /// What scales it to amperes, normally and where it is higher.
    scales: [f64; 2],
}

/// Two straight lines that meet at the middle voltage of a [`Quiescent`].
#[derive(Debug, Clone, Copy, Default)]
struct Corner {
    v_middle: f64,
    middle: f64,
    slope: f64,
    bend: f64,
}

/// A row of a table, between its lines or beyond them.
fn row_at<const N: usize>(table: &[(f64, [f64; N])], temp: f64) -> [f64; N] {
    let after = table.partition_point(|row| row.0 < temp).clamp(1, table.len() - 1);
    let ((cold, low), (warm, high)) = (table[after - 1], table[after]);
    std::array::from_fn(|k| low[k] + (high[k] - low[k]) * (temp - cold) / (warm - cold))
}

impl Corner {
    fn new(table: &Quiescent, temp: f64) -> Self {
        let ([low, middle, high], [first, second, third]) = (row_at(&table.nanoamperes, temp), table.voltages);
        let (before, after) = ((middle - low) / (second - first), (high - middle) / (third - second));
        Self { v_middle: second, middle, slope: before.midpoint(after), bend: 0.5 * (after - before) }
    }

    #[inline]
    fn at(self, v: Dual) -> Dual {
        let x = v - self.v_middle;
        x * self.slope + ((x * x + ROUNDING * ROUNDING).sqrt() - ROUNDING) * self.bend + self.middle
    }
}

impl Climate {
    pub fn new<V: Variant>(spec: &Numbers, own: &V, temp: f64, is_shipped: bool) -> Self {
        let ([period, settling], rated) = (row_at(&SAMPLING, temp), row_at(&SAMPLING, RATED_TEMPERATURE));
        let scale =
            |current: f64, v: f64| current / Corner::new(&V::QUIESCENT, RATED_TEMPERATURE).at(Dual::fixed(v)).value;
        let (v_rated, (i_higher, v_higher)) = own.rated_quiescent();
        let period = spec.voc_sample * period / rated[0];
        Self {
            period,
            settling: (spec.voc_settling * settling / rated[1]).min(0.99 * period),
            quiescent: Corner::new(if is_shipped { &V::SHIPPED } else { &V::QUIESCENT }, temp),
            scales: if is_shipped { [1e-9; 2] } else { [scale(spec.i_vstor, v_rated), scale(i_higher, v_higher)] },
        }
    }

    #[inline]
    pub fn quiescent(&self, v: Dual, is_higher: bool) -> Dual {
        self.quiescent.at(v).at_least(0.0) * self.scales[usize::from(is_higher)]
    }
}
