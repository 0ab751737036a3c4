//! A cell's open-circuit voltage against its state of charge, from dead to overcharged.

use std::ops::RangeInclusive;

use crate::error::{Result, refuse};
use crate::params::range::{Range, VOLTAGE};

/// The share of capacity below the table over which the voltage falls to 0 V (assumed).
const EXHAUSTION: f64 = 0.02;
/// A table's last slope is taken over this many volts, so that rounding in its last points does not set it (assumed).
const LAST_STRETCH: f64 = 0.01;
/// The volts above the table for which that slope holds: a charger's tolerance of 1 %, and a little more (assumed).
const HEADROOM: f64 = 0.05;
/// From there the slope grows by the first number over each rise by the second, in volts (assumed).
const STEEPENING: (f64, f64) = (1.25, 0.01);
/// The slope at which that ends, in volts per unit of charge: 0.2 V for each per cent (assumed).
const OVERCHARGE_SLOPE: f64 = 20.0;
/// A table that ends at these voltages is of a layered oxide, which still holds lithium at its cut-off (assumed).
const OXIDE_TOPS: RangeInclusive<f64> = 3.8..=4.6;
/// The least slopes above the table of such a cell and of any other, which is nearly spent there even if its table
/// ends on a plateau (assumed).
const MIN_SLOPES: (f64, f64) = (0.8, 4.0);

/// A table of a segment for each value of a byte saves nearly every search of a curve.
const BINS: usize = 1 << u8::BITS;

/// Linear between its points: one at 0 V, the table's, and those of overcharge. The first and last segments go on
/// without limit.
#[derive(Debug, Clone, PartialEq)]
pub struct OcvCurve {
    socs: Vec<f64>,
    volts: Vec<f64>,
    /// Of each segment.
    slopes: Vec<f64>,
    /// The index of the table's last point.
    top: usize,
    /// For each of [`BINS`] equal parts of the charge, the segment that it begins in.
    first_segments: Vec<u32>,
}

