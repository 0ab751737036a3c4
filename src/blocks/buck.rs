//! A buck stage: what it takes from the source for what it gives the node, under each loop.

use super::buck_input::{BuckInput, Feed};
use super::buck_losses::{Converter, Losses, MIN_INPUT};
use super::loops::{INPUT_DROOP, current_scale, is_idle, loops_guards};
use super::{Loop, has_collapsed, idle_input_guards};
use crate::components::Curve;
use crate::model::{Chip, Flows, Guards, Machine, Regulation, Switch, View};
use crate::numerics::{Dual, find_crossing, find_root};

/// Far enough below an input loop's voltage for that loop to take over.
const BEYOND_FLOOR: f64 = 0.01;

/// Where the input loop senses its voltage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sense {
    Terminals,
    Rail,
}

/// The settings of a stage.
#[derive(Debug, Clone, Copy)]
pub struct BuckStage {
    pub converter: Converter,
    pub input: BuckInput,
    /// Whether the switches, and the series path of the input, heat the chip.
    pub is_integrated: bool,
    pub i_set: f64,
    pub i_peak: f64,
    pub i_input_limit: Option<f64>,
    pub i_drain: f64,
    /// The input is kept above `v_floor`, and above the output times the first of `tracking` plus the second.
    pub sense: Sense,
    pub v_floor: f64,
    pub tracking: Option<(f64, f64)>,
    pub temp_regulation: f64,
    /// The power that holds the junction at that temperature.
    pub max_heat: f64,
}

/// The input, and the mean current into the node.
type Transfer = (Feed, Dual);

impl BuckStage {
    /// Whether a running stage passes nothing.
    #[inline]
    pub fn is_idle<C: Chip>(machine: &Machine<C>) -> bool {
        is_idle(machine)
    }

    /// The flows while the converter is off.
    #[inline]
    pub fn idle<C: Chip>(&self, view: &View<C>, v: Dual) -> Flows {
        let feed = match self.input.system {
            Some(_) => self.passing(view.source, v, Dual::ZERO).0,
            None => self.input.idle(view.source, has_collapsed(view.machine.bits)),
        };
        let heat = feed.v_in * (feed.i_rail - feed.i_system);
        self.book(&feed, v, Dual::ZERO, heat + self.heat_in_path(&feed, feed.i_system), Dual::ZERO)
    }

    /// [`Self::idle`], where the node holds the rail up through the high side's body diode, whose drop is `v_body`,
    /// and gives the chip what the source lacks.
    #[inline]
    pub fn backfed<C: Chip>(&self, view: &View<C>, v: Dual, v_body: f64) -> Flows {
        let feed = self.input.held_up(view.source, has_collapsed(view.machine.bits), v - v_body);
        let lacking = -self.input.spare(&feed);
        let flows = self.book(&feed, v, Dual::ZERO, feed.v_in * feed.i_rail + v * lacking, Dual::ZERO);
        Flows { i_drain: flows.i_drain + lacking, ..flows }
    }

    /// The flows while the converter is off and the source helps the storage to carry the loads.
    pub fn sharing<C: Chip>(&self, view: &View<C>, v: Dual) -> Flows {
        let feed = self.input.against(view.source, v + self.input.drop, self.input.resistance);
        self.book(&feed, v, self.input.spare(&feed), self.heat(&feed, &Losses::default()), Dual::ZERO)
    }

    #[inline]
    pub fn flows<C: Chip>(&self, view: &View<C>, v: Dual, held: Option<Dual>) -> Flows {
        let source = view.source;
        let regulating = |v_stop: Dual| self.converting(self.regulated(source, v_stop), v);
        let (feed, i) = match (held, Loop::of(view.machine)) {
            (Some(net), _) => self.passing_from(view.i_in_guess, source, v, net + self.i_drain),
            _ if is_idle(view.machine) => return self.idle(view, v),
            (_, Loop::Current | Loop::Voltage) => self.passing(source, v, Dual::fixed(self.i_set)),
            (_, Loop::InputFloor) => regulating(Dual::fixed(self.v_floor)),
            (_, Loop::InputTracking) => regulating(self.tracking.map_or(v, |(gain, offset)| v * gain + offset)),
            (_, Loop::InputCurrent) => {
                self.converting(self.input.drawing(source, Dual::fixed(self.i_input_limit.unwrap_or(0.0))), v)
            }
            (_, Loop::Dropout) => self.in_dropout(source, v),
            (_, Loop::Thermal) => self.up_to(source, v, |feed, losses| self.heat(feed, losses) - self.max_heat),
            (_, Loop::PeakCurrent) => self.up_to(source, v, |feed, losses| {
                // The ripple shrinks as the input sags, so the peak may be within its limit again far below the floor.
                let has_sagged = self.sensed(feed).value < self.v_stop(v.value) - BEYOND_FLOOR;
                // A trace of current is left, so that the input loop takes over and the stage does not block.
                if has_sagged && losses.peak.value > 1e-3 * self.i_peak {
                    Dual::fixed(1.0)
                } else {
                    losses.peak - self.i_peak
                }
            }),
        };
        // A controller is heated only by its gate drive, and then the other losses need not be worked out.
        let losses = if self.is_integrated {
            self.converter.losses(feed.v_rail, v, i)
        } else {
            let Losses { gate_drive, peak, .. } = self.converter.losses_in_place(feed.v_rail, v, i);
            Losses { gate_drive, peak, ..Losses::default() }
        };
        self.book(&feed, v, i, self.heat(&feed, &losses), losses.peak)
    }

