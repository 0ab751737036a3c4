//! Event iteration: finds the discrete state that is consistent with the present instant.
//!
//! It applies one switch at a time and solves the circuit again, until no guard is passed (Modelica Language
//! Specification, appendix B). Where each side of a threshold drives the node to the other side, it enters a sliding
//! mode (Filippov, *Differential Equations with Discontinuous Righthand Sides*, 1988): a load without hysteresis
//! takes just the current that keeps the node at its threshold, and a load that sags the node by more than its
//! hysteresis runs for the share of the time that keeps the node between its two thresholds.

use super::{InputCapacitor, LEVEL_BAND};
use crate::components::StorageElement;
use crate::model::{BAND, Bit, Bits, CURRENT_GAIN, Chip, Equations, Instance, JUNCTION, Path};
use crate::model::{ProtectorGuard, Regulation, Sensed, Switch, Totals};
use crate::solver::options::OPTIONS;

#[derive(Debug, Clone, Copy, Default)]
pub struct EventIteration {
    /// The comparators and loops with which the chip last made no transition. It need not be asked again until they
    /// change, or until [`Self::wake_chip`].
    decided: Option<(Bits, u8, Regulation)>,
}

impl EventIteration {
    /// The chip's inputs have changed, or one of its timers has expired.
    #[inline]
    pub fn wake_chip(&mut self) {
        self.decided = None;
    }

    /// Switches until nothing is due: first what changes currents, then comparators, loads and the chip's logic.
    /// Returns the cause of the chip's last visible transition, or else why no state is consistent.
    pub fn run<C: Chip>(&mut self, it: &mut Instance<C>, totals: &mut Totals) -> Result<&'static str, &'static str> {
        let ((low, high), level) = (it.segment_limits(), it.surface());
        if !(low - LEVEL_BAND..=high + LEVEL_BAND).contains(&level) {
            it.segment = it.circuit.storage.element.segment(level);
        }
        let (mut cause, mut earlier, mut is_solved, mut may_lag) = ("", Earlier::default(), false, true);
        for _ in 0..OPTIONS.events.max_switches {
            if !std::mem::replace(&mut is_solved, true) {
                it.arrange(totals);
                it.solve();
            }
            let (mut switch, bits) = scan_stage(it);
            if matches!(switch, Some(Switch::Loop(_))) && is_pulled_below_zero(it) {
                switch = scan_loads(it).or(switch);
            }
            if switch.is_none() {
                if C::HAS_INPUT_CAPACITOR && may_lag && InputCapacitor::new(it, totals).update_lag() {
                    // Where the chip would draw moves with the node, so a lag that has ended stays so.
                    may_lag = it.lag.is_some();
                    is_solved = false;
                    continue;
                }
                if bits != it.state.machine.bits {
                    // A bit of the stage that has no guard any more may have shaped the currents.
                    is_solved = (bits.0 ^ it.state.machine.bits.0) >> Bit::FIRST_OF_STAGE == 0;
                    it.state.machine.bits = bits;
                    continue;
                }
                switch = scan_loads(it);
            }
            if let Some(switch) = switch {
                apply(it, switch, &mut earlier);
            } else if let Some((reason, is_visible)) = self.decide(it) {
                may_lag = true;
                cause = if !reason.is_empty() && (is_visible || cause.is_empty()) { reason } else { cause };
            } else if !(it.evaluation.v.value.is_finite() && it.evaluation.flows.heat.value.is_finite()) {
                return Err("the circuit has no finite solution");
            } else if !(C::HAS_INPUT_CAPACITOR && InputCapacitor::new(it, totals).follow_input()) {
                return Ok(cause);
            }
            is_solved = false;
        }
        Err("the circuit switches without end")
    }

    /// Lets the chip make a transition. Returns its cause, and whether it changed the mode, the faults or the pins.
    #[inline]
    fn decide<C: Chip>(&mut self, it: &mut Instance<C>) -> Option<(&'static str, bool)> {
        let (chip, machine) = (it.circuit.chip, &mut it.state.machine);
        let seen = Some((machine.bits, machine.selected, machine.regulation));
        if self.decided == seen && !C::READS_LEVELS {
            return None;
        }
        let before = chip.report(machine);
        let (v_in, v, i_net) = (it.evaluation.flows.v_in.value, it.evaluation.v.value, it.evaluation.net.value);
        let rail = it.circuit.rail(&it.now.demands);
        let farads = if C::RAIL.is_some() { it.topology.farads() } else { 0.0 };
        let (source, source_ramps) = (&it.now.source, it.now.source_ramps);
        let sensed = Sensed { inputs: &it.now.chip, source, source_ramps, rail, farads, v_in, v, i_net };
        let reason = chip.decide(machine, sensed);
        self.decided = seen.filter(|_| reason.is_none());
        let reason = reason?;
        let after = chip.report(machine);
        Some((reason, (before.mode, before.fault, before.pins) != (after.mode, after.fault, after.pins)))
    }
}

/// The first switch that is due among those that the chip's comparators must wait for, and what those should be.
#[inline]
fn scan_stage<C: Chip>(it: &mut Instance<C>) -> (Option<Switch>, Bits) {
    let equations = Equations::new(&it.circuit, &it.state, &it.now, &it.topology);
    it.guards.restart(it.noise);
    let mut scan = it.guards.scan(it.state.machine.bits, it.evaluation.v.value, it.state.continuous[JUNCTION]);
    equations.stage_guards(&it.evaluation, &mut scan);
    let (due, bits) = scan.finish();
    let diode_is_due = it.topology.link.path == Path::Diode && diode_margin(it) < -it.diode_band();
    (due.or(diode_is_due.then_some(Switch::Diode)), bits)
}

