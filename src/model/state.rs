//! All that one circuit remembers.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::conditions::Conditions;
use super::{Chip, Circuit, ContinuousState, JUNCTION, LEVEL, Machine, NODE, Path, Timer};
use crate::components::{Element, Load, Storage, StorageElement, Wear};
use crate::numerics::{Instant, MinMax};

/// The discrete state of what surrounds the chip.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[allow(clippy::struct_excessive_bools)]
pub struct Switches {
    /// Whether the board's capacitor follows the storage so closely that it counts as part of it.
    pub lumped: bool,
    pub limiting: bool,
    /// Whether the input capacitor is still charging.
    pub lagging: bool,
    /// Whether the input moved with the node in the last step.
    pub input_followed: bool,
    /// Whether a closed switch or a wire links the node to the storage.
    pub linked: bool,
    /// Whether the board's capacitor is still evening out with the storage, after the link has closed or the input
    /// capacitor has been emptied into it.
    pub inrush: bool,
    pub diode_conducts: bool,
    pub protector_open: bool,
    /// It runs while the voltage is beyond the threshold at which the protector switches next.
    pub protector_timer: Timer,
    /// Whether the state vector holds an enclosure's temperature.
    pub has_enclosure: bool,
    /// Loads without hysteresis run if their `v_off` is at most this.
    pub v_brown_out: f64,
    /// Whether the node stays at `v_brown_out`, where those loads take what arrives: a sliding mode.
    pub sliding: bool,
    /// Whether the node is too low to serve a load that has no `v_off`.
    pub is_low: bool,
    /// One bit for each load with hysteresis that runs.
    pub running: u16,
    /// One bit for each that restarts as soon as it browns out.
    pub chattering: u16,
    pub rail: super::RailCapacitor,
}

/// Which storage element [`LEVEL`] belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Holder {
    Nothing,
    ConstantBattery,
    FullCell,
    Capacitor,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct State<C: Chip> {
    pub time: Instant,
    pub continuous: ContinuousState,
    pub switches: Switches,
    pub machine: Machine<C>,
    /// The accumulated ageing, for a cell that ages.
    pub wear: Option<Wear>,
    holder: Holder,
}

impl<C: Chip> Clone for State<C> {
    fn clone(&self) -> Self {
        *self
    }
}
impl<C: Chip> Copy for State<C> {}

impl<C: Chip> State<C> {
    pub fn blank() -> Self {
        let (time, continuous, switches) = Default::default();
        Self { time, continuous, switches, machine: Machine::unpowered(), wear: None, holder: Holder::Nothing }
    }

    /// Time 0: the chip is unpowered and cold, and the board's capacitor has the voltage of what it is wired to.
    pub fn at_power_up(circuit: &Circuit<C>, now: &Conditions<C>) -> Self {
        let (storage, machine) = (&*circuit.storage, Machine::unpowered());
        let level = storage.initial_level;
        let rest = storage.element.linearise(level, storage.element.segment(level), now.meter_voltage).voltage;
        let protector_open = storage.protector.is_some_and(|protector| rest < protector.v_cut);
        let is_wired = now.storage_connected && !protector_open && circuit.chip.link(&machine).path == Path::Closed;
        let mut loads = circuit.loads.iter().zip(&circuit.layout.loads);
        let forced = loads.find_map(|(load, places)| load.forced_voltage(&now.levels[places.clone()]));
        let v_node = if is_wired { rest } else { forced.unwrap_or(0.0) };
        let sliding = v_node <= 0.0;
        let mut continuous = ContinuousState::default();
        (continuous[LEVEL], continuous[NODE], continuous[JUNCTION]) = (level, v_node, now.temp_ambient);
        let mut state = Self {
            time: Instant::default(),
            continuous,
            switches: Switches {
                linked: is_wired,
                protector_open,
                sliding,
                v_brown_out: v_node,
                ..Switches::default()
            },
            machine,
            wear: None,
            holder: Holder::of(storage),
        };
        state.start_levels(&circuit.loads);
        state
    }

