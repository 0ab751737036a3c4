//! Writes samples into the caller's arrays.

use std::ops::Range;

use crate::error::Result;
use crate::model::{ANALOG_CHANNELS, Channel, Level, MAX_STATUS_PINS, Report, Values};
use crate::numerics::{Basis, ExpPoly, Instant, Table};

/// A sample that falls on an edge sees transients with a shorter time constant than this as over.
const INSTANT: f64 = 1e-6;
/// The caller may stop the run after each block of this many samples.
const SAMPLES_BETWEEN_CHECKS: usize = 1 << 14;

/// Room for the samples of one or more circuits. A channel that is not recorded is empty.
#[derive(Debug, Default)]
pub struct Tracks<'a> {
    pub analog: [&'a mut [f64]; ANALOG_CHANNELS],
    pub mode: &'a mut [i8],
    pub limit: &'a mut [i8],
    pub fault: &'a mut [i32],
    pub pins: [&'a mut [bool]; MAX_STATUS_PINS],
}

impl Tracks<'_> {
    /// Splits off the first `count` samples.
    #[inline]
    pub fn take(&mut self, count: usize) -> Self {
        fn front<'a, T>(track: &mut &'a mut [T], count: usize) -> &'a mut [T] {
            track.split_off_mut(..count).unwrap_or_default()
        }
        let (mode, limit, fault) =
            (front(&mut self.mode, count), front(&mut self.limit, count), front(&mut self.fault, count));
        let mut taken = Self { mode, limit, fault, ..Self::default() };
        taken.analog.iter_mut().zip(&mut self.analog).for_each(|(taken, track)| *taken = front(track, count));
        taken.pins.iter_mut().zip(&mut self.pins).for_each(|(taken, track)| *taken = front(track, count));
        taken
    }

    /// The room for one sample.
    #[inline]
    pub fn sample(&mut self, index: usize) -> Tracks<'_> {
        fn one<T>(track: &mut [T], index: usize) -> &mut [T] {
            track.get_mut(index..=index).unwrap_or_default()
        }
        Tracks {
            analog: self.analog.each_mut().map(|track| one(track, index)),
            mode: one(self.mode, index),
            limit: one(self.limit, index),
            fault: one(self.fault, index),
            pins: self.pins.each_mut().map(|track| one(track, index)),
        }
    }

    /// Borrows all the tracks for one run, so that a second run can overwrite them.
    #[inline]
    pub fn reborrow(&mut self) -> Tracks<'_> {
        Tracks {
            analog: self.analog.each_mut().map(|track| &mut **track),
            mode: self.mode,
            limit: self.limit,
            fault: self.fault,
            pins: self.pins.each_mut().map(|track| &mut **track),
        }
    }

    #[inline(always)]
    fn write_values(&mut self, index: usize, values: &Values) {
        self.analog.iter_mut().zip(values).for_each(|(track, value)| put(track, index, *value));
    }

    /// For a report in which nothing blinks.
    #[inline(always)]
    pub fn write_sample(&mut self, index: usize, values: &Values, report: Report) {
        self.write_values(index, values);
        put(self.mode, index, report.mode as i8);
        put(self.limit, index, report.limit as i8);
        put(self.fault, index, report.fault.0.cast_signed());
        self.pins.iter_mut().zip(report.pins).for_each(|(track, level)| put(track, index, level == Level::High));
    }
}

/// Unless the channel is not recorded.
#[inline(always)]
fn put<T>(track: &mut [T], index: usize, value: T) {
    if let Some(slot) = track.get_mut(index) {
        *slot = value;
    }
}

/// The instants that are sampled: `count` of them, `dt` apart, from `offset` after the start of the run.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    pub offset: f64,
    pub dt: f64,
    pub count: usize,
}

/// A step, with each channel as a curve over it.
pub struct Span<'a> {
    pub start: Instant,
    pub end: Instant,
    pub seconds: f64,
    pub report: Report,
    pub basis: &'a Basis,
    pub curves: &'a [ExpPoly; ANALOG_CHANNELS],
}

/// Given a fraction of a step, it writes those channels anew that their curves do not show well.
pub type Correction<'a> = &'a mut dyn FnMut(f64, &mut dyn FnMut(Channel, f64));

