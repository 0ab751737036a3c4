//! How the node and the storage are wired at present.

use super::conditions::Conditions;
use super::evaluation::Evaluation;
use super::{Chip, Circuit, Link, Path, Regulation, State};
use crate::components::{LinearElement, LinearPair, LumpedPairs, MIN_RESISTANCE};
use crate::numerics::{Dual, MinMax};

/// A board capacitor that follows the storage within this time counts as part of it.
/// That is shorter than all deglitch times but that of a harvester's overvoltage comparator, which is 20 µs.
const LUMPING_TIME: f64 = 50e-6;
/// Near the fold of a constant-power load, the linearised node gives way by at most the inverse of this.
const MIN_STIFFNESS: f64 = 1e-4;

/// One capacitor with its leak.
#[derive(Debug, Clone, Copy)]
pub struct Branch {
    pub elastance: f64,
    pub conductance: f64,
}

impl From<&LinearPair> for Branch {
    fn from(pair: &LinearPair) -> Self {
        Self { elastance: pair.elastance, conductance: pair.conductance }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Topology {
    pub element: LinearElement,
    /// The storage's voltage without current, RC pairs included.
    pub rest: f64,
    /// The chip's link, as the protector and the storage's absence leave it.
    pub link: Link,
    /// The chip's own link.
    pub chip_link: Link,
    pub c_node: f64,
    pub lumped: bool,
    pub conducts: bool,
    /// Whether any current flows through the link, be it only a leak, and the voltage that it then drops.
    pub carries: bool,
    pub drop: f64,
    /// All that lies between the node and `rest`.
    pub resistance: f64,
    /// Only for a chip that [senses loads](Chip::SENSES_LOADS), while the storage holds the node up.
    pub pairs: LumpedPairs,
    /// The storage's share of the current, where the board's capacitor is lumped with it.
    pub share: f64,
    /// The voltage at which the node is held, if it is. The unknown is then the current, not the voltage.
    pub pinned: Option<f64>,
    /// The tangent of the input current over the unknown, if the last solution was at the regulation voltage.
    pub held_input: Option<Dual>,
}

impl Topology {
    #[inline(always)]
    pub fn new<C: Chip>(
        circuit: &Circuit<C>,
        state: &State<C>,
        now: &Conditions<C>,
        segment: usize,
        c_node: f64,
    ) -> Self {
        let (storage, switches) = (&*circuit.storage, &state.switches);
        let states = state.continuous.storage();
        let element = storage.linearise(&states, segment, now.meter_voltage);
        let chip_link = circuit.chip.link(&state.machine);
        let path = match chip_link.path {
            _ if !now.storage_connected => Path::Open,
            Path::Closed if switches.protector_open => Path::Diode,
            path => path,
        };
        let series = storage.resistance + chip_link.resistance;
        let lumped = path == Path::Closed && series * c_node < LUMPING_TIME;
        let share = if lumped && element.farads.is_finite() { element.farads / (element.farads + c_node) } else { 1.0 };
        let v_held =
            || circuit.chip.v_regulation(&state.machine).filter(|_| state.machine.regulation == Regulation::Held);
        let conducts = path == Path::Closed || (path == Path::Diode && switches.diode_conducts);
        let leaks = !conducts && chip_link.leak > 0.0 && path == Path::Diode && !switches.protector_open;
        let series = if leaks { 1.0 / chip_link.leak } else { series };
        let is_sensed = C::SENSES_LOADS && path == Path::Closed;
        Self {
            element,
            rest: element.voltage + storage.v_pairs(&states),
            link: Link { path, ..chip_link },
            chip_link,
            c_node,
            lumped,
            conducts,
            carries: conducts || leaks,
            drop: if conducts { chip_link.drop } else { 0.0 },
            resistance: if lumped { series * share * share } else { series.max(MIN_RESISTANCE) },
            pairs: if is_sensed { storage.lumped_pairs(&element, &states) } else { LumpedPairs::default() },
            share,
            pinned: if switches.sliding { Some(switches.v_brown_out) } else { v_held() },
            held_input: None,
        }
    }

    /// Whether the node's voltage follows the current at once.
    #[inline]
    pub fn is_algebraic(&self) -> bool {
        self.lumped && self.resistance > 0.0
    }

    /// Whether the storage holds the node up.
    #[inline]
    pub fn is_backed(&self) -> bool {
        self.link.path == Path::Closed
    }

    /// All the capacitance that holds the node up.
    #[inline]
    pub fn farads(&self) -> f64 {
        self.c_node + if self.is_backed() { self.element.farads } else { 0.0 }
    }

    /// Whether an ideal meter dictates the node's voltage.
    #[inline]
    pub fn is_forced(&self) -> bool {
        self.lumped && self.resistance == 0.0 && self.element.farads.is_infinite()
    }

    #[inline]
    pub fn conductance(&self) -> f64 {
        if self.carries && self.resistance > 0.0 { 1.0 / self.resistance } else { 0.0 }
    }

    /// The conductance that the storage sees, and the share of a current into an algebraic node that reaches it.
    #[inline]
    pub fn coupling(&self, net: Dual) -> (f64, f64) {
        if !self.lumped || self.pinned.is_some() {
            return (self.conductance(), 0.0);
        }
        let stiffness = 1.0 - net.slope * self.resistance;
        let gain = 1.0 / stiffness.abs().greater(MIN_STIFFNESS).copysign(stiffness);
        (-net.slope * gain, gain)
    }

    /// How far an algebraic node at `evaluation` lies above where its current would put it.
    #[inline]
    pub fn excess(&self, evaluation: &Evaluation) -> Dual {
        evaluation.v - self.rest - evaluation.net * self.resistance
    }

    /// The storage's element, unless it stands still.
    #[inline]
    pub fn element_branch(&self) -> Option<Branch> {
        let moves = self.element.farads.is_finite() && (self.pinned.is_none() || self.resistance > 0.0);
        moves
            .then(|| Branch { elastance: self.share / self.element.farads, conductance: self.element.leak_conductance })
    }

    /// The current towards the storage while the node is kept at `v`.
    #[inline]
    pub fn current_at(&self, v: f64) -> f64 {
        if self.resistance > 0.0 { (v - self.drop - self.rest) * self.conductance() } else { self.element.leak_current }
    }

    /// The voltage of the chip's battery pin is `a · v + b · current + c · rest + d`.
    #[inline]
    pub fn battery_pin(&self, storage_connected: bool) -> [f64; 4] {
        let Link { path, resistance, drop, .. } = self.chip_link;
        if path == Path::Closed || self.conducts {
            [1.0, -resistance, 0.0, -drop]
        } else {
            [0.0, 0.0, f64::from(u8::from(storage_connected)), 0.0]
        }
    }
}
