//! One stretch of a probe: whether it ends as it began, and the mean rates that it shows.

use super::Site;
use super::rates::{Kind, MAX_SLOW_TIMERS, MAX_STATUSES, Rates, Signature, rate};
use super::scheme::Provider;
use crate::components::{POLARISATION, Storage, StorageElement};
use crate::model::{Channel, Chip, ContinuousState, INPUT, Instance, Interval, JUNCTION, LEVEL, NODE, PAIRS};
use crate::model::{Limit, Mode, Report, State, Status};
use crate::numerics::MinMax;
use crate::solver::integrator::share_faded;
use crate::solver::options::OPTIONS;
use crate::solver::output::{Accumulator, Change};

/// The voltage of the storage without current: its element and its RC pairs together.
#[inline]
pub fn v_rest(storage: &Storage, continuous: &ContinuousState) -> f64 {
    storage.rest_voltage(&continuous.storage())
}

/// The place of a full cell's polarisation in the state.
pub const CELL_POLARISATION: usize = PAIRS.start + POLARISATION;

/// The storage's part of the slow voltage: [`v_rest`], without a polarisation that is a fast state.
#[inline]
pub fn v_slow(storage: &Storage, continuous: &ContinuousState, has_fast_polarisation: bool) -> f64 {
    v_rest(storage, continuous) - if has_fast_polarisation { continuous[CELL_POLARISATION] } else { 0.0 }
}

/// The time constant of a full cell's polarisation. It is infinite for any other storage.
pub fn polarisation_time<C: Chip>(it: &Instance<C>) -> f64 {
    it.circuit.storage.cell.as_ref().map_or(f64::INFINITY, |cell| cell.polarisation.time_constant)
}

/// What a probe did between two of its states, as far as it is needed to tell whether they close a cycle.
pub struct Return<'s, C: Chip> {
    pub start: &'s State<C>,
    pub end: &'s State<C>,
    pub travel: ContinuousState,
    /// The charge that passed through the node.
    pub throughput: f64,
    pub has_conducted: bool,
    pub site: &'s Site,
}

impl<C: Chip> Return<'_, C> {
    /// Whether all but the slow states are back where they were, to within `tolerance` of how far they have moved.
    /// In an orbit, the slow voltage must be back too.
    pub fn is_closed(&self, it: &Instance<C>, tolerance: f64, is_orbit: bool) -> bool {
        let (start, end, storage) = (self.start, self.end, &*it.circuit.storage);
        let (change, seconds) = (end.continuous.since(&start.continuous), end.time.since(start.time));
        let is_back = |state: usize, slack: f64| change[state].abs() <= tolerance * self.travel[state] + slack;
        let mut timers = end.machine.timers.as_ref().iter().zip(start.machine.timers.as_ref());
        let keeps_time = timers.all(|(timer, earlier)| timer.is_in_phase_with(earlier, tolerance * seconds));
        // An oscillation switches at voltage thresholds, so its polarisation must repeat more closely.
        let slack =
            if self.site.level.is_forced() { OPTIONS.probe.settled_share } else { OPTIONS.envelope.min_distance };
        if !keeps_time
            || start.memory_key() != end.memory_key()
            || (end.machine.held - start.machine.held).abs() > tolerance * start.machine.held + 1e-4
            || !is_back(INPUT, 1e-8)
            || (self.site.has_fast_polarisation && !is_back(CELL_POLARISATION, slack * end.continuous[NODE]))
        {
            return false;
        }
        if !self.has_conducted {
            return !is_orbit || is_back(NODE, 1e-8);
        }
        // A node that is linked to the storage follows its drift.
        let drift = v_rest(storage, &end.continuous) - v_rest(storage, &start.continuous);
        // It does so wholly, or else a loop holds it. Any other charge that its capacitor takes would be lost.
        let stray = change[NODE].abs().lesser((change[NODE] - drift).abs());
        let keeps_charge = it.fixtures.c_node * (stray - 1e-8) <= OPTIONS.envelope.flow_tolerance * self.throughput;
        let node_is_back = end.switches.lumped || (keeps_charge && is_back(NODE, 2.0 * drift.abs() + 1e-8));
        if !is_orbit || storage.is_meter() {
            return node_is_back;
        }
        let states = start.continuous.storage();
        let element = storage.linearise_at(&states);
        let (per_coulomb, pairs) = (element.level_per_coulomb, storage.pairs(&element, &states, 0.0));
        let charge = tolerance * (self.travel[LEVEL] / per_coulomb + 0.01 * self.throughput);
        let mut pairs = pairs.iter().zip(change.pairs());
        node_is_back
            && change[LEVEL].abs() <= charge * per_coulomb
            && pairs.all(|(pair, change)| change.abs() <= charge * pair.elastance * pair.state_per_volt)
    }
}