    /// The voltage that the input loops see.
    #[inline]
    fn sensed(&self, feed: &Feed) -> Dual {
        (if self.sense == Sense::Rail { feed.v_rail } else { feed.v_in }) - feed.i_rail * INPUT_DROOP
    }

    /// The higher of the input loops' voltages, with `v` at the output.
    fn v_stop(&self, v: f64) -> f64 {
        self.tracking.map_or(self.v_floor, |(gain, offset)| self.v_floor.max(v * gain + offset))
    }

    /// The input while an input loop holds it at `v_stop`.
    #[inline]
    fn regulated(&self, source: &Curve, v_stop: Dual) -> Feed {
        match self.sense {
            Sense::Terminals => self.input.against(source, v_stop, INPUT_DROOP),
            Sense::Rail => self.input.against(source, v_stop + self.input.drop, INPUT_DROOP + self.input.resistance),
        }
    }

    /// The solvers have made the input's power equal the output's plus [`Converter::losses`]. That loss is booked
    /// as the voltage given up and the current gained, which keeps the ledger exact between the solved points too.
    #[inline]
    fn book(&self, feed: &Feed, v: Dual, i: Dual, heat: Dual, i_peak: Dual) -> Flows {
        let Feed { v_in, i_in, v_rail, i_system, .. } = *feed;
        Flows {
            v_in,
            i_in,
            i_stage: i,
            i_drain: Dual::fixed(self.i_drain),
            i_lost: i_in - i_system - i,
            losses: [(v_in - v, i_in - i_system), (v_in - v_rail, i_system)],
            heat,
            i_peak,
            bypass: self.input.system.map(|_| (v_rail, i_system)),
            ..Flows::default()
        }
    }

    #[inline]
    fn heat_in_path(&self, feed: &Feed, current: Dual) -> Dual {
        if self.is_integrated { (feed.v_in - feed.v_rail) * current } else { Dual::ZERO }
    }

    #[inline]
    fn heat(&self, feed: &Feed, losses: &Losses) -> Dual {
        let driving = feed.v_rail * self.input.i_bias + losses.gate_drive;
        if self.is_integrated { driving + losses.in_switches() + self.heat_in_path(feed, feed.i_rail) } else { driving }
    }

    #[inline(never)]
    fn power(&self, v_rail: Dual, v: Dual, i: Dual) -> Dual {
        v * i + self.converter.losses_in_place(v_rail, v, i).total()
    }

    /// The input for a given output. If the source lacks the power, it has collapsed to below any input loop.
    #[inline]
    fn passing(&self, source: &Curve, v: Dual, i: Dual) -> Transfer {
        self.passing_from(None, source, v, i)
    }

    /// [`Self::passing`], searched first from a guess of the input current.
    fn passing_from(&self, guess: Option<f64>, source: &Curve, v: Dual, i: Dual) -> Transfer {
        let (v_fixed, i_fixed) = (Dual::fixed(v.value), Dual::fixed(i.value));
        let power = |v_rail| self.power(v_rail, v_fixed, i_fixed);
        let mut starts = guess.filter(|&guess| guess > self.input.i_bias).into_iter().chain([self.input.i_bias]);
        let found = starts.find_map(|start| self.input.climb(source, start, power));
        let Some((i_in, v_in, slope)) =
            found.or_else(|| self.input.search(source, self.max_input(source, v, i), power))
        else {
            return (self.collapsed(source), i);
        };
        // The search leaves out a supply's current limit.
        if let Some(feed) = self.at_current_limit(source, i_in, v, i) {
            return (feed, i);
        }
        let v_in = if source.has_limit() { source.voltage(Dual::unknown(i_in)) } else { v_in };
        let v_rail = Dual::fixed(self.input.feed(v_in, Dual::unknown(i_in)).v_rail.value).at_least(MIN_INPUT);
        let moves = v.slope != 0.0 || i.slope != 0.0;
        let i_in =
            Dual { value: i_in, slope: if moves { (self.power(v_rail, v, i) / v_rail).slope / slope } else { 0.0 } };
        (self.input.feed(i_in.chain(v_in.value, v_in.slope), i_in), i)
    }