impl OcvCurve {
    pub fn new(socs: &[f64], volts: &[f64]) -> Result<Self> {
        let (count, other) = (socs.len(), volts.len());
        if count < 2 || count != other {
            refuse!("ocv needs states of charge and voltages of the same length, at least 2; got {count} and {other}");
        }
        let mut points = Vec::with_capacity(count + 2);
        for (&soc, &v) in socs.iter().zip(volts) {
            let soc = Range::new(-0.1, 1.1, "(a fraction, not per cent)").check("ocv's state of charge", soc)?;
            points.push((soc, VOLTAGE.from(1e-3).check("ocv's voltage", v)?));
        }
        if socs[0] > socs[count - 1] {
            points.reverse();
        }
        if let Some(pair) = points.windows(2).find(|pair| pair[1].0 <= pair[0].0 || pair[1].1 < pair[0].1) {
            refuse!(
                "ocv's states of charge must be in order, with a voltage that never falls as they rise, \
                 but (soc, volts) goes from {:?} to {:?}",
                pair[0],
                pair[1]
            );
        }
        points.insert(0, (points[0].0 - EXHAUSTION, 0.0));
        let slopes = points.windows(2).map(|pair| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0)).collect();
        let (socs, volts) = points.into_iter().unzip();
        let mut curve = Self { socs, volts, slopes, top: count, first_segments: Vec::new() };
        curve.add_overcharge();
        curve.first_segments = (0..BINS).map(|bin| curve.search(bin as f64 / BINS as f64) as u32).collect();
        Ok(curve)
    }

    /// A taper lasts in inverse proportion to the slope, so a kink at the table's top, where chargers regulate,
    /// would make a few millivolts cut it short.
    fn add_overcharge(&mut self) {
        let (soc, v) = (self.socs[self.top], self.volts[self.top]);
        let least = if OXIDE_TOPS.contains(&v) { MIN_SLOPES.0 } else { MIN_SLOPES.1 };
        let mut slope = (LAST_STRETCH / (soc - self.soc(v - LAST_STRETCH))).clamp(least, OVERCHARGE_SLOPE);
        let mut rise = HEADROOM;
        while slope < OVERCHARGE_SLOPE {
            self.extend(rise, slope);
            (slope, rise) = (slope * STEEPENING.0, STEEPENING.1);
        }
        self.extend(OVERCHARGE_SLOPE, OVERCHARGE_SLOPE);
    }

    fn extend(&mut self, rise: f64, slope: f64) {
        self.slopes.push(slope);
        let last = self.socs.len() - 1;
        self.socs.push(self.socs[last] + rise / slope);
        self.volts.push(self.volts[last] + rise);
    }

    /// The states of charge and voltages of the table, without what continues it.
    pub fn table(&self) -> (&[f64], &[f64]) {
        (&self.socs[1..=self.top], &self.volts[1..=self.top])
    }

    /// The voltage at the top of the table.
    pub fn v_top(&self) -> f64 {
        self.volts[self.top]
    }

    /// The state of charge at 0 V.
    pub fn exhausted(&self) -> f64 {
        self.socs[0]
    }

    #[inline]
    pub fn segment(&self, soc: f64) -> usize {
        let guess = self.first_segments[usize::from((soc * BINS as f64) as u8)] as usize;
        if self.socs[guess] <= soc && soc < self.socs[guess + 1] { guess } else { self.search(soc) }
    }

    fn search(&self, soc: f64) -> usize {
        self.socs[1..self.socs.len() - 1].partition_point(|&start| start <= soc)
    }

    /// The states of charge between which a segment applies.
    #[inline]
    pub fn limits(&self, segment: usize) -> (f64, f64) {
        let start = if segment == 0 { f64::NEG_INFINITY } else { self.socs[segment] };
        (start, if segment + 2 == self.socs.len() { f64::INFINITY } else { self.socs[segment + 1] })
    }

    /// The voltage on the line of a segment, and that line's slope.
    #[inline]
    pub fn line(&self, segment: usize, soc: f64) -> (f64, f64) {
        let slope = self.slopes[segment];
        (self.volts[segment] + slope * (soc - self.socs[segment]), slope)
    }

    /// The state of charge at a rest voltage; the middle of a plateau that lies at exactly that voltage.
    pub fn soc(&self, voltage: f64) -> f64 {
        let first = self.volts.partition_point(|&v| v < voltage);
        let beyond = self.volts.partition_point(|&v| v <= voltage);
        if beyond > first {
            return self.socs[first].midpoint(self.socs[beyond - 1]);
        }
        let segment = first.clamp(1, self.socs.len() - 1) - 1;
        let (start, slope) = self.line(segment, self.socs[segment]);
        self.socs[segment] + (voltage - start) / slope
    }

    /// The integral of the voltage over the `change` of charge that starts at `soc`.
    pub fn integral(&self, soc: f64, change: f64) -> f64 {
        let (low, high) = (change.min(0.0), change.max(0.0));
        let parts = (self.segment(soc + low)..=self.segment(soc + high)).map(|segment| {
            let (start, end) = self.limits(segment);
            let (from, to) = (low.max(start - soc), high.min(end - soc));
            (to - from) * self.line(segment, soc + from.midpoint(to)).0
        });
        parts.sum::<f64>().copysign(change)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integral_adds_the_trapezoids_that_it_crosses() -> Result<()> {
        let curve = OcvCurve::new(&[0.0, 0.5, 1.0], &[3.0, 4.0, 4.0])?;
        assert!((curve.integral(0.75, -0.5) + 0.25 * 3.75 + 0.25 * 4.0).abs() < 1e-15);
        assert_eq!((curve.soc(3.5), curve.soc(4.0), curve.soc(1.5)), (0.25, 0.75, -0.01));
        Ok(())
    }
}
