//! A second output of a chip, such as a buck converter's, and the loads that hang on it.
//!
//! The rail adds no unknown. The chip works out its voltage and its current from the node's voltage, and counts what
//! that takes from the node as its own drain.

use serde::{Deserialize, Serialize};

use crate::components::{Demand, Load};
use crate::numerics::Dual;

/// What a rail gives its loads.
#[derive(Debug, Clone, Copy, Default)]
pub struct RailFlow {
    pub current: Dual,
    /// One bit for each load that draws, and for each that is served.
    pub drawing: u16,
    pub served: u16,
}

/// How a rail's capacitor counts at present.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct RailCapacitor {
    /// The farads that follow the node, as they do in dropout. They are then part of the node's capacitor.
    pub joined: f64,
    /// Otherwise, the joules that count as stored in it. Until it reaches its next level, what it takes counts as lost.
    pub energy: f64,
}

/// The loads on the rail, at one instant.
#[derive(Debug, Clone, Copy, Default)]
pub struct RailLoads<'a> {
    pub(super) loads: &'a [Load],
    pub(super) demands: &'a [Demand],
}

impl RailLoads<'_> {
    /// Each load, with its bit.
    #[inline]
    pub fn each(&self) -> impl Iterator<Item = (u16, &Load)> {
        self.loads.iter().enumerate().filter(|(_, load)| load.is_on_rail).map(|(index, load)| (1 << index, load))
    }

    /// The bits of the loads that `is_chosen`.
    #[inline]
    pub fn those(&self, is_chosen: impl Fn(u16, &Load) -> bool) -> u16 {
        self.each().fold(0, |bits, (bit, load)| if is_chosen(bit, load) { bits | bit } else { bits })
    }

    /// What the loads with these `bits` draw together.
    #[inline]
    pub fn demand(&self, bits: u16) -> Demand {
        let chosen = self.each().filter(|(bit, _)| bits & bit != 0);
        chosen.fold(Demand::default(), |sum, (bit, _)| sum.plus(self.demands[bit.trailing_zeros() as usize]))
    }
}
