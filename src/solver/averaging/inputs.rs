//! The slow inputs of a scheme: as coordinates of the cache, and as edges that the envelope may or may not pass.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::Site;
use super::cache::Point;
use super::fit::MAX_AXES;
use super::measurement::v_slow;
use super::rates::{Rates, rate};
use super::scheme::Provider;
use crate::model::{Chip, ContinuousState, Input, Instance, NODE};
use crate::numerics::Instant;
use crate::params::{Param, Piece, Signal};
use crate::solver::options::{EnvelopeOptions, OPTIONS};

#[derive(Clone, Copy)]
enum Role {
    /// It switches between settings, and nothing between two of them means anything.
    Setting,
    /// A temperature, which acts weakly and evenly.
    Temperature,
    /// The air around an enclosure, or the heat on it. The circuit feels it only through the enclosure's temperature.
    Outside,
    /// A quantity such as light, that acts by its ratio to other values. All values below `floor` are alike.
    Magnitude { floor: f64 },
}

/// The size below which all values of `signal` are alike.
fn floor_of(signal: &Signal) -> f64 {
    let [least, _, most] = signal.extremes();
    OPTIONS.cache.floor_share * least.abs().max(most.abs())
}

/// Whether the input at `index` is the environment's `param`.
fn is_input<C: Chip>(it: &Instance<C>, index: usize, param: Param) -> bool {
    param.follows().is_some_and(|(place, ..)| index == it.circuit.layout.environment.start + place)
}

/// Whether the input at `index` acts on the enclosure alone.
fn is_outside<C: Chip>(it: &Instance<C>, index: usize) -> bool {
    let environment = it.circuit.environment;
    environment
        .enclosure
        .is_some_and(|enclosure| is_input(it, index, enclosure.heat) || is_input(it, index, environment.temp_ambient))
}

/// Whether the input at `index` warms the enclosure or a cell that ages.
pub fn drives_quasi_static<C: Chip>(it: &Instance<C>, index: usize) -> bool {
    is_outside(it, index)
        || (it.circuit.storage.ageing.is_some() && is_input(it, index, it.circuit.environment.temp_battery))
}

/// The inputs that change, and repeat more slowly than `period`.
fn slow_inputs<'s, C: Chip>(it: &'s Instance<C>, period: f64) -> impl Iterator<Item = (Role, &'s Piece)> {
    let layout = it.circuit.layout;
    let temp_cell = it.circuit.source.light_and_temperature().map(|(_, temp)| layout.source.start + temp);
    it.schedule.inputs().iter().enumerate().filter_map(move |(index, (input, piece))| {
        let role = match input {
            Input::Fixed(_) => return None,
            _ if input.period() <= period => return None,
            _ if is_outside(it, index) => Role::Outside,
            Input::Signal { signal, .. } if !signal.is_discrete() => {
                let is_temperature = layout.environment.contains(&index) || Some(index) == temp_cell;
                if is_temperature { Role::Temperature } else { Role::Magnitude { floor: floor_of(signal) } }
            }
            _ => Role::Setting,
        };
        Some((role, piece))
    })
}

/// Where the rates of `site` lie in the cache, for the inputs of `time`. None if they depend on too many things.
/// The coordinates' scales grow with `cancellation`. At 1 they are 0, and the fit is plain least squares.
pub fn point<C: Chip>(
    it: &Instance<C>,
    site: &Site,
    (time, continuous): (Instant, &ContinuousState),
    cancellation: f64,
) -> Option<Point> {
    let trust = (cancellation - 1.0) / (OPTIONS.cache.max_cancellation - 1.0);
    let (mut root, mut point) = (FxHasher::default(), Point::default());
    let mut push = |x: f64, scale: f64, is_first: bool| {
        let coordinates = &mut point.coordinates;
        *coordinates.values.get_mut(coordinates.len)? = x;
        coordinates.values[..=coordinates.len].rotate_right(usize::from(is_first));
        coordinates.scales[coordinates.len] = trust * scale;
        coordinates.scales[..=coordinates.len].rotate_right(usize::from(is_first));
        coordinates.len += 1;
        (coordinates.len <= MAX_AXES).then_some(())
    };
    // The binary exponent, which is the same for all values within a factor of two.
    let octave = |x: f64| x.to_bits() >> 52;
    let is_orbit = site.provider == Provider::Orbit;
    let has_voltage_axis = !is_orbit && !site.is_node_free && !it.circuit.storage.is_meter();
    if !it.circuit.storage.is_meter() && (site.is_node_free || !is_orbit) {
        let v = v_slow(&it.circuit.storage, continuous, site.has_fast_polarisation);
        root.write_u64(octave((v * v).max(0.25)));
        push(
            v,
            if has_voltage_axis && site.provider == Provider::Window { OPTIONS.cache.voltage_scale } else { 0.0 },
            false,
        )?;
    }
    if site.is_node_free && !is_orbit {
        root.write_u64(octave(continuous[NODE].max(0.5)));
        push(continuous[NODE], 0.0, false)?;
    }
    let mut has_magnitude = false;
    for (role, piece) in slow_inputs(it, site.level.period) {
        let x = piece.at(time);
        match role {
            Role::Setting => root.write_u64(x.to_bits()),
            Role::Outside => {}
            Role::Temperature => push(x, OPTIONS.cache.temperature_scale, false)?,
            Role::Magnitude { floor } => {
                root.write_u64(if x == 0.0 { 0 } else { octave((x.abs() / floor).max(1.0).copysign(x)).div_ceil(2) });
                push(x, 0.0, !std::mem::replace(&mut has_magnitude, true))?;
            }
        }
    }
    if let Some(temp) = it.now.temp_enclosure() {
        push(temp, OPTIONS.cache.temperature_scale, false)?;
    }
    root.write_u32((it.health / OPTIONS.quasi_static.health_range) as u32);
    point.coordinates.has_magnitude = has_magnitude;
    point.coordinates.voltage_axis = has_voltage_axis.then_some(usize::from(has_magnitude));
    point.temp_ambient =
        it.now.temp_enclosure().unwrap_or_else(|| it.schedule.slow_ambient(&it.circuit, site.level.period, time));
    root.write_u8(
        u8::from(site.has_fast_polarisation) << 2 | u8::from(site.is_node_free) << 1 | u8::from(site.is_frozen),
    );
    Some(Point { root: root.finish(), ..point })
}

