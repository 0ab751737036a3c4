//! The inputs of one circuit over time: their present pieces, and when the next edge comes.

use std::ops::Range;

use super::{Bench, Chip, Circuit};
use crate::components::{Element, Meter, Pulse};
use crate::numerics::{Dual, Instant};
use crate::params::Param;
use crate::params::{Date, Piece, Signal};

/// What repeats faster than this is an oscillation, as events tell it (assumed).
pub const FLICKER_PERIOD: f64 = 600.0;

#[derive(Debug, Clone, Copy)]
pub enum Input<'a> {
    Fixed(f64),
    Signal { signal: &'a Signal, delay: f64 },
    Pulse(Pulse),
}

impl Input<'_> {
    /// Infinite for an input that does not repeat.
    #[inline]
    pub fn period(&self) -> f64 {
        match self {
            Self::Fixed(_) => f64::INFINITY,
            Self::Signal { signal, .. } => signal.period.unwrap_or(f64::INFINITY),
            Self::Pulse(pulse) => pulse.period,
        }
    }

    /// An instant at which a period begins, which is also an edge.
    pub fn phase(&self) -> Instant {
        match *self {
            Self::Signal { signal, delay } => Instant::at(delay).plus(signal.first_time()),
            Self::Fixed(_) | Self::Pulse(_) => Instant::default(),
        }
    }

    #[inline]
    pub fn piece(&self, time: Instant, hint: usize) -> Piece {
        match *self {
            Self::Fixed(value) => Piece::level(Instant::ALWAYS, Instant::NEVER, value),
            Self::Signal { signal, delay } => signal.piece(time, delay, hint),
            Self::Pulse(pulse) => pulse.piece(time),
        }
    }
}

/// How the inputs follow the clock.
#[derive(Debug, Clone, Copy)]
pub enum InputClock {
    /// Dated signals are placed against this date.
    Running { origin: Option<Date> },
    /// Signals keep their values of time 0, and pulses are replaced by their mean.
    Frozen { origin: Option<Date> },
}

/// How long after `origin` a signal's own time 0 comes.
pub fn delay(signal: &Signal, origin: Option<Date>) -> f64 {
    signal.date.zip(origin).map_or(0.0, |(date, origin)| date.seconds - origin.seconds)
}

#[derive(Debug, Clone)]
pub struct Schedule<'a> {
    inputs: Vec<(Input<'a>, Piece)>,
    /// The light on a panel, and the panel's temperature, which does not matter in the dark.
    shade: Option<(usize, usize)>,
    pub next_edge: Instant,
    pub is_ramping: bool,
    /// The latest edge that is no part of a fast repetition.
    pub last_upset: Instant,
}

impl<'a> Schedule<'a> {
    /// It is valid once it has been moved to a time.
    pub fn new<C: Chip>(bench: &'a Bench<C>, circuit: &Circuit<C>, clock: InputClock, time: Instant) -> Self {
        let (InputClock::Running { origin } | InputClock::Frozen { origin }) = clock;
        let is_frozen = matches!(clock, InputClock::Frozen { .. });
        let signals = bench.signals().map(|(_, signal)| {
            let delay = delay(signal, origin);
            if is_frozen || signal.is_constant() {
                Input::Fixed(signal.value(-delay))
            } else {
                Input::Signal { signal, delay }
            }
        });
        let placed = |input: Input<'a>| (input, input.piece(time, 0));
        let mut inputs: Vec<_> = signals.map(placed).collect();
        for (load, places) in circuit.loads.iter().zip(&circuit.layout.loads) {
            if let Some(pulse) = load.pulse() {
                let is_steady = is_frozen || pulse.duration == 0.0 || pulse.duration == pulse.period;
                inputs.insert(
                    places.end - 1,
                    placed(if is_steady { Input::Fixed(pulse.duty()) } else { Input::Pulse(pulse) }),
                );
            }
        }
        let first = circuit.layout.source.start;
        let shade = circuit.source.light_and_temperature().map(|(light, temp)| (first + light, first + temp));
        let shade = shade.filter(|&(light, temp)| inputs[light].0.period() >= inputs[temp].0.period());
        Self { inputs, shade, next_edge: Instant::NEVER, is_ramping: false, last_upset: time }
    }

    /// Takes up the pieces that hold `time`, which may also lie in the past.
    #[inline]
    pub fn move_to(&mut self, time: Instant) {
        for (input, piece) in &mut self.inputs {
            if time.has_reached(piece.end) || !time.has_reached(piece.start) {
                *piece = input.piece(time, piece.passed + 1);
                if input.period() >= FLICKER_PERIOD {
                    self.last_upset = time;
                }
            }
        }
        if let Some((light, temp)) = self.shade
            && let Piece { start, end, value: ..=0.0, slope: 0.0, .. } = self.inputs[light].1
        {
            self.inputs[temp].1 = Piece::level(start, end, self.inputs[temp].1.value);
        }
        (self.next_edge, self.is_ramping) = self.slower_than(0.0);
    }

    #[inline]
    pub fn values(&self, time: Instant) -> impl Iterator<Item = f64> {
        self.inputs.iter().map(move |(_, piece)| piece.at(time))
    }

    fn slope(&self, param: Param, places: &Range<usize>) -> f64 {
        param.follows().map_or(0.0, |(index, gain, _)| gain * self.inputs[places.start + index].1.slope)
    }

