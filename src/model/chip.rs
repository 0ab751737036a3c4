//! All that the solver knows of a chip.
//!
//! A chip drives one node, which carries the board's capacitor and the loads. The storage hangs on that node
//! through a [`Link`]. Between two switchings a chip is a smooth function, [`Chip::flows`]. [`Chip::guards`] says
//! how far the next switching is, and [`Chip::decide`] is the state machine.

use std::cell::Cell;
use std::fmt::Debug;
use std::hash::Hash;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Clock, Junction, RailCapacitor, RailFlow, RailLoads, Timer};
use super::{Drive, Guards, MAX_PINS, Report, Surroundings};
use crate::components::{Curve, Demand, LumpedPairs};
use crate::numerics::{Dual, MinMax};

pub const MAX_PROBES: usize = 3;
pub const MAX_LOSS_PARTS: usize = 12;

/// Plain data that a run carries from step to step.
pub trait Memory: Debug + Copy + Default + Send + Sync + Serialize + DeserializeOwned + 'static {}
impl<T: Debug + Copy + Default + Send + Sync + Serialize + DeserializeOwned + 'static> Memory for T {}

pub trait Chip: Send + Sync + Sized + 'static {
    /// Phases and latches. The default is the unpowered chip.
    type Logic: Memory + Hash;
    type Timers: Memory + AsRef<[Timer]> + AsMut<[Timer]>;
    /// What the chip makes of its pins and resistors at one instant.
    type Inputs: Copy + Default;

    /// The control pins, in the order of [`Surroundings::pins`].
    const PINS: &[Pin];
    /// The channel names of [`Report::pins`].
    const STATUS_PINS: &[&str];
    /// The channel names of [`Flows::probes`].
    const PROBES: &[&str] = &[];
    /// The status pin, if any, that blinks in [`Mode::Fault`](super::Mode::Fault).
    const BLINKING_PIN: Option<&str> = None;
    /// The status pin, if any, that may switch loads.
    const GATE: Option<usize> = None;

    /// The name of a second output, if the chip has one: see [`RailLoads`]. Its voltage is the third probe, and the
    /// second of [`Flows::losses`] must be the node's voltage less the rail's, and the rail's current. Its losses are
    /// the last but one of [`Self::LOSS_PARTS`].
    const RAIL: Option<&str> = None;

    /// Whether [`Self::inputs`] reads the source's temperature.
    const SENSES_SOURCE: bool = false;
    /// Whether the chip reads [`Backing::pairs`], and [`View::system`] even without a power path.
    const SENSES_LOADS: bool = false;
    /// Whether [`Self::decide`] reads more than the machine and its inputs: a voltage, the source or the clock. If not,
    /// it is asked only when those have changed or a timer has expired.
    const READS_LEVELS: bool = false;
    /// Whether a capacitor on the input matters. It then needs [`Self::c_in`], [`Self::input_load`] and [`Self::recovery`].
    const HAS_INPUT_CAPACITOR: bool = false;
    /// The names of [`Self::loss_parts`], and then that of the link if the chip has one.
    const LOSS_PARTS: &[&str] = &["chip"];

    fn fixtures(&self) -> Fixtures;

    /// `levels` are the present values of the signals that the chip was built with.
    fn inputs(&self, levels: &[f64], surroundings: &Surroundings) -> Self::Inputs;

    /// The voltage that the chip keeps the node from exceeding, while it regulates.
    fn v_regulation(&self, machine: &Machine<Self>) -> Option<f64>;

    /// Whether these drives of its control pins keep the chip from charging.
    fn is_switched_off(&self, _pins: [Drive; MAX_PINS]) -> bool {
        false
    }

    fn link(&self, _machine: &Machine<Self>) -> Link {
        Link::WIRE
    }

    /// For a board with a power path: whether the loads now hang on the input, and not on the node.
    fn bypasses(&self, _machine: &Machine<Self>) -> Option<bool> {
        None
    }

    /// The currents at node voltage `v`. With `held`, the node is at the regulation voltage and takes that net current.
    fn flows(&self, view: &View<Self>, v: Dual, held: Option<Dual>) -> Flows;

    /// Names every threshold that matters now. The same machine must always name the same ones.
    fn guards(&self, view: &View<Self>, flows: &Flows, v: Dual, guards: &mut impl Guards);

    /// Makes at most one transition, and returns its cause as a phrase for the event log.
    fn decide(&self, machine: &mut Machine<Self>, sensed: Sensed<Self>) -> Option<&'static str>;

    fn report(&self, machine: &Machine<Self>) -> Report;

    fn c_in(&self) -> f64 {
        0.0
    }

    fn input_load(&self, _view: &View<Self>, _v: f64) -> InputLoad {
        InputLoad { conductance: 0.0, v_draw: 0.0 }
    }

    /// The efficiency at which the chip passes charge from its input capacitor, at `v_in`, to the node.
    fn recovery(&self, _view: &View<Self>, _v_in: f64, _v: f64) -> f64 {
        0.0
    }

    /// The period of [`Machine::clock`], for a chip that has one.
    fn tick(&self) -> Option<f64> {
        None
    }

    /// For how many seconds the chip may go on acting on an input that has changed, as a sample-and-hold does.
    fn memory(&self) -> f64 {
        0.0
    }

    /// The second probe at the clock's `age`, if it pulses with the clock. [`Flows::probes`] holds its mean.
    fn strobe(&self, _machine: &Machine<Self>, _age: f64, _v: f64) -> f64 {
        0.0
    }

    fn rail_capacitor(&self, _machine: &Machine<Self>) -> RailCapacitor {
        RailCapacitor::default()
    }

    /// The rail's voltage `seconds` from now, while it moves. [`Flows::probes`] holds its mean.
    fn moving_rail(&self, _machine: &Machine<Self>, _seconds: f64) -> Option<f64> {
        None
    }

    /// The share of time in [`Mode::Sampling`](super::Mode::Sampling) that the flows have averaged in.
    fn sampling_share(&self, _machine: &Machine<Self>, _inputs: &Self::Inputs) -> f64 {
        0.0
    }

    /// The power lost in each part of the board.
    fn loss_parts(&self, _view: &View<Self>, flows: &Flows, v: Dual) -> Vec<f64> {
        vec![flows.heat.value + v.value * flows.i_drain.value]
    }
}

