//! What both kinds of step do once their means are known: add to the ledger, and move the state to their end.

use crate::components::{MAX_RC_PAIRS, StorageElement};
use crate::model::{BAND, Chip, Instance, JUNCTION, LEVEL, NODE, Totals, capacitor_gain, column};
use crate::numerics::MinMax;
use crate::solver::options::OPTIONS;
use crate::solver::output::{Accumulator, Excursion};

/// The two-point Gauss rule.
const GAUSS_POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// The change of a quantity over a step: at the end, its mean and its mean square.
#[derive(Debug, Clone, Copy, Default)]
pub struct Moved {
    pub end: f64,
    pub mean: f64,
    pub square: f64,
}

impl Moved {
    #[inline]
    pub fn times(self, factor: f64) -> Self {
        Self { end: factor * self.end, mean: factor * self.mean, square: factor * factor * self.square }
    }

    /// The mean square of the quantity itself, which began at `start`.
    #[inline]
    pub fn square_from(self, start: f64) -> f64 {
        start * (start + 2.0 * self.mean) + self.square
    }
}

/// What a step does to the capacitors and the junction.
pub struct Changes {
    /// The change of the unknown at the end, and limits that it stays within.
    pub unknown: f64,
    pub bounds: (f64, f64),
    /// The mean and the mean square of the current towards the storage.
    pub current: (f64, f64),
    /// None for an element that stands still. Its mean and square count only if it leaks.
    pub element: Option<Moved>,
    /// The change of each pair's state and, for an RC pair, the mean square of its voltage.
    pub pairs: [(f64, f64); MAX_RC_PAIRS],
    /// For a full cell: the mean of that current times the change of the rest voltage.
    pub cell_power: f64,
    /// The mean power that a meter takes by moving.
    pub metered: f64,
    /// The junction's change at the end, and limits that it stays within.
    pub warming: (f64, (f64, f64)),
    /// The conductance that the storage sees.
    pub coupling: f64,
}

/// Adds what the source, the chip and the loads exchange, from the means of columns and of their products.
#[inline]
pub fn add_flows<C: Chip>(
    it: &mut Instance<C>,
    seconds: f64,
    mean: impl Fn(usize) -> f64,
    power: impl Fn(usize, usize) -> f64,
    accumulator: &mut Accumulator,
) {
    let available = if accumulator.wants_summary && seconds > 0.0 { mean_available_power(it, seconds) } else { 0.0 };
    let chip_loss = power(column::LOSSES, column::LOSSES + 1) + power(column::LOSSES + 2, column::LOSSES + 3);
    let flowing = mean(column::I_OUT).abs() + mean(column::I_LOAD).abs() + it.topology.element.leak_current.abs();
    let totals = &mut accumulator.totals;
    let taken = power(column::V_IN, column::I_IN);
    totals.energy_in += seconds * taken;
    let used = power(column::V_SYS, column::I_LOAD);
    // The loads on a rail are at a lower voltage than the node.
    let used = if C::RAIL.is_some() { used - power(column::LOSSES + 2, column::LOSSES + 3) } else { used };
    totals.energy_load += seconds * used;
    if it.circuit.loads.len() > 1 {
        let v = (mean(column::V_SYS), power(column::V_SYS, column::V_SYS));
        let powers = it.equations_after(0.5 * seconds).load_powers(used, v);
        totals.load_energies.iter_mut().zip(powers).for_each(|(sum, power)| *sum += seconds * power);
    }
    let lost = seconds * (chip_loss + power(column::V, column::I_DRAIN));
    totals.energy_loss += lost;
    if accumulator.wants_parts {
        share_loss(it, lost, (seconds, mean(column::V) - it.evaluation.v.value), totals);
    }
    // Two points can miss a source that wakes at the very end of a step.
    totals.energy_available += seconds * if available > 0.0 { available } else { taken.greater(0.0) };
    totals.throughput += seconds * flowing;
    totals.seconds += seconds;
}

/// Shares out the joules that the board has `lost` in a step, as its parts share them in the middle of that step.
#[cold]
fn share_loss<C: Chip>(it: &mut Instance<C>, lost: f64, (seconds, rise): (f64, f64), totals: &mut Totals) {
    let unknown = it.unknown() + if it.topology.pinned.is_some() { 0.0 } else { rise };
    let equations = it.equations_after(0.5 * seconds);
    let powers = equations.loss_parts(&equations.evaluate(unknown));
    let sum: f64 = powers.iter().map(|power| power.greater(0.0)).sum();
    // A rail's capacitor gives back what was booked as lost when it left its last level.
    let returned = |power: f64| if C::RAIL.is_some() { seconds * power.lesser(0.0) } else { 0.0 };
    let lost = lost - powers.iter().map(|&power| returned(power)).sum::<f64>();
    for (place, (total, power)) in totals.part_losses.iter_mut().zip(powers).enumerate() {
        *total +=
            returned(power) + lost * if sum > 0.0 { power.greater(0.0) / sum } else { f64::from(u8::from(place == 0)) };
    }
}

/// Adds the loss in the link to the storage, which is the last of the parts of a chip that has one.
#[cold]
pub fn add_link_loss<C: Chip>(it: &Instance<C>, seconds: f64, changes: &Changes, totals: &mut Totals) {
    let (topology, (mean, square)) = (&it.topology, changes.current);
    if topology.carries && !topology.chip_link.is_wire() {
        let ohms = if topology.conducts {
            topology.chip_link.resistance.lesser(topology.resistance)
        } else {
            topology.resistance
        };
        totals.part_losses[C::LOSS_PARTS.len() - 1] += seconds * (topology.drop * mean + ohms * square);
    }
}