pub struct Recorder<'a> {
    tracks: Tracks<'a>,
    table: &'a mut Table,
    first: Instant,
    grid: Grid,
    blink_period: f64,
    /// The first sample that is still to be written, and its time.
    next: usize,
    next_time: Instant,
    /// If the samples are means: the integrals of the channels since the last sample.
    integrals: Option<Values>,
}

impl<'a> Recorder<'a> {
    /// `table` is only working memory. With `takes_means`, each analogue sample is the mean since the one before.
    #[inline]
    pub fn new(
        (tracks, table): (Tracks<'a>, &'a mut Table),
        start: Instant,
        grid: Grid,
        blink_period: f64,
        takes_means: bool,
    ) -> Self {
        let (first, integrals) = (start.plus(grid.offset), (takes_means && grid.count > 0).then(Values::default));
        let mut recorder = Self { tracks, table, first, grid, blink_period, next: 0, next_time: first, integrals };
        recorder.move_to(0);
        recorder
    }

    #[inline]
    pub fn is_active(&self) -> bool {
        self.grid.count > 0
    }

    #[inline]
    pub fn takes_means(&self) -> bool {
        self.integrals.is_some()
    }

    #[inline]
    pub fn records(&self, channel: Channel) -> bool {
        !self.tracks.analog[channel.place()].is_empty()
    }

    /// Whether a step that lasts until `end` must be handed to the recorder.
    #[inline]
    pub fn is_needed_before(&self, end: Instant) -> bool {
        !self.next_time.has_reached(end) || self.takes_means()
    }

    /// Takes the charges that have moved in no time, which count in the means but in no step.
    #[inline]
    pub fn take_impulses(&mut self, impulses: &mut Values) {
        if let Some(integrals) = &mut self.integrals {
            integrals.iter_mut().zip(std::mem::take(impulses)).for_each(|(sum, impulse)| *sum += impulse);
        }
    }

    /// Whether [`Self::fill`] would change a sample. Means are never filled in.
    pub fn has_instants(&self, start: Instant, end: Instant) -> bool {
        self.is_active() && !self.takes_means() && self.index_at(start) < self.index_at(end)
    }

    pub fn is_complete(&self) -> bool {
        self.next >= self.grid.count
    }

    fn time_of(&self, index: usize) -> Instant {
        if index == 0 { self.first } else { self.first.plus_periods(index as f64, self.grid.dt) }
    }

    fn move_to(&mut self, index: usize) {
        (self.next, self.next_time) =
            (index, if index < self.grid.count { self.time_of(index) } else { Instant::NEVER });
    }

    /// The first sample at or after `time`.
    fn index_at(&self, time: Instant) -> usize {
        let guess = (time.since(self.first) / self.grid.dt - 1.0).clamp(0.0, self.grid.count as f64) as usize;
        (guess..self.grid.count).find(|&index| self.time_of(index).has_reached(time)).unwrap_or(self.grid.count)
    }

    /// Takes the samples of `span`, and writes their reports. Returns their indices, and the place of the first and
    /// their distance as fractions of the span.
    fn take(&mut self, span: &Span) -> (Range<usize>, f64, f64) {
        let indices = self.next..self.index_at(span.end).max(self.next);
        let first = self.next_time.since(span.start).max(0.0) / span.seconds;
        self.write_report(indices.clone(), span.report);
        self.move_to(indices.end);
        (indices, first, self.grid.dt / span.seconds)
    }

    /// Writes the samples of `span` as instants. `poll` lets the caller stop a span that has very many.
    pub fn write_instants(
        &mut self,
        span: &Span,
        mut correct: Option<Correction>,
        poll: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let starts_on_sample = span.start.has_reached(self.next_time);
        let (indices, first, stride) = self.take(span);
        self.table.lay_out(span.basis, stride, indices.len());
        for start in indices.clone().step_by(Table::LEN) {
            let block = start..indices.end.min(start + Table::LEN);
            let block_first = first + (start - indices.start) as f64 * stride;
            self.table.begin_block(span.basis, block_first);
            for (track, curve) in self.tracks.analog.iter_mut().zip(span.curves) {
                let Some(slots) = track.get_mut(block.clone()) else { continue };
                self.table.fill(curve, slots);
                if starts_on_sample && start == indices.start {
                    slots[0] = self.table.settled_start(span.basis, curve, -span.seconds / INSTANT);
                }
            }
            if let Some(correct) = &mut correct {
                for (k, index) in block.clone().enumerate() {
                    let mut write = |channel: Channel, value| put(self.tracks.analog[channel.place()], index, value);
                    correct(block_first + k as f64 * stride, &mut write);
                }
            }
            if block.start / SAMPLES_BETWEEN_CHECKS != block.end / SAMPLES_BETWEEN_CHECKS {
                poll()?;
            }
        }
        Ok(())
    }