/// How many readings the source's most detailed record has in `seconds`.
pub fn readings<C: Chip>(it: &Instance<C>, seconds: f64) -> f64 {
    let counts = it.schedule.inputs()[it.circuit.layout.source.clone()].iter().map(|(input, _)| match input {
        Input::Signal { signal, .. } if !signal.is_discrete() => {
            signal.points() as f64 * (seconds / signal.period.unwrap_or(signal.length)).min(1.0)
        }
        _ => 0.0,
    });
    counts.fold(0.0, f64::max)
}

/// Whether any slow input changes at all, so that the run may come back to a point of the cache.
pub fn vary<C: Chip>(it: &Instance<C>, period: f64) -> bool {
    slow_inputs(it, period).next().is_some()
}

/// Whether the present pieces of the slow inputs last long enough for the cycle to settle to them.
pub fn are_slow<C: Chip>(it: &Instance<C>, site: &Site, rates: &Rates) -> bool {
    let EnvelopeOptions { slow_piece, slow_piece_cycles, .. } = OPTIONS.envelope;
    // Where nothing repeats, nothing tells how fast the circuit settles.
    let shortest =
        if rates[rate::COST] > 0.0 { slow_piece.min(slow_piece_cycles * rates.period()) } else { slow_piece };
    site.provider == Provider::CycleMap || shortest_piece(it, site.level.period) >= shortest
}

/// The length of the shortest of the present pieces of the slow inputs, other than settings.
pub fn shortest_piece<C: Chip>(it: &Instance<C>, period: f64) -> f64 {
    let gradual = slow_inputs(it, period).filter(|(role, _)| !matches!(role, Role::Setting));
    gradual.map(|(_, piece)| piece.end.since(piece.start)).fold(f64::INFINITY, f64::min)
}

/// The next edge of a setting. Whatever that sets off is followed step by step.
pub fn next_switching<C: Chip>(it: &Instance<C>, period: f64) -> Instant {
    let settings = slow_inputs(it, period).filter(|(role, _)| matches!(role, Role::Setting));
    settings.fold(Instant::NEVER, |edge, (_, piece)| edge.min(piece.end))
}

/// The share of the energy during the inputs' present pieces that could be spoilt because the chip is still acting
/// on what they were before.
pub fn spoilt_share<C: Chip>(it: &Instance<C>, period: f64) -> f64 {
    let (memory, time, source) = (it.circuit.chip.memory(), it.state.time, &it.circuit.layout.source);
    if memory == 0.0 {
        return 0.0;
    }
    let spoilt = it.schedule.inputs()[source.clone()].iter().map(|(input, piece)| {
        let (Input::Signal { signal, .. }, length) = (input, piece.end.since(piece.start)) else { return 0.0 };
        if input.period() <= period || time.since(piece.start) >= memory.min(0.5 * length) {
            return 0.0;
        }
        let before = input.piece(piece.start.plus(-1e-9), piece.passed.saturating_sub(1)).at(piece.start);
        let jump = (piece.value - before).abs() / (piece.value.abs().max(before.abs()) + floor_of(signal));
        jump * jump * memory / length.max(memory)
    });
    spoilt.fold(0.0, f64::max)
}

/// Whether that share is too large to be ignored.
pub fn is_sample_stale<C: Chip>(it: &Instance<C>, period: f64) -> bool {
    spoilt_share(it, period) > OPTIONS.envelope.max_remembered
}