    /// The value of `param` at `time` on its present piece, with its slope by time.
    #[inline]
    pub fn course(&self, param: Param, places: &Range<usize>, time: Instant) -> Dual {
        let Some((index, gain, offset)) = param.follows() else { return Dual::fixed(param.at(&[])) };
        let piece = &self.inputs[places.start + index].1;
        Dual { value: piece.at(time) * gain + offset, slope: gain * piece.slope }
    }

    pub fn meter_slope<C>(&self, circuit: &Circuit<C>) -> f64 {
        if let Element::Meter(Meter { voltage }) = circuit.storage.element {
            self.slope(voltage, &circuit.layout.storage)
        } else {
            0.0
        }
    }

    /// The same, but 0 if the meter's voltage repeats within `period`.
    pub fn slow_meter_slope<C>(&self, circuit: &Circuit<C>, period: f64) -> f64 {
        let is_slow = self.inputs[circuit.layout.storage.clone()]
            .iter()
            .all(|(input, piece)| piece.slope == 0.0 || input.period() > period);
        if is_slow { self.meter_slope(circuit) } else { 0.0 }
    }

    /// The ambient temperature at `time`, if it is a signal that repeats more slowly than `period`, and else 0.
    #[inline]
    pub fn slow_ambient<C>(&self, circuit: &Circuit<C>, period: f64, time: Instant) -> f64 {
        let Some((index, gain, offset)) = circuit.environment.temp_ambient.follows() else { return 0.0 };
        let (input, piece) = &self.inputs[circuit.layout.environment.start + index];
        if input.period() > period { piece.at(time) * gain + offset } else { 0.0 }
    }

    /// How fast the chip's surroundings warm within a step. An enclosure's temperature is held for each step.
    pub fn ambient_slope<C>(&self, circuit: &Circuit<C>) -> f64 {
        let environment = circuit.environment;
        if environment.enclosure.is_some() {
            0.0
        } else {
            self.slope(environment.temp_ambient, &circuit.layout.environment)
        }
    }

    #[inline]
    pub fn source_ramps<C>(&self, circuit: &Circuit<C>) -> bool {
        self.is_ramping && self.inputs[circuit.layout.source.clone()].iter().any(|(_, piece)| piece.slope != 0.0)
    }

    /// The length of the shortest ramp that the inputs at `places` are on.
    pub fn ramp_length(&self, places: &Range<usize>) -> f64 {
        let ramps = self.inputs[places.clone()].iter().filter(|(_, piece)| piece.slope != 0.0);
        ramps.fold(f64::INFINITY, |shortest, (_, piece)| shortest.min(piece.end.since(piece.start)))
    }

    /// Each input with its present piece.
    pub fn inputs(&self) -> &[(Input<'a>, Piece)] {
        &self.inputs
    }

    /// Holds the inputs that repeat more slowly than `period`, for ever, at the values that their present pieces
    /// have at `time`. It pushes all pieces onto `saved`, for [`Self::release`].
    pub fn hold(&mut self, period: f64, time: Instant, saved: &mut Vec<Piece>) {
        for (input, piece) in &mut self.inputs {
            saved.push(*piece);
            if input.period() > period {
                *piece = Piece::level(Instant::ALWAYS, Instant::NEVER, piece.at(time));
            }
        }
        (self.next_edge, self.is_ramping) = self.slower_than(0.0);
    }

    /// Undoes the last [`Self::hold`].
    pub fn release(&mut self, saved: &mut Vec<Piece>) {
        let pieces = saved.drain(saved.len() - self.inputs.len()..);
        self.inputs.iter_mut().zip(pieces).for_each(|((_, piece), saved)| *piece = saved);
        (self.next_edge, self.is_ramping) = self.slower_than(0.0);
    }

    /// The latest edge among the inputs that repeat more slowly than `period`.
    pub fn last_edge(&self, period: f64) -> Instant {
        let slower = self.inputs.iter().filter(|(input, _)| input.period() > period);
        slower.fold(Instant::ALWAYS, |edge, (_, piece)| edge.max(piece.start))
    }

    /// Whether one of the inputs that repeat more slowly than `period` jumps at `time`, and does not merely bend.
    pub fn jumps_at(&self, period: f64, time: Instant) -> bool {
        let mut slower = self.inputs.iter().filter(|(input, piece)| input.period() > period && piece.start == time);
        slower.any(|(input, piece)| {
            let before = input.piece(time.plus(-1e-9), 0);
            (before.at(time) - piece.value).abs() > 1e-9 * before.value.abs().max(piece.value.abs())
        })
    }

    /// The inputs, but for the pulses of the loads whose bits are in `idle`.
    pub fn without_pulses_of<C>(&self, circuit: &Circuit<C>, idle: u16) -> impl Iterator<Item = &(Input<'a>, Piece)> {
        let loads = circuit.layout.loads.iter().enumerate().filter(move |(load, _)| idle >> load & 1 != 0);
        let inputs = self.inputs.iter().enumerate().filter(move |(index, (input, _))| {
            !(matches!(input, Input::Pulse(_)) && loads.clone().any(|(_, places)| places.contains(index)))
        });
        inputs.map(|(_, input)| input)
    }

    /// The next edge among the inputs that repeat more slowly than `period`, and whether any of them ramps.
    #[inline]
    pub fn slower_than(&self, period: f64) -> (Instant, bool) {
        let slower = self.inputs.iter().filter(|(input, _)| input.period() > period);
        slower.fold((Instant::NEVER, false), |(edge, ramps), (_, piece)| {
            (edge.min(piece.end), ramps || piece.slope != 0.0)
        })
    }
}
