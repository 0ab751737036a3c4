//! One circuit at one instant: its state, its inputs, and the solution of its equations there.

use super::{
    BAND, CURRENT_GAIN, Chip, Circuit, Conditions, ContinuousState, Equations, Evaluation, Fixtures, ROUNDING,
};
use super::{ENCLOSURE, GuardValues, INPUT, LEVEL, NODE, Path, Schedule, State, Status, Topology};
use super::{capacitor_gain, column};
use crate::components::{Approach, LinearPairs, StorageElement};
use crate::numerics::{Dual, Instant, MinMax};

/// While its temperature ramps, a cell follows it in stairs of this many kelvin. Each moves a resistance by 1 to 5 %.
const TEMPERATURE_STAIR: f64 = 0.5;
/// A protector takes at least this many seconds to close, so that it cannot open and close at one instant (assumed).
const MIN_RELEASE_DELAY: f64 = 1e-3;

/// The threshold at which a battery's protector switches next.
#[derive(Debug, Clone, Copy)]
pub struct ProtectorGuard {
    pub threshold: f64,
    /// Whether the voltage that it watches is above the threshold at present.
    pub is_above: bool,
    /// How long the voltage must stay beyond the threshold.
    pub delay: f64,
}

/// The input capacitor on its way up to the voltage at which the chip draws.
#[derive(Debug, Clone, Copy)]
pub struct Lag {
    pub approach: Approach,
    /// How long `approach` holds.
    pub seconds: f64,
}

pub struct Instance<'a, C: Chip> {
    pub circuit: Circuit<'a, C>,
    pub fixtures: Fixtures,
    pub schedule: Schedule<'a>,
    pub state: State<C>,
    /// The segment of the storage's element that applies.
    pub segment: usize,
    /// The share of its capacity that a cell has, as the circuit sees it. It stays the same throughout a step.
    pub health: f64,
    /// How fast the enclosure is expected to warm in the present step, in K/s. Only samples use it.
    pub enclosure_rate: f64,
    /// The inputs at the present instant.
    pub now: Conditions<'a, C>,
    /// The inputs at some later instant of the present step. Only ramps need them.
    pub later: Conditions<'a, C>,
    /// The highest voltage that the chip has regulated to. Its last may be a brief one, as in a battery detection.
    pub top_v_regulation: Option<f64>,
    /// See [`Status::upper_levels`].
    upper_levels: u16,

    // The rest is valid only once the event iteration has found the discrete state of this instant.
    pub topology: Topology,
    pub evaluation: Evaluation,
    pub guards: GuardValues,
    pub lag: Option<Lag>,
    /// The rounding error of the circuit's unknown.
    pub noise: f64,
}

impl<'a, C: Chip> Instance<'a, C> {
    /// At power-up, or going on from `initial`. The chip may average its own cycles of up to `longest_cycle`.
    #[inline(always)]
    pub fn new(
        circuit: Circuit<'a, C>,
        mut schedule: Schedule<'a>,
        initial: Option<&State<C>>,
        longest_cycle: f64,
    ) -> Self {
        let time = initial.map_or_else(Instant::default, |state| state.time);
        schedule.move_to(time);
        let mut now = Conditions::blank(longest_cycle);
        now.move_to(&circuit, &schedule, time);
        let mut state = initial.copied().unwrap_or_else(|| State::at_power_up(&circuit, &now));
        state.adopt(&circuit.storage);
        let (mut later, has_enclosure) = (Conditions::blank(longest_cycle), circuit.environment.enclosure.is_some());
        if !std::mem::replace(&mut state.switches.has_enclosure, has_enclosure) {
            state.continuous[ENCLOSURE] = now.temp_ambient;
        }
        if has_enclosure {
            now.set_enclosure(state.continuous[ENCLOSURE]);
            later.set_enclosure(state.continuous[ENCLOSURE]);
            now.move_to(&circuit, &schedule, time);
        }
        Self {
            fixtures: circuit.chip.fixtures(),
            segment: circuit.storage.element.segment(circuit.storage.surface(&state.continuous.storage())),
            health: state.health(&circuit.storage),
            enclosure_rate: 0.0,
            upper_levels: circuit.loads.iter().rev().fold(0, |bits, load| bits << 1 | u16::from(load.has_level_below)),
            circuit,
            schedule,
            state,
            now,
            later,
            top_v_regulation: None,
            topology: Topology::default(),
            evaluation: Evaluation::default(),
            guards: GuardValues::new(),
            lag: None,
            noise: 0.0,
        }
    }