/// A stretch of a probe that has closed.
pub struct Measurement<'s, C: Chip> {
    /// Where the probe began, and so the point that the rates are for.
    pub origin: &'s ContinuousState,
    pub start: &'s State<C>,
    pub end: &'s State<C>,
    pub accumulator: &'s Accumulator,
    pub steps: u64,
    pub site: &'s Site,
}

impl<C: Chip> Measurement<'_, C> {
    pub fn kind(&self) -> Kind {
        Kind::of(self.accumulator.dwells.iter().map(|dwell| dwell.first.status))
    }

    fn seconds(&self) -> f64 {
        self.accumulator.totals.seconds
    }

    /// The mean time after which the slowest status comes again, of those that take at least `share` of the time.
    pub fn period(&self, share: f64) -> f64 {
        let dwells = self.accumulator.dwells.iter().filter(|dwell| dwell.seconds >= share * self.seconds());
        self.seconds() / dwells.map(|dwell| dwell.entries).reduce(f64::lesser).unwrap_or(1.0).greater(1.0)
    }

    /// Whether the junction is at a guard and has not settled there yet. Its temperature is then no slow state.
    pub fn is_heating(&self, time_constant: f64) -> bool {
        let warming = self.end.continuous[JUNCTION] - self.start.continuous[JUNCTION];
        self.accumulator.excursion.is_thermal
            && warming.abs() > -OPTIONS.envelope.junction_tolerance * (-self.seconds() / time_constant).exp_m1()
    }

    /// `statuses` numbers the statuses of the regime, and gains those that are new. None if there are too many.
    pub fn rates(&self, it: &Instance<C>, statuses: &mut Vec<Change>) -> Option<Rates> {
        let (Accumulator { totals, extremes, excursion, .. }, per_second) = (self.accumulator, 1.0 / self.seconds());
        let (loads, parts) =
            (it.circuit.loads.len(), if self.accumulator.wants_parts { C::LOSS_PARTS.len() } else { 0 });
        let mut rates = Rates::with_rows(loads.max(parts).max(statuses.len()));
        rates.signature = Signature {
            kind: self.kind(),
            timers: 0,
            is_isolated: !excursion.has_conducted,
            is_unlimited: totals.energy_available.is_infinite(),
            is_exact: self.site.provider == Provider::CycleMap,
            has_fast_polarisation: self.site.has_fast_polarisation,
        };
        let conductance = if excursion.has_conducted { totals.coupling } else { totals.node_conductance };
        for (place, total) in [
            (rate::POWER_IN, totals.energy_in),
            (rate::POWER_LOAD, totals.energy_load),
            (rate::POWER_LOST, totals.energy_loss),
            (rate::POWER_METERED, totals.energy_metered),
            (rate::POWER_AVAILABLE, if rates.signature.is_unlimited { 0.0 } else { totals.energy_available }),
            (rate::STORAGE_CURRENT, totals.charge),
            (rate::THROUGHPUT, totals.throughput),
            (rate::CONDUCTANCE, conductance),
            (rate::COST, self.steps as f64),
        ] {
            rates[place] = total * per_second;
        }
        (0..parts).for_each(|part| rates[rate::part_loss(part)] = totals.part_losses[part] * per_second);
        for load in 0..loads {
            rates[rate::load_power(load)] = totals.load_energies[load] * per_second;
            rates[rate::outages(load)] = totals.outages[load] * per_second;
        }
        rate::TRAVEL.zip(excursion.travel.0).for_each(|(place, travel)| rates[place] = travel * per_second);
        rate::CHANNELS.zip(totals.channels).for_each(|(place, total)| rates[place] = total * per_second);
        if extremes.v_bat_min <= extremes.v_bat_max {
            (rates[rate::V_BAT_MIN], rates[rate::V_BAT_MAX]) = (extremes.v_bat_min, extremes.v_bat_max);
        }
        (rates[rate::V_NODE_MIN], rates[rate::V_NODE_MAX]) = (excursion.v_node.low, excursion.v_node.high);
        (rates[rate::HELD], rates[rate::V_INPUT]) = (self.end.machine.held, self.end.continuous[INPUT]);
        self.add_storage(it, &mut rates);
        self.add_slow_voltage(it, &mut rates);
        self.add_junction(it, &mut rates);
        self.add_timers(&mut rates)?;
        self.add_statuses(statuses, &mut rates)?;
        Some(rates)
    }

    fn add_storage(&self, it: &Instance<C>, rates: &mut Rates) {
        let (storage, levels) = (&*it.circuit.storage, self.accumulator.excursion.level);
        let (start, end, seconds) = (&self.start.continuous, &self.end.continuous, self.seconds());
        if self.site.provider == Provider::Orbit && !rates.signature.is_isolated {
            (rates[rate::LEVEL_MIN], rates[rate::LEVEL_MAX]) = (levels.low, levels.high);
            return;
        }
        let (level, current) = (start[LEVEL].midpoint(end[LEVEL]), rates[rate::STORAGE_CURRENT]);
        rates[rate::LEVEL_MIN] = levels.low - start[LEVEL].lesser(end[LEVEL]);
        rates[rate::LEVEL_MAX] = levels.high - start[LEVEL].greater(end[LEVEL]);
        rates[rate::CHANNELS.start + Channel::Soc.place()] -= level * it.soc_per_level();
        let is_fast = self.site.has_fast_polarisation;
        let halfway = ContinuousState(std::array::from_fn(|k| start[k].midpoint(end[k])));
        let middle = halfway.storage();
        let element = storage.linearise_at(&middle);
        if element.leak_conductance > 0.0 {
            let kept = (end[LEVEL] - start[LEVEL]) / (element.level_per_coulomb * seconds);
            rates[rate::RIPPLE_LEAK] = current - kept - element.leak_current;
        }
        rates[rate::POWER_LOST] -= if storage.cell.is_some() {
            let stored = storage.element.energy_gain(start[LEVEL], end[LEVEL] - start[LEVEL]);
            current * v_slow(storage, &halfway, is_fast) - stored / seconds
        } else {
            element.voltage * element.leak_current
        };
        let mut pairs = storage.pairs(&element, &middle, current);
        if is_fast {
            // The polarisation takes up a part of each change of the slow voltage.
            let gain = rates[rate::CONDUCTANCE].greater(0.0) / pairs[POLARISATION].conductance;
            rates[rate::CONDUCTANCE] /= 1.0 + gain;
            pairs.drop_polarisation();
            rates[rate::V_POLARISATION] = end[CELL_POLARISATION];
        }
        for ((pair, state), offset) in pairs.iter().zip(PAIRS).zip(rate::PAIR_OFFSETS) {
            // A pair has one time constant, so one cycle shows the state that it tends to at the start of each.
            let (change, spans) = (end[state] - start[state], seconds * pair.conductance * pair.elastance);
            rates[offset] = change / (spans * share_faded(spans)) - 0.5 * change - pair.way_to_rest(current);
            if storage.cell.is_none() {
                let mean = (current - change / (pair.elastance * seconds)) / pair.conductance;
                rates[rate::POWER_LOST] -= pair.conductance * mean * mean;
            }
        }
    }

    fn add_slow_voltage(&self, it: &Instance<C>, rates: &mut Rates) {
        if self.site.provider == Provider::Orbit {
            return;
        }
        let Signature { is_isolated, has_fast_polarisation, .. } = rates.signature;
        let v = |state: &ContinuousState| {
            if is_isolated { state[NODE] } else { v_slow(&it.circuit.storage, state, has_fast_polarisation) }
        };
        let (origin, start, end) = (v(self.origin), v(&self.start.continuous), v(&self.end.continuous));
        // A voltage that a guard pins at the start of each cycle seems to drift by the rounding of that guard.
        let travel = self.accumulator.excursion.travel[NODE];
        if is_isolated && (end - start).abs() > (1e-4 * travel).lesser(1e-8) {
            rates[rate::NODE_CURRENT] = it.fixtures.c_node * (end - start) / self.seconds();
        }
        rates[rate::LEAD] = start.midpoint(end) - origin;
        let [fall, rise] = self.accumulator.excursion.clearance;
        rates.v_guards = Interval { low: start.lesser(origin) - fall, high: start.greater(origin) + rise };
        let [fall, rise] = self.accumulator.excursion.certain_clearance;
        rates.v_clear = rates.v_guards.within(start.lesser(origin) - fall, start.greater(origin) + rise);
    }

    fn add_junction(&self, it: &Instance<C>, rates: &mut Rates) {
        let (start, end) = (self.start.continuous[JUNCTION], self.end.continuous[JUNCTION]);
        let (excursion, spans) = (&self.accumulator.excursion, self.seconds() / it.fixtures.junction.time_constant);
        // The junction is linear too, unless it is at a guard.
        let target = if excursion.is_thermal { end } else { start + (end - start) / (spans * share_faded(spans)) };
        let ripple = (excursion.temp_max - start.greater(end)).greater(0.0);
        (rates[rate::TEMP_TARGET], rates[rate::TEMP_RIPPLE]) = (target, ripple);
        rates[rate::CHANNELS.start + Channel::TempJunction.place()] -= target + (start - target) * share_faded(spans);
        if !excursion.is_thermal {
            rates.temp_guards = Interval { high: excursion.temp_guards.high - ripple, ..excursion.temp_guards };
        }
    }

    fn add_timers(&self, rates: &mut Rates) -> Option<()> {
        let timers = self.end.machine.timers.as_ref().iter().zip(self.start.machine.timers.as_ref());
        for (number, (timer, earlier)) in timers.enumerate() {
            if let Some(counted) = timer.counted_since(earlier).filter(|&counted| counted > 0.0) {
                let known = rates.signature.timers.count_ones() as usize;
                (known < MAX_SLOW_TIMERS).then_some(())?;
                rates[rate::TIMERS.start + known] = counted / self.seconds();
                rates.signature.timers |= 1 << number;
            }
        }
        Some(())
    }

    fn add_statuses(&self, statuses: &mut Vec<Change>, rates: &mut Rates) -> Option<()> {
        let mut add = |change: Change, seconds: f64, entries: f64| {
            let k = statuses.iter().position(|known| known.status == change.status).unwrap_or(statuses.len());
            (k < MAX_STATUSES).then_some(())?;
            if k == statuses.len() {
                statuses.push(change);
            } else if statuses[k].before == Some(change.status) {
                statuses[k] = change;
            }
            rates.statuses = rates.statuses.max(k + 1);
            rates[rate::share(k)] += seconds / self.seconds();
            rates[rate::entries(k)] += entries / self.seconds();
            Some(())
        };
        for dwell in &self.accumulator.dwells {
            // Only a status that gives way to another one begins in each cycle.
            let entries = if self.accumulator.dwells.len() > 1 { dwell.entries.greater(1.0) } else { 0.0 };
            add(dwell.first, dwell.seconds - dwell.sampling, entries)?;
            if dwell.sampling > 0.0 {
                let Change { status, .. } = dwell.first;
                let chip = Report { mode: Mode::Sampling, limit: Limit::None, ..status.chip };
                add(Change { status: Status { chip, ..status }, ..dwell.first }, dwell.sampling, 0.0)?;
            }
        }
        rates[rate::FREQUENCY] = 1.0 / self.period(OPTIONS.probe.rare_share);
        rates.conditions = self.accumulator.conditions;
        Some(())
    }
}