    /// Starts the levels of adaptive loads that the node is above. Only a level that has been left needs `v_on`.
    pub fn start_levels(&mut self, loads: &[Load]) {
        for (index, load) in loads.iter().enumerate() {
            self.switches.running |= u16::from(load.is_level && self.continuous[NODE] > load.v_off) << index;
        }
    }

    /// Goes on with `storage`. A battery inherits a battery's charge and a capacitor a capacitor's. Any other storage
    /// brings its own.
    pub fn adopt(&mut self, storage: &Storage) {
        let holder = Holder::of(storage);
        if holder != Holder::Nothing {
            if !(holder == self.holder || holder.is_battery() && self.holder.is_battery()) {
                self.continuous[LEVEL] = storage.initial_level;
            }
            let kept = if holder == self.holder { storage.pair_count() } else { 0 };
            self.continuous.pairs_mut()[kept..].fill(0.0);
            let new = || Wear::new(storage.initial_health, self.continuous[LEVEL]);
            (self.holder, self.wear) = (holder, storage.ageing.map(|_| self.wear.unwrap_or_else(new)));
        }
        if storage.protector.is_none() {
            (self.switches.protector_open, self.switches.protector_timer) = Default::default();
        }
    }

    /// The share of its capacity that `storage` has left.
    pub fn health(&self, storage: &Storage) -> f64 {
        self.wear.zip(storage.ageing).map_or(storage.initial_health, |(wear, law)| wear.health(law))
    }

    /// The time until a timer of the chip or of the protector expires.
    #[inline]
    pub fn next_due(&self) -> f64 {
        self.machine.next_due().lesser(self.switches.protector_timer.due())
    }

    /// Lets time pass for those timers, and tells whether one has expired.
    #[inline]
    pub fn pass(&mut self, seconds: f64) -> bool {
        let timer = &mut self.switches.protector_timer;
        self.machine.pass(seconds) | (timer.is_started() && timer.run(seconds))
    }

    /// Whether it has the discrete state, the timers and the charge of `other`.
    pub fn is_switched_like(&self, other: &Self) -> bool {
        (self.key(), self.holder, self.continuous.storage()) == (other.key(), other.holder, other.continuous.storage())
            && self.machine.held == other.machine.held
            && self.machine.timers.as_ref() == other.machine.timers.as_ref()
    }

    /// A hash of what the discrete state remembers: the chip's logic and comparators, and the switches around it.
    ///
    /// It leaves out which loop regulates and which branch of the source applies, since the inputs decide those.
    #[inline]
    pub fn memory_key(&self) -> u64 {
        let Switches { lumped, protector_open, protector_timer, running, v_brown_out, .. } = self.switches;
        let protector = u64::from(protector_timer.is_started()) << 1 | u64::from(protector_open);
        let switches = u64::from(running) << 3 | u64::from(lumped) << 2 | protector;
        FxBuildHasher.hash_one((self.machine.bits, switches, v_brown_out.to_bits(), self.machine.logic))
    }

    /// A hash of the whole discrete state.
    #[inline]
    pub fn key(&self) -> u64 {
        let Switches { limiting, diode_conducts, sliding, lagging, chattering, is_low, .. } = self.switches;
        let flags = [limiting, diode_conducts, sliding, lagging];
        let flags = flags.into_iter().fold(u64::from(chattering), |bits, flag| bits << 1 | u64::from(flag));
        let stage = u64::from(self.machine.selected) << 2 | self.machine.regulation as u64;
        FxBuildHasher.hash_one((self.memory_key(), u64::from(is_low) << 63 | flags << 16 | stage))
    }
}

impl Holder {
    fn is_battery(self) -> bool {
        matches!(self, Self::ConstantBattery | Self::FullCell)
    }

    fn of(storage: &Storage) -> Self {
        match storage.element {
            Element::Battery(_) if storage.cell.is_some() => Self::FullCell,
            Element::Battery(_) => Self::ConstantBattery,
            Element::Capacitor(_) => Self::Capacitor,
            Element::Meter(_) => Self::Nothing,
        }
    }
}