#[inline]
fn mean_available_power<C: Chip>(it: &mut Instance<C>, seconds: f64) -> f64 {
    if !it.schedule.source_ramps(&it.circuit) {
        return it.now.max_power();
    }
    let powers = GAUSS_POINTS.map(|s| {
        it.later.move_to(&it.circuit, &it.schedule, it.state.time.plus(s * seconds));
        it.later.max_power()
    });
    powers[0].midpoint(powers[1])
}

/// Moves the capacitors and the junction, and adds what the storage gains and loses.
#[inline]
pub fn move_state<C: Chip>(it: &mut Instance<C>, seconds: f64, changes: &Changes, totals: &mut Totals) {
    let (topology, element, c_node) = (&it.topology, &it.topology.element, it.fixtures.c_node);
    let (continuous, mut charge) = (&mut it.state.continuous, 0.0);
    if topology.carries {
        charge = seconds * changes.current.0;
        totals.energy_loss += topology.drop * charge + seconds * topology.resistance * changes.current.1;
    }
    let storage = &*it.circuit.storage;
    if let Some(Moved { end, .. }) = changes.element.filter(|_| storage.cell.is_some()) {
        // A full cell stores its current times its open-circuit voltage. The rest of what it takes is heat.
        let (rise, c_node) = (end * element.level_per_volt(), if topology.lumped { c_node } else { 0.0 });
        let stored =
            storage.element.energy_gain(continuous[LEVEL], rise) + capacitor_gain(c_node, element.voltage, end);
        totals.energy_loss += topology.rest * charge + seconds * changes.cell_power - stored;
        totals.energy_stored += stored;
        charge -= c_node * end;
        continuous[LEVEL] += rise;
        continuous.pairs_mut().iter_mut().zip(changes.pairs).for_each(|(state, (change, _))| *state += change);
    } else if let Some(Moved { end, mean, square }) = changes.element {
        let (e, leak, g) = (element.voltage, element.leak_current, element.leak_conductance);
        totals.energy_loss += seconds * (e * leak + (leak + e * g) * mean + g * square);
        totals.energy_stored += capacitor_gain(element.farads / topology.share, e, end);
        charge -= if topology.lumped { c_node * end } else { 0.0 };
        continuous[LEVEL] += end * element.farads * element.level_per_coulomb;
    } else if element.farads.is_finite() {
        totals.energy_loss += seconds * element.voltage * element.leak_current;
    } else if topology.carries {
        totals.energy_metered += element.voltage * charge + seconds * changes.metered;
    }
    for ((pair, v), (end, square)) in storage.rc_pairs().iter().zip(continuous.pairs_mut()).zip(changes.pairs) {
        totals.energy_loss += seconds * pair.conductance * square;
        totals.energy_stored += capacitor_gain(1.0 / pair.elastance, *v, end);
        *v += end;
    }
    if topology.pinned.is_none() {
        if !topology.lumped {
            totals.energy_stored += capacitor_gain(c_node, continuous[NODE], changes.unknown);
            totals.node_conductance -= seconds * it.evaluation.net.slope;
        }
        continuous[NODE] += changes.unknown;
    }
    continuous[JUNCTION] += changes.warming.0;
    totals.charge += charge;
    // A node with a voltage of its own soon follows the storage, which then sees the link in series with the rest.
    let rest = (-it.evaluation.net.slope).greater(0.0);
    let is_series = !topology.lumped && topology.pinned.is_none() && changes.coupling > 0.0;
    totals.coupling += seconds * changes.coupling * if is_series { rest / (rest + changes.coupling) } else { 1.0 };
}

/// For a probe: notes the state at the start of a step, and how near the step comes to its guards.
#[inline]
pub fn note_excursion<C: Chip>(it: &Instance<C>, changes: &Changes, excursion: &mut Excursion) {
    let (topology, (least, most)) = (&it.topology, changes.bounds);
    excursion.visit(&it.state.continuous);
    excursion.has_conducted |= topology.conducts;
    let (temp, (low, high), guards) = (it.state.continuous[JUNCTION], changes.warming.1, it.guards.temp_window);
    excursion.see_temps((temp + low, temp + high), guards);

    // Only guards that lie this near in volts are of interest. The unknown of a pinned node is a current.
    let volts_per_unit = if topology.pinned.is_some() { topology.resistance } else { 1.0 };
    let sight = OPTIONS.envelope.guard_sight / volts_per_unit.greater(1e-9);
    let (low, high) = it.room((least - sight, most + sight));
    let mut clearance = [least - low, high - most].map(|room| room * volts_per_unit);
    if topology.pinned.is_some() {
        // The current into a pinned node falls as the storage's voltage rises.
        clearance = if topology.conducts { [clearance[1], clearance[0]] } else { [f64::INFINITY; 2] };
    } else if let Some(guard) = it.protector_guard().filter(|_| topology.conducts) {
        if guard.is_above {
            clearance[0] = clearance[0].lesser(it.v_bat() + least - guard.threshold + BAND);
        } else {
            clearance[1] = clearance[1].lesser(guard.threshold + BAND - it.v_bat() - most);
        }
    }
    excursion.see_clearance(clearance);
}
