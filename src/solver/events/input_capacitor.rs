//! A capacitor on the chip's input, which a weak source takes time to charge.
//!
//! It lags only on the way up, and the chip draws nothing meanwhile, so it moves apart from the rest of the circuit.
//! On the way down it is emptied at once: into the node if the chip's converter runs, and else into a loss.

use crate::components::Approach;
use crate::model::{Channel, Chip, ContinuousState, INPUT, InputLoad, Instance, LEVEL, Lag, NODE, Totals, column};
use crate::solver::options::{InputCapacitorOptions, OPTIONS};

const LIMITS: InputCapacitorOptions = OPTIONS.input_capacitor;

/// Moves the input capacitor of a circuit, and adds the energy and charge that this takes to the totals.
pub struct InputCapacitor<'s, 'a, C: Chip> {
    it: &'s mut Instance<'a, C>,
    totals: &'s mut Totals,
}

impl<'s, 'a, C: Chip> InputCapacitor<'s, 'a, C> {
    #[inline]
    pub fn new(it: &'s mut Instance<'a, C>, totals: &'s mut Totals) -> Self {
        Self { it, totals }
    }

    /// The longest step. A chip whose settings ramp moves the capacitor in small stairs.
    pub fn longest_step(it: &Instance<C>) -> f64 {
        let stair = LIMITS.stair_share * it.schedule.ramp_length(&it.circuit.layout.chip);
        it.lag.map_or(stair, |lag| lag.seconds.min(stair))
    }

    fn input_follows_node(&self) -> bool {
        self.it.evaluation.flows.v_in.slope.abs() > LIMITS.min_coupling
    }

    /// While a diode ties the input to the node, the capacitor would only pass charge to and fro, and is left out.
    fn is_left_out(&self) -> bool {
        self.it.state.switches.input_followed && self.input_follows_node()
    }

    /// Starts or ends the lag, and tells whether it did.
    pub fn update_lag(&mut self) -> bool {
        let it = &*self.it;
        let (v, was_lagging, mut lag) = (it.state.continuous[INPUT], it.state.switches.lagging, None);
        if was_lagging || (it.evaluation.flows.v_in.value > v + LIMITS.min_gap && !self.is_left_out()) {
            let InputLoad { conductance, v_draw } =
                it.circuit.chip.input_load(&it.equations().view(), it.evaluation.v.value);
            lag =
                Approach::new(&it.now.source, conductance, it.circuit.chip.c_in(), (v, v_draw)).and_then(|approach| {
                    let goal = v_draw.min(approach.v_open - 0.5 * LIMITS.min_gap);
                    let steady = LIMITS.stair_share * it.schedule.ramp_length(&it.circuit.layout.source);
                    // Short lags that were all ignored would add up along a ramp.
                    let ramp = it.schedule.ramp_length(&it.circuit.layout.chip);
                    let shortest = LIMITS.min_lag.min(LIMITS.following_share * ramp);
                    (goal > v + 0.1 * LIMITS.min_gap && approach.time_to(goal) > shortest)
                        .then(|| Lag { approach, seconds: approach.time_to(goal.min(approach.v_leg)).min(steady) })
                });
        }
        (self.it.lag, self.it.state.switches.lagging) = (lag, lag.is_some());
        lag.is_some() != was_lagging
    }

    /// Brings a capacitor that does not lag to the input's voltage. Tells whether that moved the node.
    pub fn follow_input(&mut self) -> bool {
        let (it, chip) = (&*self.it, self.it.circuit.chip);
        let (v, v_in) = (it.state.continuous[INPUT], it.evaluation.flows.v_in.value.max(0.0));
        if it.lag.is_some() || (v - v_in).abs() <= LIMITS.min_gap || self.is_left_out() {
            return false;
        }
        let (farads, v_node, c_in) = (it.topology.farads(), it.evaluation.v.value, chip.c_in());
        let efficiency = chip.recovery(&it.equations().view(), v.midpoint(v_in), v_node);
        if v_in > v || efficiency <= 0.0 || it.state.switches.sliding {
            self.jump_to(v_in);
            return false;
        }
        // The converter stops at its regulation voltage, and leaves the rest in the capacitor.
        let v_regulation = chip.v_regulation(&it.state.machine).unwrap_or(f64::INFINITY);
        let room = 0.5 * farads * (v_regulation - v_node) * (v_regulation + v_node) / efficiency;
        if room < c_in * v * LIMITS.min_gap || v_regulation - v_node < LIMITS.min_headroom {
            return false;
        }
        let energy = room.min(0.5 * c_in * (v - v_in) * (v + v_in));
        self.move_to((v * v - 2.0 * energy / c_in).max(0.0).sqrt());
        let v_after = (v_node * v_node + 2.0 * efficiency * energy / farads).sqrt();
        self.deliver(efficiency * energy / v_node.midpoint(v_after), farads);
        true
    }

    /// Returns the charge that the capacitor gains.
    fn move_to(&mut self, to: f64) -> f64 {
        let from = std::mem::replace(&mut self.it.state.continuous[INPUT], to);
        let charge = self.it.circuit.chip.c_in() * (to - from);
        self.totals.add_to_input_capacitor(charge * from.midpoint(to));
        charge
    }

    /// [`Self::move_to`] by a charge that the input current of no step shows.
    fn jump_to(&mut self, to: f64) {
        self.totals.channels[Channel::Column(column::I_IN).place()] += self.move_to(to).max(0.0);
    }

    /// Takes `charge` back out of the losses, and spreads it over the `farads` that back the node.
    fn deliver(&mut self, charge: f64, farads: f64) {
        let (it, totals, rise) = (&mut *self.it, &mut *self.totals, charge / farads);
        let stored = if it.topology.is_backed() { charge - it.fixtures.c_node * rise } else { 0.0 };
        let mut change = ContinuousState::default();
        (change[LEVEL], change[NODE]) = (stored * it.topology.element.level_per_coulomb, rise);
        let gain = it.energy_gain(&it.state.continuous, &change);
        let metered = if it.topology.element.farads.is_finite() { 0.0 } else { stored * it.topology.rest };
        it.state.continuous = it.state.continuous.plus(&change);
        it.state.switches.inrush = true;
        totals.energy_stored += gain;
        totals.energy_metered += metered;
        totals.energy_loss -= gain + metered;
        totals.charge += stored;
        totals.channels[Channel::Column(column::I_OUT).place()] += charge;
        totals.channels[Channel::IBat.place()] += stored;
    }

    /// Moves the capacitor over a step of `seconds`, at whose end the input is at `v_end()`.
    pub fn advance(&mut self, seconds: f64, v_end: impl FnOnce() -> f64) {
        let v = self.it.state.continuous[INPUT];
        self.it.state.switches.input_followed = self.input_follows_node();
        if let Some(Lag { approach, .. }) = self.it.lag {
            self.move_to(approach.at(seconds).0.max(v));
        } else if self.it.schedule.source_ramps(&self.it.circuit) && !self.is_left_out() {
            let v_in = v_end().max(v);
            // A rise that the source could not give in passing is left to the next lag.
            let energy = self.it.circuit.chip.c_in() * (v_in - v) * v_in;
            if energy < LIMITS.following_share * seconds * self.it.now.max_power() {
                self.jump_to(v_in);
            }
        }
    }
}
