//! Fits what the linearisation of a full cell misses over a step, as a polynomial that drives its capacitors.
//!
//! It is the remainder of an exponential Rosenbrock method again, for the storage instead of the chip. Direct steps and
//! the envelope share it.

use super::network::{Network, Swing, Vector};
use crate::components::{DIFFUSION, POLARISATION, Remainder};
use crate::numerics::{ExpPoly, MinMax};
use crate::solver::options::{CellOptions, OPTIONS};

const CELL: CellOptions = OPTIONS.cell;

/// The missed currents into the element and into the polarisation, each as `b s + c s²`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct RemainderFit {
    b: [f64; 2],
    c: [f64; 2],
}

/// How a cell moves over one step, as far as it is known.
pub struct CellMotion<'s> {
    pub remainder: &'s Remainder,
    pub network: &'s Network,
    pub swing: &'s Swing,
    pub current: &'s ExpPoly,
    pub seconds: f64,
    /// The time over which what it misses adds up.
    pub span: f64,
}

impl RemainderFit {
    /// What the fit misses at `s` of `motion`.
    #[inline]
    fn miss(&self, motion: &CellMotion, s: f64) -> [f64; 2] {
        let (swing, pairs_start) = (motion.swing, motion.network.pairs_start);
        let curves = [&swing.volts[pairs_start - 1], &swing.volts[pairs_start + DIFFUSION], motion.current];
        let [element, diffusion, current] = swing.basis.values(curves, s);
        let currents = motion.remainder.currents(element, diffusion, current);
        std::array::from_fn(|k| currents[k] - s * (self.b[k] + s * self.c[k]))
    }

    /// Fits it to the end and the middle of `motion`, unless it is within `allowed` volts of them already. Returns the
    /// volts by which it was off.
    #[inline]
    pub fn improve(&mut self, motion: &CellMotion, allowed: f64) -> f64 {
        let (end, volts) = (self.miss(motion, 1.0), |missed| motion.remainder.volts(missed, motion.span));
        if *self == Self::default() && volts(end) < CELL.negligible_share * allowed {
            return volts(end);
        }
        let middle = self.miss(motion, 0.5);
        let off = volts(end).greater(volts(middle));
        if off > allowed {
            for k in 0..2 {
                self.b[k] += 4.0 * middle[k] - end[k];
                self.c[k] += 2.0 * end[k] - 4.0 * middle[k];
            }
        }
        off
    }

    /// The volts by which it is off between the points that it was fitted at. A fit that bends by less than `allowed`
    /// is not checked.
    #[inline]
    pub fn error(&self, motion: &CellMotion, allowed: f64) -> f64 {
        let seconds = motion.seconds.greater(CELL.lasting_share * motion.span);
        let volts = |missed| motion.remainder.volts(missed, seconds);
        let bend = 0.25 * volts(self.c);
        if bend <= allowed {
            bend / OPTIONS.step.parabolic_below
        } else {
            volts(self.miss(motion, OPTIONS.step.check_point))
        }
    }

    /// For the first `fraction` of the step.
    #[inline]
    pub fn cut(&self, fraction: f64) -> Self {
        Self { b: self.b.map(|b| b * fraction), c: self.c.map(|c| c * fraction * fraction) }
    }

    /// How its terms in `s` and in `s²` drive each mode of `network`.
    #[inline]
    pub fn drives(&self, network: &Network) -> [Vector; 2] {
        [self.b, self.c].map(|[element, polarisation]| {
            network.to_modes(&network.per_capacitor(
                0.0,
                element,
                |k| if k == POLARISATION { polarisation } else { 0.0 },
            ))
        })
    }
}

/// For how long a direct step of `seconds` counts as missing what it misses. The steps of a fast cycle all err in the same
/// way, and their errors add up until the polarisation has settled.
#[inline]
pub fn error_span(remainder: &Remainder, seconds: f64) -> f64 {
    seconds.greater(remainder.time_constant())
}

/// The volts by which a full cell may be off in a step whose currents may be off by the share `tolerance`.
#[inline]
pub fn allowed_volts(remainder: &Remainder, tolerance: f64) -> f64 {
    CELL.tolerance_ratio * tolerance * (remainder.scale + CELL.min_overvoltage)
}
