//! `step`: a batch that is carried from call to call.
//!
//! Most calls are far shorter than the steps that the solver could take. So each circuit keeps the state in which it
//! was last run, its base, and follows the [`Linearisation`] that is made there for as long as that holds. Linearisations are
//! kept only to save time: the results are the same bit for bit if they are made anew for each call.

use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use super::linearisation::{Linearisation, Position};
use super::threads::{MIN_SHORT_RUNS, Poll, Progress, Share, share_out};
use crate::error::Result;
use crate::model::{Bench, Chip, LEVEL, State};
use crate::params::{Shape, memory};
use crate::solver::driver::{self, Scratch};
use crate::solver::{Interrupt, Plan, Start, States, Tracks};

/// A call that fails must leave the last one's result whole. So it copies what it changes, by this many circuits.
const BLOCK: usize = 32;
/// Two states of charge, or two voltages of a capacitor, that differ by less than this are the same to a user.
const SAME_LEVEL: f64 = 1e-3;
const BLOCKS_BETWEEN_POLLS: usize = 16;
/// A run costs as much as following this many linearisations.
const LINEARISATIONS_PER_RUN: usize = 10;

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Running<C: Chip> {
    pub shape: Shape,
    pub start: Start,
    positions: Vec<Position>,
    blocks: Vec<Block<C>>,
    /// The parts and the length of step that the linearisations are for.
    #[serde(skip)]
    linearised_for: Option<(Bench<C>, f64)>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Block<C: Chip> {
    bases: Arc<Vec<State<C>>>,
    /// One bit for each circuit whose last run ended in a linear step. No other is worth a linearisation.
    linear: u32,
    /// One bit for each whose linearisation has been made.
    #[serde(skip)]
    linearised: u32,
    #[serde(skip)]
    linearisations: Arc<Vec<Option<Linearisation>>>,
}

impl<C: Chip> Running<C> {
    /// What each circuit takes.
    pub const BYTES: usize = size_of::<State<C>>() + size_of::<Position>() + size_of::<Linearisation>();

    pub fn states(&self) -> Result<States<C>> {
        let bases = self.blocks.iter().flat_map(|block| block.bases.iter());
        let mut items = memory::reserved(self.positions.len())?;
        items.extend(bases.zip(&self.positions).map(|(base, position)| position.state_from(base)));
        Ok(States { shape: self.shape.clone(), items, start: self.start, failures: Vec::new() })
    }

    /// The parts of the last call. A pickle does not keep them.
    pub(super) fn bench(&self) -> Option<&Bench<C>> {
        self.linearised_for.as_ref().map(|(bench, _)| bench)
    }

    /// A warning, if the storage of `next` has an initial charge that is neither that of the last call nor the charge
    /// which the run has reached.
    pub fn ignored_charge(&self, next: &Bench<C>) -> Option<String> {
        let last = self.bench().filter(|last| !Arc::ptr_eq(&last.storage, &next.storage))?;
        let is_ignored = |index: usize| {
            let (place, new) = (self.shape.element(&next.shape, index), next.storage.item(&next.shape, index));
            let reached = self.positions[place].state_from(&self.blocks[place / BLOCK].bases[place % BLOCK]);
            let mut adopted = reached;
            adopted.adopt(new);
            !new.is_meter()
                && new.initial_level != last.storage.item(&self.shape, place).initial_level
                && (new.initial_level - adopted.continuous[LEVEL]).abs() > SAME_LEVEL
        };
        (0..next.shape.count()).any(is_ignored).then(|| {
            "storage has another initial charge than in the last call, but step() goes on with the charge that the \
             run has reached; call reset() first to start from the new one"
                .to_owned()
        })
    }

    /// This batch spread over a wider shape.
    fn widened(&self, shape: &Shape) -> Result<Self> {
        let sources = memory::collected((0..shape.count()).map(|index| self.shape.element(shape, index)))?;
        let block = |sources: &[usize]| {
            let is_linear = |source: usize| self.blocks[source / BLOCK].linear >> (source % BLOCK) & 1;
            let bases =
                memory::collected(sources.iter().map(|source| self.blocks[source / BLOCK].bases[source % BLOCK]))?;
            Ok(Block::new(bases, sources.iter().rev().fold(0, |bits, &source| bits << 1 | is_linear(source))))
        };
        let blocks = memory::try_collected(sources.chunks(BLOCK).map(block))?;
        let positions = memory::collected(sources.iter().map(|&source| self.positions[source]))?;
        Ok(Self { shape: shape.clone(), start: self.start, positions, blocks, linearised_for: None })
    }
}

impl<C: Chip> Block<C> {
    fn new(bases: Vec<State<C>>, linear: u32) -> Self {
        Self { bases: Arc::new(bases), linear, linearised: 0, linearisations: Arc::default() }
    }

    fn carried(&self, keeps_linearisations: bool) -> Self {
        let (linearised, linearisations) =
            if keeps_linearisations { (self.linearised, self.linearisations.clone()) } else { Default::default() };
        Self { bases: self.bases.clone(), linear: self.linear, linearised, linearisations }
    }
}

/// Takes the step of `plan` from `last`, or from power-up, and writes the channels at its end.
pub fn step_batch<C: Chip>(
    bench: Bench<C>,
    plan: &Plan,
    last: Option<&Running<C>>,
    mut tracks: Tracks,
    threads: Option<usize>,
    poll: Poll,
) -> Result<Running<C>> {
    let widened = last.filter(|last| last.shape != bench.shape).map(|last| last.widened(&bench.shape)).transpose()?;
    let (last, count) = (widened.as_ref().or(last), bench.shape.count());
    let is_same =
        |(linearised, seconds): &(Bench<C>, f64)| *seconds == plan.duration && linearised.has_parts_of(&bench);
    let keeps_linearisations =
        last.is_some_and(|last| last.linearised_for.as_ref().is_some_and(is_same) && last.start.origin == plan.origin);
    let (mut positions, mut blocks): (_, Vec<_>) = if let Some(last) = last {
        (
            memory::copied(&last.positions)?,
            memory::collected(last.blocks.iter().map(|block| block.carried(keeps_linearisations)))?,
        )
    } else {
        let block = |first| Ok(Block::new(memory::filled(State::blank(), BLOCK.min(count - first))?, 0));
        (memory::filled(Position::default(), count)?, memory::try_collected((0..count).step_by(BLOCK).map(block))?)
    };
    let linearised: usize = blocks.iter().map(|block| block.linearised.count_ones() as usize).sum();
    let threads = threads.or((count - linearised + linearised / LINEARISATIONS_PER_RUN < MIN_SHORT_RUNS).then_some(1));
    let (has_begun, tracks) = (last.is_some(), tracks.take(count));
    let whole = Steps {
        bench: &bench,
        plan,
        has_begun,
        keeps_linearisations,
        first: 0,
        positions: &mut positions,
        blocks: &mut blocks,
        tracks,
    };
    share_out(whole, threads, poll, &Steps::run)?;
    let time = positions.first().map_or(plan.start + plan.duration, |position| position.time.seconds());
    let (shape, start) = (bench.shape.clone(), Start { time, origin: plan.origin });
    Ok(Running { shape, start, positions, blocks, linearised_for: Some((bench, plan.duration)) })
}

struct Steps<'a, C: Chip> {
    bench: &'a Bench<C>,
    plan: &'a Plan,
    has_begun: bool,
    /// Parts that have just changed are likely to change again.
    keeps_linearisations: bool,
    first: usize,
    positions: &'a mut [Position],
    blocks: &'a mut [Block<C>],
    tracks: Tracks<'a>,
}

