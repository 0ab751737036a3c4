//! The switching cycles of a batch, each from its circuit's operating point.

use super::Device;
use crate::blocks::{Cycle, SAMPLES};
use crate::error::{Result, refuse};
use crate::model::{Backing, Bench, Chip, Limit, Memo, Mode, RailLoads, System, View};
use crate::numerics::Dual;
use crate::params::memory;
use crate::solver::{Plan, Request, Tracks, run_batch};

/// The names of [`waveforms`].
pub const WAVEFORM_CHANNELS: [&str; 4] = ["time", "i_inductor", "v_switch", "v_out"];
/// A steady circuit's losses equal the power that its terminals lose, to this share of the input.
const STEADY: f64 = 1e-4;

/// A chip's cycle, or why it has none.
pub type Switching = Result<Cycle, &'static str>;
pub type Switcher<C> = fn(&C, &Settled<C>) -> Switching;

/// An operating point. Where the circuit oscillates, the numbers are means and the view is of one instant.
pub struct Settled<'a, C: Chip> {
    pub view: &'a View<'a, C>,
    pub mode: Mode,
    pub is_in_dropout: bool,
    pub is_steady: bool,
    pub has_storage: bool,
    pub v_in: f64,
    pub i_in: f64,
    pub i_out: f64,
    pub v_bat: f64,
    pub v_sys: f64,
    pub i_load: f64,
}

impl<C: Chip> Settled<'_, C> {
    /// Refuses all but a steady charge.
    pub fn require_charge(&self) -> Result<(), &'static str> {
        if !matches!(self.mode, Mode::Trickle | Mode::Precharge | Mode::Charge) {
            Err("the chip is not charging")
        } else if !self.is_steady {
            Err("the charge starts and stops over and over")
        } else if self.i_out <= 0.0 {
            Err("no current flows")
        } else {
            Ok(())
        }
    }
}

/// [`SAMPLES`] values of each channel for each circuit. `threads` and `poll` are those of [`run_batch`].
pub fn waveforms<D: Device>(
    bench: &Bench<D>,
    memory_limit: f64,
    threads: Option<usize>,
    poll: &dyn Fn(f64) -> Result<()>,
) -> Result<[Vec<f64>; 4]> {
    let Some(switching) = D::SWITCHING else {
        refuse!("the {} is a linear charger and has no waveform; use operating_point or simulate", D::NAME);
    };
    let (count, plan) = (bench.shape.count(), Plan::new(bench, Request::OperatingPoint, None)?);
    let bytes = count as f64 * size_of::<[[f64; SAMPLES]; 4]>() as f64;
    if bytes > memory_limit {
        refuse!("the waveforms of {count} circuits would take {bytes} bytes, over memory_limit of {memory_limit}");
    }
    let mut channels = zeros(count.saturating_mul(SAMPLES))?;
    // The first of the common channels, in their order.
    let mut analog = zeros::<7>(count)?;
    let (mut modes, mut limits) = (memory::filled(0, count)?, memory::filled(0, count)?);
    let mut tracks = Tracks { mode: &mut modes, limit: &mut limits, ..Tracks::default() };
    for (track, room) in tracks.analog.iter_mut().zip(&mut analog) {
        *track = room;
    }
    let outcome = run_batch(bench, 0..count, &plan, None, tracks, threads, poll)?;

    let (chip, environment) = (bench.chip.levels(0.0), bench.environment.levels(0.0));
    let (source, storage) = (bench.source.levels(0.0), bench.storage.levels(0.0));
    for (index, powers) in outcome.summaries.chunks(plan.totals::<D>()).enumerate() {
        let losses = &powers[..D::LOSS_PARTS.len()];
        let [v_in, i_in, i_out, v_bat, i_bat, v_sys, i_load] = analog.each_ref().map(|channel| channel[index]);
        let unbooked = v_in * i_in - v_bat * i_bat - v_sys * i_load - losses.iter().sum::<f64>();
        let board = bench.board(index)?;
        let circuit = bench.circuit(&board, index);
        let has_storage = circuit.storage.connected.at(&storage) >= 0.5;
        let surroundings = circuit.environment.at(&environment, has_storage, circuit.source.temperature(&source));
        let view = &View {
            machine: &outcome.states.items[index].machine,
            inputs: &circuit.chip.inputs(&chip, &surroundings),
            source: &circuit.source.curve(&source),
            source_ramps: false,
            memo: &Memo::default(),
            temp_ambient: surroundings.temp_ambient,
            system: &System::default(),
            rail: RailLoads::default(),
            backing: &Backing { v_storage: v_bat, ..Backing::default() },
            v_lagging: None,
            longest_cycle: 0.0,
            i_in_guess: None,
            i_net: Dual::ZERO,
        };
        let (mode, is_in_dropout) = (mode_of(modes[index]), limits[index] == Limit::Dropout as i8);
        let is_steady = unbooked.abs() <= STEADY * v_in * i_in;
        let point =
            Settled { view, mode, is_in_dropout, is_steady, has_storage, v_in, i_in, i_out, v_bat, v_sys, i_load };
        match switching(circuit.chip, &point) {
            Ok(cycle) => cycle.sample(channels.each_mut().map(|channel| &mut channel[index * SAMPLES..][..SAMPLES])),
            Err(reason) => {
                let place = bench.shape.coordinates(index);
                let place = if place.is_empty() { String::new() } else { format!(" in circuit {place:?}") };
                refuse!(
                    "the {} has no steady switching cycle{place}: {reason}; operating_point shows its state",
                    D::NAME
                );
            }
        }
    }
    Ok(channels)
}

/// `N` channels of `length` values each.
fn zeros<const N: usize>(length: usize) -> Result<[Vec<f64>; N]> {
    let mut channels = [const { Vec::new() }; N];
    for channel in &mut channels {
        *channel = memory::filled(0.0, length)?;
    }
    Ok(channels)
}

/// Only the modes in which a converter may switch are told apart.
fn mode_of(number: i8) -> Mode {
    let modes = [Mode::ColdStart, Mode::Sampling, Mode::Trickle, Mode::Precharge, Mode::Charge, Mode::Done];
    modes.into_iter().find(|&mode| mode as i8 == number).unwrap_or_default()
}