/// A control pin. It takes a voltage, or one of its named levels, of which the first is the default.
#[derive(Debug, Clone, Copy)]
pub struct Pin {
    pub name: &'static str,
    pub levels: &'static [&'static str],
    /// The ranges of voltage between its logic levels, in which the datasheet does not say how it is read.
    pub gaps: &'static [(f64, f64)],
}

/// What stays the same throughout a run.
#[derive(Debug, Clone, Copy)]
pub struct Fixtures {
    pub c_node: f64,
    pub junction: Junction,
    /// The voltage at which a capacitor counts as full.
    pub v_full: f64,
    pub blink_period: f64,
}

/// Where the node stands against the chip's regulation voltage.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Regulation {
    #[default]
    Below,
    Held,
    /// Something else keeps the node higher, and the chip gives nothing.
    Above,
}

/// The discrete state of a chip.
#[derive(Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Machine<C: Chip> {
    pub logic: C::Logic,
    pub timers: C::Timers,
    /// The comparators. The solver sets them, and clears those for which the chip names no guard.
    pub bits: Bits,
    /// Which of the power stage's loops sets the current below the regulation voltage.
    pub selected: u8,
    pub regulation: Regulation,
    /// The voltage of a sample-and-hold.
    pub held: f64,
    pub clock: Clock,
}

impl<C: Chip> Machine<C> {
    pub fn unpowered() -> Self {
        let (logic, timers, bits, clock) = Default::default();
        Self { logic, timers, bits, selected: 0, regulation: Regulation::Below, held: 0.0, clock }
    }

    /// The time until a timer expires.
    #[inline]
    pub fn next_due(&self) -> f64 {
        self.timers.as_ref().iter().map(Timer::due).fold(f64::INFINITY, f64::lesser)
    }

    /// Lets time pass, and tells whether a timer has expired in it.
    #[inline]
    pub fn pass(&mut self, seconds: f64) -> bool {
        self.clock.age += seconds;
        let running = self.timers.as_mut().iter_mut().filter(|timer| timer.is_started());
        running.fold(false, |any, timer| timer.run(seconds) | any)
    }
}

impl<C: Chip> Clone for Machine<C> {
    fn clone(&self) -> Self {
        *self
    }
}
impl<C: Chip> Copy for Machine<C> {}

/// One comparator of a chip, numbered from 0 to 63.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bit(pub u8);

impl Bit {
    /// The bits from this one on belong to the blocks of the power stage.
    pub const FIRST_OF_STAGE: u8 = 56;