    /// The input of a supply in current limit, if `i_wanted` is too much for it. Resistive loads on the input, and
    /// the switching losses, take less as it sags. So the output may still be met at a lower voltage. None if it is not.
    fn at_current_limit(&self, source: &Curve, i_wanted: f64, v: Dual, i: Dual) -> Option<Feed> {
        let Curve::Linear { voltage, resistance, limit, limiting: true } = *source else { return None };
        (i_wanted > limit).then_some(())?;
        let feed = |v_in: Dual| self.input.feed(v_in, Dual::fixed(limit));
        let excess = |v_in: Dual, v: Dual, i: Dual| {
            let feed = feed(v_in);
            let v_rail = feed.v_rail.at_least(MIN_INPUT);
            self.input.spare(&feed) - self.power(v_rail, v, i) / v_rail
        };
        let at = |v_in: f64| {
            let excess = excess(Dual::unknown(v_in), Dual::fixed(v.value), Dual::fixed(i.value));
            (excess.value, excess.slope)
        };
        // The lower end of the search is where the input loops take over, or else where the loads leave the input.
        let (v_knee, v_path) = (voltage - resistance * limit, self.input.drop + self.input.resistance * limit);
        let v_stop = self.v_stop(v.value) + if self.sense == Sense::Rail { v_path } else { 0.0 };
        let ends = [v_stop, v_stop - BEYOND_FLOOR, v.value + v_path - BEYOND_FLOOR];
        let v_low = ends.into_iter().find(|&v_in| v_in < v_knee && at(v_in).0 > 0.0)?;
        let v_in = find_root(at, (v_low, v_knee), v_knee, 1e-13);
        Some(feed(Dual { value: v_in, slope: -excess(Dual::fixed(v_in), v, i).slope / at(v_in).1 }))
    }

    /// An input below any input loop. A supply's lies no higher than its resistance allows, or neither of its
    /// branches would hold that point.
    #[cold]
    fn collapsed(&self, source: &Curve) -> Feed {
        let (mut source, i_in) = (*source, Dual::fixed(self.input.i_bias));
        source.set_limiting(false);
        self.input.feed(if source.has_limit() { source.voltage(i_in).at_most(-1.0) } else { Dual::fixed(-1.0) }, i_in)
    }

    /// The current that the source gives where the first input loop, or dropout, stops its voltage from falling.
    fn max_input(&self, source: &Curve, v: Dual, i: Dual) -> f64 {
        let mut source = *source;
        source.set_limiting(false);
        let regulated = self.regulated(&source, Dual::fixed(self.v_stop(v.value)));
        regulated.i_in.value.min(self.at_highest_duty(&source, v, i).i_in.value)
    }

    /// The output for a given input.
    #[inline]
    fn converting(&self, feed: Feed, v: Dual) -> Transfer {
        let available = feed.v_rail.at_least(MIN_INPUT) * self.input.spare(&feed);
        let fixed = |x: Dual| Dual::fixed(x.value);
        // Skipped cycles give the power an S shape around zero, on which Newton's method swings from side to side.
        // Without a slope on the wrong side, the search bisects there.
        let shortfall = |i: Dual| {
            let is_wrong_side = i.value * available.value < 0.0;
            let power = if is_wrong_side { Dual::ZERO } else { self.power(fixed(feed.v_rail), fixed(v), i) };
            power - available.value
        };
        let (i, slope) = find_crossing(shortfall, available.value / (1.05 * v.value.abs() + 0.5));
        (feed, Dual { value: i, slope: (available - self.power(feed.v_rail, v, Dual::fixed(i))).slope / slope })
    }

    /// At the highest duty, the rail's voltage follows from the output's.
    #[inline]
    fn at_highest_duty(&self, source: &Curve, v: Dual, i: Dual) -> Feed {
        let v_rail = (v + i * self.converter.r_dropout()) / self.converter.max_duty;
        self.input.against(source, v_rail + self.input.drop, self.input.resistance)
    }

    fn in_dropout(&self, source: &Curve, v: Dual) -> Transfer {
        let feed = |v: Dual, i: Dual| self.at_highest_duty(source, v, i);
        let shortfall = |v: Dual, i: Dual| {
            let feed = feed(v, i);
            self.power(feed.v_rail, v, i) / feed.v_rail.at_least(MIN_INPUT) - self.input.spare(&feed)
        };
        let (i, slope) = find_crossing(|i| shortfall(Dual::fixed(v.value), i), 0.0);
        let i = Dual { value: i, slope: -shortfall(v, Dual::fixed(i)).slope / slope };
        (feed(v, i), i)
    }