    #[inline]
    pub fn equations(&self) -> Equations<'_, C> {
        Equations::new(&self.circuit, &self.state, &self.now, &self.topology)
    }

    /// The equations in the present discrete state, with the inputs that ramp taken `seconds` on.
    #[inline]
    pub fn equations_after(&mut self, seconds: f64) -> Equations<'_, C> {
        if !self.schedule.is_ramping {
            return self.equations();
        }
        self.later.move_to(&self.circuit, &self.schedule, self.state.time.plus(seconds));
        self.later.source.set_limiting(self.state.switches.limiting);
        (self.later.system, self.later.backing) =
            Equations::new(&self.circuit, &self.state, &self.later, &self.topology).sense_node();
        Equations::new(&self.circuit, &self.state, &self.later, &self.topology)
    }

    #[inline]
    pub fn status(&self) -> Status {
        Status {
            chip: self.circuit.chip.report(&self.state.machine),
            unserved: self.evaluation.unserved,
            upper_levels: self.upper_levels,
            protector_open: self.state.switches.protector_open,
            switch_open: self.topology.chip_link.path != Path::Closed,
        }
    }

    /// The circuit's one unknown: the node's voltage or, while the node is pinned, its current.
    #[inline]
    pub fn unknown(&self) -> f64 {
        if self.topology.pinned.is_some() { self.evaluation.net.value } else { self.evaluation.v.value }
    }

    /// The current towards the storage.
    #[inline]
    pub fn i_storage(&self) -> f64 {
        if self.topology.lumped { self.evaluation.net.value } else { self.topology.current_at(self.evaluation.v.value) }
    }

    #[inline]
    pub fn v_bat(&self) -> f64 {
        let [a, b, c, d] = self.topology.battery_pin(self.now.storage_connected);
        a * self.evaluation.v.value + b * self.i_storage() + c * self.topology.rest + d
    }

    #[inline]
    pub fn soc_per_level(&self) -> f64 {
        self.circuit.storage.element.soc_per_level(self.fixtures.v_full)
    }

    /// The battery's temperature, and the seconds for which it stays so.
    #[inline]
    pub fn temp_battery(&self) -> (f64, f64) {
        if let Some(temp) = self.now.temp_enclosure() {
            return (temp, f64::INFINITY);
        }
        let (environment, places) = (self.circuit.environment, &self.circuit.layout.environment);
        let Dual { value: temp, slope } = self.schedule.course(environment.temp_battery, places, self.state.time);
        if slope == 0.0 {
            return (temp, f64::INFINITY);
        }
        // The nudge puts a temperature at the end of one stair on the next.
        let middle = TEMPERATURE_STAIR * ((temp / TEMPERATURE_STAIR + 1e-6_f64.copysign(slope)).floor() + 0.5);
        (middle, (middle + 0.5 * TEMPERATURE_STAIR.copysign(slope) - temp) / slope)
    }

    /// Brings a full cell to the present temperature and health.
    #[inline]
    pub fn tune_storage(&mut self) {
        if let Some(cell) = &self.circuit.storage.cell {
            let (temp, _) = self.temp_battery();
            if (cell.temp, cell.health) != (temp, self.health) {
                self.circuit.storage.to_mut().tune(temp, self.health);
            }
        }
    }

    /// The storage's voltage without current. It needs no event iteration first.
    pub fn v_storage_at_rest(&self) -> f64 {
        let storage = &self.circuit.storage;
        if storage.is_meter() { self.now.meter_voltage } else { storage.rest_voltage(&self.state.continuous.storage()) }
    }

    /// The state of charge, as results give it.
    #[inline]
    pub fn soc(&self) -> f64 {
        self.circuit.storage.max_soc().min(self.state.continuous[LEVEL] * self.soc_per_level())
    }

    /// The level that sets the voltage of the storage's element.
    #[inline]
    pub fn surface(&self) -> f64 {
        self.circuit.storage.surface(&self.state.continuous.storage())
    }

    /// The storage's pairs. They are right both for its present current, and for the one that it will carry once the
    /// node's own capacitor has settled.
    #[inline(always)]
    pub fn pairs(&self) -> LinearPairs {
        let is_settling = self.topology.conducts && self.topology.pinned.is_none() && !self.topology.lumped;
        let current = if is_settling { self.evaluation.net.value } else { self.i_storage() };
        let mut pairs = self.circuit.storage.pairs(&self.topology.element, &self.state.continuous.storage(), current);
        if is_settling {
            pairs.follow_chord_to(self.i_storage());
        }
        pairs
    }

    /// None without a protector, or while the battery is removed.
    #[inline]
    pub fn protector_guard(&self) -> Option<ProtectorGuard> {
        let (protector, switches) =
            (self.circuit.storage.protector.filter(|_| self.now.storage_connected)?, &self.state.switches);
        let is_above = switches.protector_open == switches.protector_timer.is_started();
        Some(if switches.protector_open {
            ProtectorGuard { threshold: protector.v_release, is_above, delay: protector.delay.max(MIN_RELEASE_DELAY) }
        } else {
            ProtectorGuard { threshold: protector.v_cut, is_above, delay: protector.delay }
        })
    }

    /// The voltage that the protector watches: the battery pin's, or the cell's own while no current flows.
    #[inline]
    pub fn v_protected(&self) -> f64 {
        if self.topology.conducts { self.v_bat() } else { self.topology.rest }
    }

    /// The levels between which the storage's element stays in its segment.
    #[inline]
    pub fn segment_limits(&self) -> (f64, f64) {
        self.circuit.storage.element.limits(self.segment)
    }

    /// How the unknown of a lumped node changes with the storage's rest voltage. `coupling` is the conductance that
    /// the storage sees.
    #[inline]
    pub fn unknown_per_volt(&self, coupling: f64) -> f64 {
        if self.topology.pinned.is_some() { -coupling } else { 1.0 - self.topology.resistance * coupling }
    }

    /// The same for the voltage of the battery pin.
    #[inline]
    pub fn v_bat_per_volt(&self, coupling: f64) -> f64 {
        self.evaluation.v.slope * self.unknown_per_volt(coupling) + self.topology.chip_link.resistance * coupling
    }

    /// The temperature that the junction tends to.
    #[inline]
    pub fn junction_target(&self, heat: Dual) -> Dual {
        heat * self.fixtures.junction.theta_ja + self.now.temp_ambient
    }

    /// How far beyond zero the guard of the link's diode counts as passed.
    #[inline]
    pub fn diode_band(&self) -> f64 {
        BAND + ROUNDING * self.evaluation.v.value.abs() * self.topology.conductance() * CURRENT_GAIN
    }

    /// How far the unknown can fall and rise before it meets a guard, if one lies within `bounds`.
    #[inline]
    pub fn room(&self, bounds: (f64, f64)) -> (f64, f64) {
        let ((low, high), window, v) = (self.guards.room(bounds), self.guards.v_window, self.evaluation.v.value);
        if self.topology.pinned.is_some() {
            (low, high)
        } else {
            (low.greater(window.low - v), high.lesser(window.high - v))
        }
    }

    /// The energy that the storage and the board's capacitors gain when the state moves from `start` by `change`.
    pub fn energy_gain(&self, start: &ContinuousState, change: &ContinuousState) -> f64 {
        let storage = &*self.circuit.storage;
        // What a full cell's diffusion and polarisation take counts as heat.
        let pairs = storage.rc_pairs().iter().zip(start.pairs()).zip(change.pairs());
        let pairs: f64 = pairs.map(|((pair, &v), &change)| capacitor_gain(1.0 / pair.elastance, v, change)).sum();
        // A lumped node's capacitor is counted at the element's voltage.
        let (v_node, v_change) = if self.state.switches.lumped {
            let v = storage.voltage(start[LEVEL]);
            (v, storage.voltage(start[LEVEL] + change[LEVEL]) - v)
        } else {
            (start[NODE], change[NODE])
        };
        storage.element.energy_gain(start[LEVEL], change[LEVEL])
            + pairs
            + capacitor_gain(self.fixtures.c_node, v_node, v_change)
            + capacitor_gain(self.circuit.chip.c_in(), start[INPUT], change[INPUT])
    }

    /// The power that all loads take.
    pub fn load_power(&self) -> f64 {
        let columns = self.evaluation.columns().map(|it| it.value);
        let dropped = if C::RAIL.is_some() { columns[column::LOSSES + 2] * columns[column::LOSSES + 3] } else { 0.0 };
        columns[column::V_SYS] * columns[column::I_LOAD] - dropped
    }

    /// The power lost in each of the chip's [`Chip::LOSS_PARTS`].
    pub fn loss_parts(&self) -> Vec<f64> {
        let mut parts = self.equations().loss_parts(&self.evaluation);
        parts.resize(C::LOSS_PARTS.len(), (self.evaluation.v.value - self.v_bat()) * self.i_storage());
        parts
    }
}