/// Whether the loads pull the node below 0 V although the stage feeds it. No loop of the stage is valid there, and
/// another loop could only give less, so the loads must give way first.
#[inline]
fn is_pulled_below_zero<C: Chip>(it: &Instance<C>) -> bool {
    it.evaluation.v.value < 0.0 && it.evaluation.flows.i_stage.value > 0.0
}

/// The diode's current while it conducts, else its reverse voltage.
#[inline]
fn diode_margin<C: Chip>(it: &Instance<C>) -> f64 {
    let (v, topology) = (it.evaluation.v.value, &it.topology);
    if topology.conducts { topology.current_at(v) * CURRENT_GAIN } else { topology.rest + topology.link.drop - v }
}

/// The first switch that is due among those of the loads and the battery's protector.
#[inline]
fn scan_loads<C: Chip>(it: &mut Instance<C>) -> Option<Switch> {
    let mut scan = it.guards.scan(Bits(0), it.evaluation.v.value, it.state.continuous[JUNCTION]);
    Equations::new(&it.circuit, &it.state, &it.now, &it.topology).load_guards(&mut scan);
    let (due, _) = scan.finish();
    due.or_else(|| scan_protector(it))
}

#[inline]
fn scan_protector<C: Chip>(it: &Instance<C>) -> Option<Switch> {
    let timer = &it.state.switches.protector_timer;
    let Some(ProtectorGuard { threshold, is_above, delay }) = it.protector_guard() else {
        return timer.is_started().then_some(Switch::ProtectorThreshold { delay: 0.0 });
    };
    let has_passed = if is_above { it.v_protected() < threshold - BAND } else { it.v_protected() > threshold + BAND };
    if has_passed {
        Some(Switch::ProtectorThreshold { delay })
    } else {
        timer.has_expired().then_some(Switch::Protector)
    }
}

/// What has happened earlier at the same instant.
#[derive(Default)]
struct Earlier {
    /// One bit for each load that has browned out.
    browned_out: u16,
    /// Whether holding the regulation voltage has turned out to take a negative current.
    was_overdriven: bool,
}

fn apply<C: Chip>(it: &mut Instance<C>, switch: Switch, Earlier { browned_out, was_overdriven }: &mut Earlier) {
    let v_regulation = it.circuit.chip.v_regulation(&it.state.machine).unwrap_or(f64::INFINITY);
    // A node that swings between a load's thresholds stays at no voltage. The voltage loop is far slower than that
    // swing, so it sees the mean: the chip gives all that it can below its regulation voltage, and nothing above.
    let can_hold = |v: f64| it.topology.pinned.is_none() && it.can_pin(v) && it.state.switches.chattering == 0;
    // A stage that idles may drain the node more than one that holds it. The node then falls past without being held.
    let falls_past = *was_overdriven && it.state.machine.regulation == Regulation::Above;
    let regulates = can_hold(v_regulation) && !falls_past;
    *was_overdriven |= switch == Switch::Overdriven;
    let slides = matches!(switch, Switch::BrownOut(v) if can_hold(v));
    let (machine, switches) = (&mut it.state.machine, &mut it.state.switches);
    match switch {
        Switch::Limiting => switches.limiting ^= true,
        Switch::Loop(selected) => (machine.selected, machine.regulation) = (selected, Regulation::Below),
        Switch::Toggle(bit) => machine.bits.0 ^= bit.mask(),
        Switch::Regulation if regulates => machine.regulation = Regulation::Held,
        Switch::Regulation if machine.regulation == Regulation::Above => machine.regulation = Regulation::Below,
        Switch::Regulation | Switch::Overdriven => machine.regulation = Regulation::Above,
        Switch::Diode => switches.diode_conducts ^= true,
        Switch::Low => switches.is_low ^= true,
        Switch::BrownOut(v) => {
            let is_below = !slides && it.evaluation.v.value < v;
            (switches.v_brown_out, switches.sliding) = (if is_below { v.next_down() } else { v }, slides);
        }
        Switch::Release { upwards } => {
            let v = switches.v_brown_out;
            (switches.v_brown_out, switches.sliding) = (if upwards { v } else { v.next_down() }, false);
        }
        Switch::Load(load) => {
            let bit = 1 << load;
            if switches.running & bit != 0 {
                *browned_out |= bit;
            } else if *browned_out & bit != 0 && it.topology.is_algebraic() {
                // The node now swings between the load's thresholds, and reaches nothing that could hold it.
                switches.chattering |= bit;
                switches.sliding = false;
                if machine.regulation == Regulation::Held {
                    machine.regulation = Regulation::Below;
                }
                return;
            }
            switches.running ^= bit;
        }
        Switch::Steady { load, running } => {
            switches.chattering &= !(1 << load);
            switches.running |= u16::from(running) << load;
        }
        Switch::ProtectorThreshold { .. } if switches.protector_timer.is_started() => switches.protector_timer.stop(),
        Switch::ProtectorThreshold { delay } => switches.protector_timer.start(delay),
        Switch::Protector => {
            switches.protector_open ^= true;
            switches.protector_timer.stop();
        }
    }
}