    /// The transfer at which `excess`, which rises with the current, is zero.
    fn up_to(&self, source: &Curve, v: Dual, excess: impl Fn(&Feed, &Losses) -> Dual) -> Transfer {
        let mut unlimited = *source;
        unlimited.set_limiting(false);
        let at = |v: Dual, i: Dual| {
            let (feed, _) = self.passing(&unlimited, v, i.at_least(0.0));
            if feed.v_in.value < 0.0 {
                return Dual::fixed(1.0);
            }
            // Below zero the excess goes on at a watt for each ampere.
            excess(&feed, &self.converter.losses(feed.v_rail, v, i.at_least(0.0))) + i.at_most(0.0)
        };
        let (i, slope) = find_crossing(|i| at(Dual::fixed(v.value), i), self.i_set.min(self.i_peak));
        let i = Dual { value: i, slope: if slope > 0.0 { -at(v, Dual::fixed(i)).slope / slope } else { 0.0 } };
        (self.passing(source, v, i.at_least(0.0)).0, i)
    }

    /// The guards that [`Self::idle`] depends on.
    #[inline]
    pub fn idle_guards(&self, flows: &Flows, guards: &mut impl Guards) {
        if self.input.system.is_none() {
            idle_input_guards(flows, guards);
        }
    }

    #[inline]
    pub fn guards<C: Chip>(&self, machine: &Machine<C>, v: Dual, flows: &Flows, guards: &mut impl Guards) {
        if is_idle(machine) {
            self.idle_guards(flows, guards);
        }
        let (feed, per_ampere) = (self.input.feed(flows.v_in, flows.i_in), 1.0 / current_scale(self.i_set));
        let sensed = self.sensed(&feed);
        let headroom = feed.v_rail * self.converter.max_duty - v - flows.i_stage * self.converter.r_dropout();
        let slack = |of: Loop| match of {
            Loop::Current => Some((self.i_set - flows.i_stage) * per_ampere),
            Loop::InputFloor => Some(sensed - self.v_floor),
            Loop::InputTracking => self.tracking.map(|(gain, offset)| sensed - v * gain - offset),
            Loop::InputCurrent => self.i_input_limit.map(|limit| limit - flows.i_in),
            Loop::Dropout => Some(headroom),
            Loop::Thermal => Some(self.max_heat - flows.heat),
            Loop::PeakCurrent => Some((self.i_peak - flows.i_peak) * per_ampere),
            Loop::Voltage => None,
        };
        // An input that the node holds up has nothing to give, whatever the selected loop allows.
        let slack =
            |of: Loop| slack(of).map(|own| if is_idle(machine) && headroom.value < own.value { headroom } else { own });
        // With loads on the input, a lower rail may leave the converter more current or less. The current at the floor
        // then says nothing while the tracking loop asks for a higher rail, so that loop takes over first.
        let is_at_floor = Loop::of(machine) == Loop::InputFloor && machine.regulation == Regulation::Below;
        if self.input.system.is_some()
            && is_at_floor
            && !is_idle(machine)
            && let Some(slack) = slack(Loop::InputTracking)
        {
            guards.guard(slack, Switch::Loop(Loop::InputTracking as u8));
        }
        loops_guards(machine, self.temp_regulation, flows.i_stage * per_ampere, slack, guards);
    }

    /// The names of [`Self::loss_parts`].
    pub const LOSS_PARTS: &[&str] = &[
        "input_path",
        "high_side",
        "low_side",
        "switching",
        "body_diode",
        "ringing",
        "gate_drive",
        "inductor",
        "output_path",
        "supply",
        "dividers",
    ];

    /// `is_running` tells a converter's current from one that bypasses it.
    pub fn loss_parts(&self, flows: &Flows, v: Dual, is_running: bool) -> Vec<f64> {
        let feed = self.input.feed(flows.v_in, flows.i_in);
        let i = if is_running { flows.i_stage } else { Dual::ZERO };
        let parts = self.converter.losses(feed.v_rail, v, i);
        let supply = feed.v_rail * (feed.i_rail - feed.i_system).at_most(self.input.i_bias);
        let Losses { high_side, low_side, switching, body_diode, ringing, gate_drive, inductor, output_path, .. } =
            parts;
        let (path, dividers) =
            ((feed.v_in - feed.v_rail) * feed.i_rail, feed.v_in * feed.v_in * self.input.conductance);
        let (supply, dividers) = (supply + v * self.i_drain, dividers + v * (flows.i_drain - self.i_drain));
        let all = [
            path,
            high_side,
            low_side,
            switching,
            body_diode,
            ringing,
            gate_drive,
            inductor,
            output_path,
            supply,
            dividers,
        ];
        all.map(|power| power.value).to_vec()
    }
}
