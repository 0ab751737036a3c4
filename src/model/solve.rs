//! Wires the node to the storage, and finds its voltage or its current, in one discrete state.

use super::{
    BAND, Chip, Equations, Evaluation, Instance, LEVEL, NODE, Path, RailCapacitor, Regulation, Topology, Totals,
};
use crate::numerics::{Dual, find_root};

/// A capacitor this close to a threshold is at it.
const REACH: f64 = 1e-6;
/// An inrush is over once it drops fewer volts than this across the storage and its link (assumed).
const INRUSH_END: f64 = 1e-3;
const NEWTON_PASSES: u32 = 8;
/// The relative rounding error of a voltage after a few operations.
pub const ROUNDING: f64 = 4e-15;

impl<C: Chip> Instance<'_, C> {
    /// Drops what no longer applies, and wires the node to the storage.
    #[inline]
    pub fn arrange(&mut self, totals: &mut Totals) {
        let (state, circuit) = (&mut self.state, &self.circuit);
        match circuit.chip.v_regulation(&state.machine) {
            Some(v) => self.top_v_regulation = Some(self.top_v_regulation.map_or(v, |top| top.max(v))),
            None => state.machine.regulation = Regulation::Below,
        }
        if circuit.chip.bypasses(&state.machine) == Some(true) {
            // All loads run from the input, and are running still when they come back to the node.
            let switches = &mut state.switches;
            (switches.running, switches.chattering) = (((1_u32 << circuit.loads.len()) - 1) as u16, 0);
            switches.sliding &= switches.v_brown_out <= 0.0;
        }
        let v_brown_out = state.switches.v_brown_out;
        state.switches.sliding &= v_brown_out <= 0.0 || circuit.loads.iter().any(|load| load.v_off == v_brown_out);
        state.switches.limiting &= self.now.source.has_limit();
        self.now.source.set_limiting(state.switches.limiting);
        let held_input = self.topology.held_input;
        let rail = circuit.chip.rail_capacitor(&state.machine);
        if C::RAIL.is_some() {
            self.fixtures.c_node = circuit.chip.fixtures().c_node + rail.joined;
        }
        self.topology = Topology::new(circuit, state, &self.now, self.segment, self.fixtures.c_node);
        self.topology.held_input = held_input;
        if C::RAIL.is_some() && rail != self.state.switches.rail {
            self.book_rail(rail, totals);
        }
        if self.topology.lumped != self.state.switches.lumped {
            self.rewire(totals);
        }
        if self.topology.pinned.is_some_and(|v| !self.can_pin(v)) {
            (self.state.switches.sliding, self.state.machine.regulation) = (false, Regulation::Below);
            self.topology.pinned = None;
        }
        if let Some(v) = self.topology.pinned.filter(|_| self.topology.lumped && !self.topology.is_algebraic()) {
            self.pin_storage(v, totals);
        }
        if self.state.switches.chattering != 0 {
            self.state.switches.chattering &= !self.equations().detached();
        }
        let switches = &mut self.state.switches;
        let was_linked = std::mem::replace(&mut switches.linked, self.topology.is_backed());
        switches.inrush = switches.linked && !self.topology.lumped && (switches.inrush || !was_linked);
        switches.diode_conducts &= self.topology.link.path == Path::Diode;
        if !self.topology.is_algebraic() || self.topology.pinned.is_some() {
            switches.running |= std::mem::take(&mut switches.chattering);
        }
        (self.now.system, self.now.backing) = self.equations().sense_node();
    }

    /// Follows a change of the rail's capacitor, and moves the energy between what is lost and what is stored.
    #[cold]
    fn book_rail(&mut self, now: RailCapacitor, totals: &mut Totals) {
        let (before, state) = (std::mem::replace(&mut self.state.switches.rail, now), &self.state);
        let v = if state.switches.lumped { self.topology.element.voltage } else { state.continuous[NODE] };
        let gain = now.energy - before.energy + 0.5 * (now.joined - before.joined) * v * v;
        self.state.switches.inrush |= now.joined > before.joined;
        totals.energy_stored += gain;
        totals.energy_loss -= gain;
        totals.part_losses[C::LOSS_PARTS.len() - 2] -= gain;
    }

    /// Puts a capacitor without resistance at the voltage `v` that the node is pinned to. A step ends a few nanovolts
    /// beyond a threshold, so the chip takes that charge back. Otherwise it would add up over millions of pulses.
    #[cold]
    fn pin_storage(&mut self, v: f64, totals: &mut Totals) {
        let (flows, element) = (&self.evaluation.flows, &mut self.topology.element);
        let charge = (element.voltage - v) * element.farads / self.topology.share;
        if charge > 0.0 && charge.is_finite() && self.evaluation.net.value > 0.0 && flows.i_stage.value > 0.0 {
            let given = charge * flows.v_in.value * flows.i_in.value / flows.i_stage.value;
            totals.charge -= charge * self.topology.share;
            totals.energy_in -= given;
            totals.energy_stored -= charge * v;
            totals.energy_loss -= given - charge * v;
        }
        (self.state.continuous[LEVEL], self.topology.rest, element.voltage) = (v, v, v);
    }

    /// Joins the board's capacitor to the storage, or parts it, and adds what that moves to `totals`.
    #[cold]
    fn rewire(&mut self, totals: &mut Totals) {
        self.state.switches.lumped = self.topology.lumped;
        if self.topology.lumped {
            while !self.share_charge(totals) {}
        } else if self.circuit.storage.exists() {
            // Lumped, the capacitor was booked at the element's voltage and not at the terminal's.
            let (e, v) = (self.topology.element.voltage, self.state.continuous[NODE]);
            let energy = 0.5 * self.fixtures.c_node * (v - e) * (v + e);
            totals.energy_stored += energy;
            totals.energy_loss -= energy;
        }
    }

    /// Evens out the board's capacitor and the storage as far as its segment goes, and tells whether they are even.
    fn share_charge(&mut self, totals: &mut Totals) -> bool {
        let (c_node, element) = (self.fixtures.c_node, self.topology.element);
        let ((low, high), surface) = (self.segment_limits(), self.surface());
        let continuous = &mut self.state.continuous;
        let gap = continuous[NODE] - element.voltage;
        let whole = c_node * self.topology.share * gap;
        let (wanted, room) = (whole * element.level_per_coulomb, if gap > 0.0 { high } else { low } - surface);
        let part = if wanted.abs() > room.abs() { (room / wanted).max(0.0) } else { 1.0 };
        let charge = part * whole;
        let loss = charge * gap * (1.0 - 0.5 * part);
        let metered = if element.farads.is_finite() { 0.0 } else { charge * element.voltage };
        continuous[LEVEL] += part * wanted;
        totals.charge += charge;
        totals.energy_loss += loss;
        totals.energy_metered += metered;
        totals.energy_stored -= loss + metered;
        if part < 1.0 {
            continuous[NODE] -= charge / c_node;
            self.segment = if gap > 0.0 { self.segment + 1 } else { self.segment - 1 };
        }
        self.topology = Topology::new(&self.circuit, &self.state, &self.now, self.segment, c_node);
        part >= 1.0
    }

    /// The node's voltage, unless it is algebraic.
    #[inline]
    fn v_free(&self) -> f64 {
        if self.topology.lumped { self.topology.rest } else { self.state.continuous[NODE] }
    }

    /// Whether the node can be held at `v` from this instant on, with no jump of a capacitor's voltage.
    #[inline]
    pub fn can_pin(&self, v: f64) -> bool {
        let distance = if v <= 0.0 { self.v_free() } else { (self.v_free() - v).abs() };
        self.topology.is_algebraic() || (!self.topology.is_forced() && distance <= REACH)
    }

    /// Finds the unknown, and evaluates the circuit there.
    #[inline]
    pub fn solve(&mut self) {
        let is_implicit = self.topology.pinned.is_none() && self.topology.is_algebraic();
        let mut unknown = match self.topology.pinned {
            Some(v) => self.topology.current_at(v),
            None if is_implicit => self.state.continuous[NODE],
            None => self.v_free(),
        };
        let equations = Equations::new(&self.circuit, &self.state, &self.now, &self.topology);
        // Newton's method on `v = rest + R · net(v)`, where the voltage is not given.
        for pass in 1.. {
            self.evaluation = equations.evaluate_inline(Dual::unknown(unknown));
            if !is_implicit {
                break;
            }
            let excess = self.topology.excess(&self.evaluation);
            let change = -excess.value / excess.slope;
            if excess.slope <= 0.0 || pass > NEWTON_PASSES || self.state.switches.chattering != 0 {
                self.evaluation = self.search_algebraic();
                break;
            } else if change.abs() < 1e-6 {
                self.evaluation.shift(change);
                break;
            }
            unknown += change;
        }
        let (i_in, is_held) = (self.evaluation.flows.i_in, self.state.machine.regulation == Regulation::Held);
        self.topology.held_input = is_held.then(|| Dual { value: i_in.after(-unknown), ..i_in });
        self.state.continuous[NODE] = self.evaluation.v.value;
        if self.state.switches.inrush {
            let into_capacitor = self.evaluation.net.value - self.i_storage();
            self.state.switches.inrush = (into_capacitor * self.topology.resistance).abs() > INRUSH_END;
        }
        let scale = if self.topology.pinned.is_some() { self.topology.conductance() } else { 1.0 };
        self.noise = ROUNDING * self.evaluation.v.value.abs() * scale;
    }

    /// For where Newton's method fails, and for loads that chatter.
    #[cold]
    fn search_algebraic(&self) -> Evaluation {
        let (equations, rest) = (self.equations(), self.topology.rest);
        let at = |v: f64| {
            let excess = self.topology.excess(&equations.evaluate(v));
            (excess.value, excess.slope)
        };
        if self.state.switches.chattering != 0 {
            return equations.evaluate(self.chatter_voltage(at));
        }
        // A constant-power load has two roots or none. Walk from the rest voltage to the first.
        let start = at(rest).0;
        let (mut near, mut stride) = (rest, -start.clamp(-0.05, 0.05));
        while start * at(near + stride).0 > 0.0 && stride.abs() < 1e12 {
            (near, stride) = (near + stride, stride * 1.2);
        }
        let bracket = if start > 0.0 { (near, near + stride) } else { (near + stride, near) };
        equations.evaluate(find_root(at, bracket, near, 1e-13))
    }

    /// The mean voltage while loads chatter. If they no longer do, it is just beyond the threshold that they miss.
    #[cold]
    fn chatter_voltage(&self, excess: impl Fn(f64) -> (f64, f64)) -> f64 {
        let loads = self.circuit.loads.iter().enumerate().filter(|(k, _)| self.state.switches.chattering >> k & 1 != 0);
        let (v_off, v_on) =
            loads.fold((0.0_f64, f64::INFINITY), |(off, on), (_, load)| (off.max(load.v_off), on.min(load.v_on)));
        let (low, high) = (v_off - 1.5 * BAND, v_on + 1.5 * BAND);
        if excess(high).0 >= 0.0 {
            high
        } else if excess(low).0 <= 0.0 {
            low
        } else {
            let last = self.state.continuous[NODE];
            find_root(excess, (low, high), if v_off < last && last < v_on { last } else { v_off.midpoint(v_on) }, 1e-13)
        }
    }
}
