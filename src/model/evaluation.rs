//! The currents of the whole circuit at one instant, as functions of its one unknown.

use super::chip::MAX_PROBES;
use super::conditions::Conditions;
use super::guards::BAND;
use super::topology::Topology;
use super::{Backing, Chip, Circuit, Flows, Guards, INPUT, Level, MAX_LOADS, Regulation, State, Switch, System, View};
use crate::components::{Demand, Load};
use crate::numerics::{Dual, MinMax};

/// The places of [`Evaluation::columns`].
pub mod column {
    pub const V: usize = 0;
    pub const NET: usize = 1;
    pub const I_IN: usize = 2;
    pub const I_OUT: usize = 3;
    pub const I_LOAD: usize = 4;
    pub const I_DRAIN: usize = 5;
    pub const V_IN: usize = 6;
    pub const HEAT: usize = 7;
    pub const V_SYS: usize = 8;
    pub const LOSSES: usize = 9;
    pub const PROBES: usize = 13;
    pub const COUNT: usize = PROBES + super::MAX_PROBES;
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Evaluation {
    pub v: Dual,
    /// What the chip and the loads together put into the node.
    pub net: Dual,
    pub i_load: Dual,
    /// What reaches the loads that slide at their threshold, and what they would like.
    pub spare: Dual,
    pub wanted: Dual,
    pub unserved: u16,
    pub flows: Flows,
}

impl Evaluation {
    #[inline]
    pub fn columns(&self) -> [Dual; column::COUNT] {
        let Flows { v_in, i_in, i_stage, i_drain, i_lost, losses: [(a, b), (c, d)], heat, probes: [p, q, r], .. } =
            self.flows;
        let (v_sys, i_load) = self.flows.bypass.unwrap_or((self.v, self.i_load));
        // The current of a rail's loads counts as passing through the node.
        let (i_load, i_drain) = (i_load + self.flows.rail.current, i_drain - self.flows.rail.current);
        [self.v, self.net, i_in, i_stage - i_drain, i_load, i_drain + i_lost, v_in, heat, v_sys, a, b, c, d, p, q, r]
    }

    /// Whether the currents and the input voltage are all independent of the unknown.
    #[inline]
    pub fn is_flat(&self) -> bool {
        let slope = self.columns().map(|x| x.slope);
        slope[column::NET..=column::V_IN].iter().all(|&slope| slope == 0.0)
            && [column::LOSSES, column::LOSSES + 2].iter().all(|&k| slope[k] * slope[k + 1] == 0.0)
    }

    /// Moves the unknown by a `change` so small that first order is exact.
    #[inline]
    pub fn shift(&mut self, change: f64) {
        let Flows {
            v_in,
            i_in,
            i_stage,
            i_drain,
            i_lost,
            losses: [(a, b), (c, d)],
            heat,
            i_peak,
            bypass,
            probes,
            i_drawn,
            rail,
        } = &mut self.flows;
        let shift = |x: &mut Dual| x.value = x.after(change);
        // Short arrays are unrolled, where one long one would be looped over.
        [&mut self.v, &mut self.net, &mut self.i_load, heat].into_iter().for_each(shift);
        [v_in, i_in, i_stage, i_drain].into_iter().for_each(shift);
        [a, b, c, d].into_iter().for_each(shift);
        [i_lost, i_peak, &mut rail.current].into_iter().for_each(shift);
        probes.iter_mut().chain(i_drawn).for_each(shift);
        bypass.iter_mut().flat_map(|(v_sys, i_system)| [v_sys, i_system]).for_each(shift);
    }
}

/// A circuit in one discrete state, under the conditions of one instant.
pub struct Equations<'a, C: Chip> {
    circuit: &'a Circuit<'a, C>,
    state: &'a State<C>,
    conditions: &'a Conditions<'a, C>,
    topology: &'a Topology,
    is_bypassed: bool,
}