impl<C: Chip> Share for Steps<'_, C> {
    fn circuits(&self) -> Range<usize> {
        self.first..self.first + self.positions.len()
    }

    fn take(&mut self, count: usize) -> Self {
        let count = count.next_multiple_of(BLOCK).min(self.positions.len());
        self.first += count;
        Self {
            first: self.first - count,
            positions: self.positions.split_off_mut(..count).unwrap_or_default(),
            blocks: self.blocks.split_off_mut(..count.div_ceil(BLOCK)).unwrap_or_default(),
            tracks: self.tracks.take(count),
            ..*self
        }
    }
}

impl<C: Chip> Steps<'_, C> {
    fn run(mut self, progress: &Progress) -> Result<()> {
        let mut scratch = None;
        for number in 0..self.blocks.len() {
            let interrupt = |_| progress.reach((number * BLOCK) as f64);
            self.take(BLOCK).run_block(&mut scratch, &interrupt)?;
            if number % BLOCKS_BETWEEN_POLLS == BLOCKS_BETWEEN_POLLS - 1 {
                interrupt(None)?;
            }
        }
        Ok(())
    }

    fn run_block(mut self, scratch: &mut Option<Box<Scratch>>, interrupt: Interrupt) -> Result<()> {
        let (bench, plan, block) = (self.bench, self.plan, &mut self.blocks[0]);
        if block.linear & !block.linearised != 0 {
            // `Arc::make_mut` copies the block's linearisations.
            memory::note_use(self.positions.len() * size_of::<Linearisation>())?;
        }
        for k in places(block.linear & !block.linearised) {
            let (base, scratch) = (&block.bases[k], scratch.get_or_insert_default());
            let board = bench.board(self.first + k)?;
            let (circuit, mut state) = (bench.circuit(&board, self.first + k), *base);
            state.time = self.positions[k].time;
            let linearisations = Arc::make_mut(&mut block.linearisations);
            linearisations.resize(self.positions.len(), None);
            let room = (Tracks::default(), &mut **scratch);
            let mut run = driver::start((bench, circuit), plan, Some(&state), room, interrupt);
            linearisations[k] = Linearisation::new(&mut run, base, plan.duration);
        }
        block.linearised = follow(&block.linearisations, block.linear, self.positions, plan.duration, &mut self.tracks);
        let held = block.linearised;
        if !self.keeps_linearisations {
            (block.linearised, block.linearisations) = Default::default();
        }
        let to_run = !held & u32::MAX >> (BLOCK - self.positions.len());
        if to_run != 0 {
            // `Arc::make_mut` copies the block's bases.
            memory::note_use(size_of_val(block.bases.as_slice()))?;
        }
        for k in places(to_run) {
            let (index, scratch) = (self.first + k, scratch.get_or_insert_default());
            let initial = self.has_begun.then(|| self.positions[k].state_from(&block.bases[k]));
            let room = (self.tracks.sample(k), &mut **scratch);
            let board = bench.board(index)?;
            let mut run = driver::start((bench, bench.circuit(&board, index)), plan, initial.as_ref(), room, interrupt);
            let finished = driver::finish(&mut run, plan, &mut [])
                .map_err(|error| error.in_circuit(bench.shape.coordinates(index)))?;
            block.linear = block.linear & !(1 << k) | u32::from(finished.ends_linearly) << k;
            (Arc::make_mut(&mut block.bases)[k], self.positions[k]) =
                (run.instance.state, Position::of(&run.instance.state));
        }
        Ok(())
    }
}

/// The places of the bits that are set.
fn places(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Moves the `chosen` circuits by their linearisations. Returns those whose linearisation has held.
#[multiversion(targets("x86_64+avx2"))]
fn follow(
    linearisations: &[Option<Linearisation>],
    chosen: u32,
    positions: &mut [Position],
    seconds: f64,
    tracks: &mut Tracks,
) -> u32 {
    let mut held = 0;
    for k in places(chosen) {
        if let Some(linearisation) = &linearisations[k]
            && let Some((position, values)) = linearisation.follow(&positions[k], seconds)
        {
            (positions[k], held) = (position, held | 1 << k);
            tracks.write_sample(k, &values, linearisation.report);
        }
    }
    held
}