    /// Adds `span` to the means, and writes those that end within it. `extra` gives the integrals that the curves
    /// lack, between two times counted from the span's start.
    pub fn write_means(
        &mut self,
        span: &Span,
        extra: &dyn Fn(f64, f64) -> Values,
        poll: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let (indices, first, stride) = self.take(span);
        let (mut integrals, mut from, mut before) = (self.integrals.unwrap_or_default(), 0.0, Values::default());
        let mut integrate_to = |s: f64, integrals: &mut Values| {
            let extra = extra(std::mem::replace(&mut from, s) * span.seconds, s * span.seconds);
            for (k, curve) in span.curves.iter().enumerate() {
                let integral = span.basis.integral(curve, s);
                integrals[k] += (integral - std::mem::replace(&mut before[k], integral)) * span.seconds + extra[k];
            }
        };
        for (k, index) in indices.enumerate() {
            if index == 0 {
                // No interval ends at the first sample.
                self.table.begin_block(span.basis, 0.0);
                let settled = |curve| self.table.settled_start(span.basis, curve, -span.seconds / INSTANT);
                self.tracks.write_values(0, &span.curves.each_ref().map(settled));
                continue;
            }
            integrate_to((first + k as f64 * stride).min(1.0), &mut integrals);
            self.tracks.write_values(index, &std::mem::take(&mut integrals).map(|sum| sum / self.grid.dt));
            if index.is_multiple_of(SAMPLES_BETWEEN_CHECKS) {
                poll()?;
            }
        }
        integrate_to(1.0, &mut integrals);
        self.integrals = Some(integrals);
        Ok(())
    }

    /// Gives the samples from `start` up to `end` the same values, whether or not they have been written already.
    pub fn fill(&mut self, start: Instant, end: Instant, values: &Values, report: Report) {
        let (from, to) = (self.index_at(start), self.index_at(end));
        (from..to).for_each(|index| self.tracks.write_values(index, values));
        self.write_report(from..to.max(from), report);
        self.move_to(self.next.max(to));
    }

    /// Writes the sample that falls on the end of the run. `values` are the channels there.
    pub fn finish(&mut self, values: &Values, report: Report) {
        let means = self.integrals.filter(|_| self.next > 0).map(|sums| sums.map(|sum| sum / self.grid.dt));
        for index in self.next..self.grid.count {
            self.tracks.write_values(index, means.as_ref().unwrap_or(values));
        }
        self.write_report(self.next..self.grid.count, report);
        self.move_to(self.grid.count);
    }

    /// Makes the samples that are still to be written instants, for a run that ends between two of them.
    pub fn stop_means(&mut self) {
        self.integrals = None;
    }

    /// Lowers the samples of `channel` that are above `most`.
    pub fn cap(&mut self, channel: Channel, most: f64) {
        self.tracks.analog[channel.place()].iter_mut().for_each(|value| *value = value.min(most));
    }

    fn write_report(&mut self, indices: Range<usize>, report: Report) {
        self.tracks.mode.get_mut(indices.clone()).unwrap_or_default().fill(report.mode as i8);
        self.tracks.limit.get_mut(indices.clone()).unwrap_or_default().fill(report.limit as i8);
        self.tracks.fault.get_mut(indices.clone()).unwrap_or_default().fill(report.fault.0.cast_signed());
        let (first, dt, period) = (self.first.seconds(), self.grid.dt, self.blink_period);
        for (track, level) in self.tracks.pins.iter_mut().zip(report.pins) {
            let slots = track.get_mut(indices.clone()).unwrap_or_default();
            if level == Level::Blinking {
                let is_high = |index: usize| ((first + index as f64 * dt) / period + 1e-9).fract() >= 0.5;
                slots.iter_mut().zip(indices.clone()).for_each(|(slot, index)| *slot = is_high(index));
            } else {
                slots.fill(level == Level::High);
            }
        }
    }
}