impl<'a, C: Chip> Equations<'a, C> {
    #[inline(always)]
    pub fn new(
        circuit: &'a Circuit<C>,
        state: &'a State<C>,
        conditions: &'a Conditions<C>,
        topology: &'a Topology,
    ) -> Self {
        Self { circuit, state, conditions, topology, is_bypassed: circuit.chip.bypasses(&state.machine) == Some(true) }
    }

    /// What the chip sees of the loads and the storage, as far as it looks. The conditions must hold this before the
    /// equations are evaluated.
    #[inline(always)]
    pub fn sense_node(&self) -> (System, Backing) {
        let looks = C::SENSES_LOADS || self.circuit.chip.bypasses(&self.state.machine).is_some();
        (
            if looks || self.state.switches.chattering != 0 { self.gather_loads() } else { System::default() },
            if looks { self.backing() } else { Backing::default() },
        )
    }

    fn gather_loads(&self) -> System {
        let switches = &self.state.switches;
        let is_sliding = switches.sliding && switches.v_brown_out > 0.0;
        let mut system = System { is_running: true, is_sliding, ..System::default() };
        for (index, load) in self.circuit.loads.iter().enumerate() {
            if self.is_idle(index, load) {
                continue;
            }
            let runs = self.runs(index, load);
            if load.has_level_below {
                system.demand = if runs { system.demand.plus(self.demand(index)) } else { system.demand };
                continue;
            }
            system.v_off = system.v_off.max(if runs { load.v_off } else { 0.0 });
            system.demand = system.demand.plus(self.demand(index));
            system.v_least = system.v_least.max(if runs || self.is_bypassed { load.v_off } else { load.v_on });
            system.v_running = system.v_running.max(load.v_off);
            let chatters = switches.chattering >> index & 1 != 0;
            system.is_running &= runs || chatters;
            if chatters {
                system.v_half_duty = Some(load.v_off.midpoint(load.v_on));
            }
        }
        system
    }

    /// Whether the node is on the side of a load's thresholds at which that load runs.
    #[inline]
    fn runs(&self, index: usize, load: &Load) -> bool {
        let switches = &self.state.switches;
        if load.has_hysteresis() { switches.running >> index & 1 != 0 } else { load.v_off <= switches.v_brown_out }
    }

    /// Whether a load's demand has no effect. A chip with a power path reads the demand even of a load that is off.
    #[inline]
    fn is_idle(&self, index: usize, load: &Load) -> bool {
        let is_off = !self.runs(index, load) && self.state.switches.chattering >> index & 1 == 0;
        self.is_detached(load) || (is_off && self.circuit.chip.bypasses(&self.state.machine).is_none())
    }

    /// One bit for each load whose demand has no effect at present.
    pub fn idle_loads(&self, evaluation: &Evaluation) -> u16 {
        let loads = self.circuit.loads.iter().enumerate();
        let idle = loads.fold(0, |bits, (index, load)| bits | u16::from(self.is_idle(index, load)) << index);
        idle & !evaluation.flows.rail.drawing
    }

    #[inline(always)]
    fn demand(&self, index: usize) -> Demand {
        self.conditions.demands[index]
    }

    /// Shares out the mean `power` of all loads, whose voltage has this mean and this mean square.
    pub fn load_powers(&self, power: f64, v: (f64, f64)) -> [f64; MAX_LOADS] {
        let switches = &self.state.switches;
        let mut powers = if C::RAIL.is_some() { self.rail_powers(v.0) } else { [0.0; MAX_LOADS] };
        let mut sliding = [0.0; MAX_LOADS];
        for (index, load) in self.circuit.loads.iter().enumerate().filter(|(_, load)| !self.is_detached(load)) {
            let (whole, bit) = (self.demand(index).mean_power(v), 1 << index);
            if self.is_bypassed {
                powers[index] = whole;
            } else if load.has_hysteresis() && switches.chattering & bit != 0 {
                powers[index] = whole * chatter_share(load, Dual::fixed(v.0)).value;
            } else if !load.has_hysteresis() && switches.sliding && load.v_off == switches.v_brown_out {
                sliding[index] = whole;
            } else if self.runs(index, load) {
                powers[index] = whole;
            }
        }
        // The loads that slide at their threshold take what the others leave.
        let (left, wanted) = (power - powers.iter().sum::<f64>(), sliding.iter().sum::<f64>());
        if wanted > 0.0 { std::array::from_fn(|k| powers[k] + left * sliding[k] / wanted) } else { powers }
    }

