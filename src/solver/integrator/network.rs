//! The capacitors of a circuit as a linear network, split into modes that each decay on their own.
//!
//! With `x` the changes of their voltages, `C x' = -(D + K a aᵀ) x + currents`. `D` holds each one's own leak,
//! and `K` the conductance of the loop that they share.

use crate::components::{DIFFUSION, LinearPair, MAX_RC_PAIRS};
use crate::model::Branch;
use crate::numerics::{Basis, ExpPoly, SLOW_LIMIT, diagonalise};

pub const MAX_CAPACITORS: usize = MAX_RC_PAIRS + 2;
pub type Vector = [f64; MAX_CAPACITORS];

#[derive(Debug, Clone)]
pub struct Network {
    pub len: usize,
    /// The place of the storage element, after the node if that is a state.
    chain_start: usize,
    /// The place of the first RC pair.
    pub pairs_start: usize,
    pub rates: Vector,
    /// `shapes[k][m]` is how far capacitor `k` moves for one unit of mode `m`.
    shapes: [Vector; MAX_CAPACITORS],
}

impl Network {
    pub fn new(node: Option<Branch>, element: Option<Branch>, pairs: &[LinearPair], coupling: f64) -> Self {
        let chain_start = usize::from(node.is_some());
        let mut matrix = [[0.0; MAX_CAPACITORS]; MAX_CAPACITORS];
        let (mut len, mut roots) = (0, Vector::default());
        for branch in node.into_iter().chain(element).chain(pairs.iter().map(Branch::from)) {
            let root = branch.elastance.sqrt();
            for other in 0..len {
                let entry = coupling * root * if other < chain_start { -roots[other] } else { roots[other] };
                (matrix[len][other], matrix[other][len]) = (entry, entry);
            }
            matrix[len][len] = (branch.conductance + coupling) * branch.elastance;
            roots[len] = root;
            len += 1;
        }
        // A size that is known at compile time has its loops unrolled.
        let mut shapes = match len {
            2 => diagonalise(&mut matrix, 2),
            3 => diagonalise(&mut matrix, 3),
            _ => diagonalise(&mut matrix, len),
        };
        for (shape, root) in shapes.iter_mut().zip(roots) {
            *shape = shape.map(|x| x * root);
        }
        let rates = std::array::from_fn(|m| matrix[m][m]);
        Self { len, chain_start, pairs_start: len - pairs.len(), rates, shapes }
    }

    #[inline]
    pub fn node(&self) -> Option<usize> {
        (self.chain_start > 0).then_some(0)
    }

    #[inline]
    pub fn element(&self) -> Option<usize> {
        (self.pairs_start > self.chain_start).then_some(self.chain_start)
    }

    /// The change of the element's voltage at its surface, if it moves. Only a full cell `has_diffusion`.
    #[inline]
    pub fn surface(&self, swing: &Swing, has_diffusion: bool) -> Option<ExpPoly> {
        let mut curve = swing.volts[self.element()?];
        if has_diffusion {
            curve.add_scaled(1.0, &swing.volts[self.pairs_start + DIFFUSION]);
        }
        Some(curve)
    }

    /// One value for each capacitor.
    #[inline]
    pub fn per_capacitor(&self, node: f64, element: f64, mut pair: impl FnMut(usize) -> f64) -> Vector {
        std::array::from_fn(|k| match k {
            _ if k < self.chain_start => node,
            _ if k < self.pairs_start => element,
            _ if k < self.len => pair(k - self.pairs_start),
            _ => 0.0,
        })
    }

    /// How fast each mode moves under these currents into the capacitors.
    #[inline]
    pub fn to_modes(&self, currents: &Vector) -> Vector {
        let mut modes = Vector::default();
        for (shape, current) in self.shapes.iter().zip(currents).take(self.len) {
            modes.iter_mut().zip(shape).for_each(|(mode, x)| *mode += x * current);
        }
        modes
    }

    /// A mode that grows can be followed only this far in one step.
    #[inline]
    pub fn longest_step(&self) -> f64 {
        let growth = self.rates.iter().fold(0.0_f64, |growth, rate| growth.max(-rate));
        if growth > 0.0 { 0.85 * SLOW_LIMIT / growth } else { f64::INFINITY }
    }

    /// The changes of voltage over `seconds`, with mode `m` driven by the polynomial `drive(m)`.
    #[inline(always)]
    pub fn respond(&self, seconds: f64, drive: impl Fn(usize) -> [f64; 3], swing: &mut Swing) {
        swing.basis = Basis::default();
        for m in 0..self.len {
            let forcing = ExpPoly::default().plus(drive(m).map(|x| x * seconds));
            let mode = swing.basis.respond(-self.rates[m] * seconds, &forcing);
            for (volts, shape) in swing.volts.iter_mut().zip(&self.shapes).take(self.len) {
                if m == 0 {
                    *volts = mode.times(shape[m]);
                } else {
                    volts.add_scaled(shape[m], &mode);
                }
            }
        }
        swing.rest = ExpPoly::default();
        for volts in &swing.volts[self.chain_start..self.len] {
            swing.rest.add_scaled(1.0, volts);
        }
    }
}

/// How the capacitors' voltages change over a step.
#[derive(Debug, Clone, Default)]
pub struct Swing {
    pub basis: Basis,
    pub volts: [ExpPoly; MAX_CAPACITORS],
    /// The storage element and its pairs together.
    pub rest: ExpPoly,
}