    pub fn mask(self) -> u64 {
        1 << self.0
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct Bits(pub u64);

impl Bits {
    #[inline]
    pub fn has(self, bit: Bit) -> bool {
        self.0 & bit.mask() != 0
    }

    /// Only those of `kept`.
    pub fn among(self, kept: &[Bit]) -> Self {
        Self(kept.iter().fold(0, |mask, bit| mask | bit.mask()) & self.0)
    }
}

/// A chip's state and inputs at one instant.
pub struct View<'a, C: Chip> {
    pub machine: &'a Machine<C>,
    pub inputs: &'a C::Inputs,
    pub source: &'a Curve<'a>,
    pub source_ramps: bool,
    pub memo: &'a Memo,
    pub temp_ambient: f64,
    pub system: &'a System,
    pub rail: RailLoads<'a>,
    pub backing: &'a Backing,
    /// The input capacitor's voltage, while it is still on its way to where the chip would draw.
    pub v_lagging: Option<f64>,
    /// The chip may average a cycle of its own that is no longer than this.
    pub longest_cycle: f64,
    /// While the node stays at the regulation voltage: about what the input current will be, for a solver to start from.
    pub i_in_guess: Option<f64>,
    /// In [`Chip::guards`] only: what the chip and the loads together put into the node.
    pub i_net: Dual,
}

/// A chip's last result of a costly function of its source, its inputs, one number and one flag. It is dropped when the source
/// or the inputs change.
#[derive(Debug, Default)]
pub struct Memo(Cell<Option<(MemoKey, [f64; 2])>>);

type MemoKey = (f64, bool);

impl Memo {
    #[inline]
    pub fn get(&self, key: MemoKey, work_out: impl FnOnce() -> [f64; 2]) -> [f64; 2] {
        let values = self.0.get().filter(|(known, _)| *known == key).map_or_else(work_out, |(_, values)| values);
        self.0.set(Some((key, values)));
        values
    }
}

/// What a chip's state machine may read.
pub struct Sensed<'a, C: Chip> {
    pub inputs: &'a C::Inputs,
    pub source: &'a Curve<'a>,
    pub source_ramps: bool,
    pub rail: RailLoads<'a>,
    /// For a chip with a rail: the capacitance that holds the node up.
    pub farads: f64,
    pub v_in: f64,
    pub v: f64,
    /// What the chip and the loads together put into the node.
    pub i_net: f64,
}

/// What the input capacitor sees of a chip.
#[derive(Debug, Clone, Copy)]
pub struct InputLoad {
    /// What always lies across it.
    pub conductance: f64,
    /// The capacitor takes all the rest of the source's current until it has reached this voltage.
    pub v_draw: f64,
}

/// What holds the node up.
#[derive(Debug, Clone, Copy, Default)]
pub struct Backing {
    pub farads: f64,
    /// The series resistance.
    pub ohms: f64,
    pub pairs: LumpedPairs,
    /// The storage's voltage at rest, or 0 while it is cut off from the chip.
    pub v_storage: f64,
}

impl Backing {
    /// At most how far the node has moved for each ampere, this many `seconds` after a jump of the current. It leaves
    /// out the charge that `farads` have taken.
    #[inline]
    pub fn ohms_after(&self, seconds: f64) -> f64 {
        self.ohms + self.pairs.ohms.min(self.pairs.elastance * seconds)
    }
}

/// All loads together.
#[derive(Debug, Clone, Copy, Default)]
pub struct System {
    pub demand: Demand,
    /// The voltage that all of them need, to start or to go on.
    pub v_least: f64,
    /// The voltage that they need to go on, once all have started.
    pub v_running: f64,
    /// Whether all of them draw from the node, steadily or chattering.
    pub is_running: bool,
    /// Whether some of them hold the node at their brown-out voltage.
    pub is_sliding: bool,
    /// While one of them chatters: the node's mean voltage at which it runs for half of the time.
    pub v_half_duty: Option<f64>,
    /// The highest brown-out voltage among those that run.
    pub v_off: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Flows {
    pub v_in: Dual,
    pub i_in: Dual,
    /// What the source gives while the chip draws, if `i_in` is a mean over pauses.
    pub i_drawn: Option<Dual>,
    /// From the power stage into the node.
    pub i_stage: Dual,
    /// From the node into the chip and its dividers. The solver books its loss.
    pub i_drain: Dual,
    /// A current that stands for a loss at the node's voltage, and does not flow there.
    pub i_lost: Dual,
    /// The other losses, each as two factors, so that their integrals balance exactly.
    pub losses: [(Dual, Dual); 2],
    /// The power that heats the junction.
    pub heat: Dual,
    /// The highest current within a switching cycle.
    pub i_peak: Dual,
    /// The loads' voltage and current while they hang on the input.
    pub bypass: Option<(Dual, Dual)>,
    pub rail: RailFlow,
    pub probes: [Dual; MAX_PROBES],
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Path {
    #[default]
    Closed,
    /// Conducts towards the storage only.
    Diode,
    Open,
}

/// What lies between the node and the storage.
#[derive(Debug, Clone, Copy, Default)]
pub struct Link {
    pub path: Path,
    pub resistance: f64,
    pub drop: f64,
    /// The conductance of a diode that blocks.
    pub leak: f64,
}

impl Link {
    pub const WIRE: Self = Self { path: Path::Closed, resistance: 0.0, drop: 0.0, leak: 0.0 };

    #[inline]
    pub fn is_wire(&self) -> bool {
        self.path == Path::Closed && self.resistance == 0.0
    }
}