    /// The power of each load on the rail, with the node at `v`.
    fn rail_powers(&self, v: f64) -> [f64; MAX_LOADS] {
        let view = &self.view();
        let Flows { rail, losses: [_, (drop, _)], .. } = self.circuit.chip.flows(view, Dual::fixed(v), None);
        let v_rail = v - drop.value;
        let wanted = |bits: u16| view.rail.demand(rail.drawing & bits).mean_power((v_rail, v_rail * v_rail));
        let share = if wanted(u16::MAX) > 0.0 { v_rail * rail.current.value / wanted(u16::MAX) } else { 0.0 };
        std::array::from_fn(|index| if rail.drawing >> index & 1 != 0 { share * wanted(1 << index) } else { 0.0 })
    }

    /// The loads that hang on the node.
    #[inline]
    fn loads(&self) -> &[Load] {
        if self.is_bypassed { &[] } else { &self.circuit.loads }
    }

    pub fn loss_parts(&self, evaluation: &Evaluation) -> Vec<f64> {
        self.circuit.chip.loss_parts(&self.view(), &evaluation.flows, evaluation.v)
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, C> {
        View {
            machine: &self.state.machine,
            inputs: &self.conditions.chip,
            source: &self.conditions.source,
            source_ramps: self.conditions.source_ramps,
            memo: &self.conditions.memo,
            temp_ambient: self.conditions.temp_ambient,
            system: &self.conditions.system,
            rail: self.circuit.rail(&self.conditions.demands),
            backing: &self.conditions.backing,
            v_lagging: self.state.switches.lagging.then_some(self.state.continuous[INPUT]),
            longest_cycle: self.conditions.longest_cycle,
            i_in_guess: None,
            i_net: Dual::ZERO,
        }
    }

    #[inline]
    fn backing(&self) -> Backing {
        let (topology, is_meter) = (self.topology, self.topology.element.farads.is_infinite());
        let ohms = if topology.is_backed() { topology.resistance } else { 0.0 };
        let is_there = self.conditions.storage_connected && !self.state.switches.protector_open;
        let v_storage = if is_meter { self.conditions.meter_voltage } else { topology.rest };
        Backing {
            farads: topology.farads(),
            ohms,
            pairs: topology.pairs,
            v_storage: if is_there { v_storage } else { 0.0 },
        }
    }

    /// Whether a load is kept from the node: by the chip's gate, or because it hangs on the rail.
    #[inline]
    fn is_detached(&self, load: &Load) -> bool {
        (C::RAIL.is_some() && load.is_on_rail)
            || load.gated
                && C::GATE.is_some_and(|pin| self.circuit.chip.report(&self.state.machine).pins[pin] != Level::High)
    }

    /// One bit for each load that is kept from the node.
    pub fn detached(&self) -> u16 {
        let loads = self.circuit.loads.iter().enumerate();
        loads.fold(0, |bits, (index, load)| bits | u16::from(self.is_detached(load)) << index)
    }

    /// The evaluation at which the unknown is `u`: the node's voltage, or the net current if the node is pinned.
    #[inline(never)]
    pub fn evaluate(&self, u: f64) -> Evaluation {
        self.evaluate_inline(Dual::unknown(u))
    }

    /// [`Self::evaluate`] for the few hot callers, which then work out only what they use and copy nothing.
    #[inline(always)]
    pub fn evaluate_inline(&self, u: Dual) -> Evaluation {
        let switches = &self.state.switches;
        let v = self.topology.pinned.map_or(u, Dual::fixed);
        let (mut i_load, mut wanted, mut unserved) = (Dual::ZERO, Dual::ZERO, 0);
        for (index, load) in self.loads().iter().enumerate() {
            let bit = 1 << index;
            unserved |= bit;
            if self.is_detached(load) {
                continue;
            }
            let draw = load.draw(&self.demand(index), v);
            if load.has_hysteresis() && switches.chattering & bit != 0 {
                i_load += draw * chatter_share(load, v);
            } else if !load.has_hysteresis() && switches.sliding && load.v_off == switches.v_brown_out {
                wanted += draw;
            } else if self.runs(index, load) {
                i_load += draw;
                if !(switches.is_low && load.v_served > 0.0) {
                    unserved &= !bit;
                }
            }
        }
        let held = (self.state.machine.regulation == Regulation::Held).then(|| u + i_load);
        let i_in_guess = self.topology.held_input.map(|i_in| i_in.after(u.value));
        let mut flows = self.circuit.chip.flows(&View { i_in_guess, ..self.view() }, v, held);
        let mut net = if held.is_some() { u } else { flows.i_stage - flows.i_drain - i_load };
        let mut spare = Dual::ZERO;
        if switches.sliding {
            (spare, net) = (net - u, u);
            if switches.v_brown_out <= 0.0 {
                // At 0 V the chip's own drain starves along with the loads.
                (spare, wanted) = (spare + flows.i_drain, wanted + flows.i_drain);
                flows.i_drain = spare * if wanted.value > 0.0 { flows.i_drain.value / wanted.value } else { 0.0 };
                i_load = i_load - flows.i_drain;
            }
            i_load += spare;
        }
        Evaluation { v, net, i_load, spare, wanted, unserved: unserved & !flows.rail.served, flows }
    }

    /// The guards of the source, the regulation voltage, the chip and the loads that slide or chatter.
    #[inline]
    pub fn stage_guards(&self, evaluation: &Evaluation, guards: &mut impl Guards) {
        let (machine, switches) = (&self.state.machine, &self.state.switches);
        if machine.regulation == Regulation::Held {
            guards.guard(evaluation.flows.i_stage * CURRENT_GAIN, Switch::Overdriven);
        }
        if self.circuit.source.can_limit() {
            let Flows { v_in, i_in, i_drawn, .. } = evaluation.flows;
            let margin = self.conditions.source.branch_margin(v_in, i_drawn.unwrap_or(i_in));
            guards.guard(margin.unwrap_or(Dual::fixed(1.0)), Switch::Limiting);
        }
        self.circuit.chip.guards(
            &View { i_net: evaluation.net, ..self.view() },
            &evaluation.flows,
            evaluation.v,
            guards,
        );
        if switches.chattering != 0 {
            self.chatter_guards(evaluation, guards);
        }
        if let Some(v_regulation) =
            self.circuit.chip.v_regulation(machine).filter(|_| machine.regulation != Regulation::Held)
        {
            // A meter set to exactly the regulation voltage takes no current.
            let v_regulation = if self.topology.is_forced() { v_regulation - 10.0 * BAND } else { v_regulation };
            guards.guard_node(v_regulation, machine.regulation == Regulation::Above, Switch::Regulation);
        }
        if switches.sliding {
            let least = if switches.v_brown_out > 0.0 { 0.0 } else { MIN_LIFT };
            guards.guard(
                (evaluation.wanted - evaluation.spare + least) * CURRENT_GAIN,
                Switch::Release { upwards: true },
            );
            if switches.v_brown_out > 0.0 {
                guards.guard(evaluation.spare * CURRENT_GAIN, Switch::Release { upwards: false });
            }
        }
    }

    /// The guards at which loads stop chattering.
    #[cold]
    fn chatter_guards(&self, evaluation: &Evaluation, guards: &mut impl Guards) {
        let (machine, bits, v) = (&self.state.machine, self.state.switches.chattering, evaluation.v);
        let chattering = || self.loads().iter().enumerate().filter(|(index, _)| bits >> index & 1 != 0);
        let mut i_chattering = Dual::ZERO;
        for (index, load) in chattering() {
            i_chattering += load.draw(&self.demand(index), v) * chatter_share(load, v);
            guards.guard_node(load.v_off, true, Switch::Steady { load: index, running: true });
            // The mean passes `v_on` if the node no longer gets that far. It also does if another load, which restarts
            // at a higher voltage, makes the node swing above this one.
            let running = chattering().any(|(_, other)| other.v_on > load.v_on);
            guards.guard_node(load.v_on, false, Switch::Steady { load: index, running });
        }
        // The chip cannot lift the node above its regulation voltage. A load whose `v_on` is higher therefore chatters
        // only for as long as the storage alone restarts it.
        if let Some(v_regulation) =
            self.circuit.chip.v_regulation(machine).filter(|_| machine.regulation == Regulation::Below)
        {
            let v_storage_alone = v + (i_chattering - evaluation.flows.i_stage) * self.topology.resistance;
            // The highest threshold is the first to be missed. One guard for all keeps their number within bounds.
            let highest = chattering().min_by(|(_, a), (_, b)| b.v_on.total_cmp(&a.v_on));
            if let Some((index, load)) = highest.filter(|(_, load)| load.v_on > v_regulation) {
                guards.guard(v_storage_alone - load.v_on, Switch::Steady { load: index, running: false });
            }
        }
    }

    #[inline]
    fn has_threshold_above(&self, load: &Load, v: f64) -> bool {
        !load.has_hysteresis()
            && v < load.v_off
            && load.v_off <= self.state.switches.v_brown_out
            && !self.is_detached(load)
    }

    /// The guards of the loads' brown-out and restart voltages, and the floor at 0 V.
    #[inline]
    pub fn load_guards(&self, guards: &mut impl Guards) {
        let switches = &self.state.switches;
        let (mut below, mut above, mut v_served) = (0.0_f64, f64::INFINITY, 0.0_f64);
        // A node that jumps past several thresholds meets the nearest first, and that load may end the jump.
        let (mut first_off, mut first_on) = ((f64::NEG_INFINITY, None), (f64::INFINITY, None));
        for (index, load) in self.loads().iter().enumerate().filter(|(_, load)| !self.is_detached(load)) {
            if !load.has_hysteresis() {
                v_served = v_served.greater(load.v_served);
                if load.v_off <= switches.v_brown_out {
                    below = below.greater(load.v_off);
                } else {
                    above = above.lesser(load.v_off);
                }
            } else if switches.running & 1 << index != 0 {
                // A falling node meets a higher brown-out threshold first, and may stay there.
                if load.v_off > first_off.0
                    && !self.loads().iter().any(|other| self.has_threshold_above(other, load.v_off))
                {
                    first_off = (load.v_off, Some(index));
                }
            } else if switches.chattering & 1 << index == 0 && load.v_on < first_on.0 {
                first_on = (load.v_on, Some(index));
            }
        }
        if let (v_off, Some(index)) = first_off {
            guards.guard_node(v_off.greater(10.0 * BAND), true, Switch::Load(index));
        }
        if let (v_on, Some(index)) = first_on {
            guards.guard_node(v_on, false, Switch::Load(index));
        }
        guards.guard_node(below, true, Switch::BrownOut(below));
        guards.guard_node(above, false, Switch::BrownOut(above));
        if v_served > 0.0 {
            guards.guard_node(v_served, !switches.is_low, Switch::Low);
        }
    }
}

/// It takes this many amperes to lift the node off 0 V, which the rounding error of a dead battery cannot.
const MIN_LIFT: f64 = 1e-9;
/// Brings currents of a milliampere to the order of 1, so that nanoamperes still count.
pub const CURRENT_GAIN: f64 = 1e3;

/// The share of time that a load runs when its own sag browns it out and its absence restarts it.
/// The node then swings between the two thresholds in microseconds, and `v` is its mean.
#[inline]
fn chatter_share(load: &Load, v: Dual) -> Dual {
    (load.v_on - v) / (load.v_on - load.v_off)
}
