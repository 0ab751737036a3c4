//! What a source offers over the course of its signals.

use std::sync::Arc;

use crate::components::{Curve, Source};
use crate::error::Result;
use crate::numerics::Dual;
use crate::params::{Batch, Signal, memory};

/// The instants at which signals are sampled.
const SAMPLES: u32 = 4096;
/// Steps of this share of the whole meet no day or pulse at the same point twice.
const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;
/// The best fixed voltage is one of this many, and is judged at this many instants.
const VOLTAGES: u32 = 100;
const JUDGED: usize = 256;
/// A resistance in series that hides nothing of a source, and keeps an ideal one's current finite.
const PROBE: f64 = 1e-6;

/// The values of one part's signals at many instants: first spread evenly, and then where a signal is least or most.
pub struct Moments(Vec<(f64, Vec<f64>)>);

impl Moments {
    pub fn new(signals: &[(String, Arc<Signal>)], duration: f64) -> Self {
        let span = signals.iter().map(|(_, signal)| signal.span()).fold(0.0, f64::max).min(duration);
        let spread = (0..if span > 0.0 { SAMPLES } else { 1 }).map(|k| (f64::from(k) * GOLDEN_SECTION).fract() * span);
        let extremes =
            signals.iter().flat_map(|(_, signal)| signal.times_of_extremes()).filter(|&time| time < duration);
        let at = |time| (time, signals.iter().map(|(_, signal)| signal.value(time)).collect());
        Self(spread.chain(extremes).map(at).collect())
    }

    pub fn all(&self) -> impl Iterator<Item = &[f64]> + Clone {
        self.0.iter().map(|(_, levels)| levels.as_slice())
    }
}

fn open_voltage(curve: &Curve) -> f64 {
    curve.voltage(Dual::ZERO).value.max(0.0)
}

fn current(curve: &Curve, v: f64) -> f64 {
    curve.capacity(Dual::fixed(v), PROBE).value.max(0.0)
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Offer {
    /// When the source has the most power.
    pub time_best: f64,
    /// Its open-circuit voltage and its short-circuit current then.
    pub v_open: f64,
    pub i_short: f64,
    /// Its highest open-circuit voltage at any time.
    pub v_highest: f64,
}

impl Offer {
    pub(super) fn new(source: &Source, moments: &Moments) -> Self {
        let (mut offer, mut best_rank) = (Self::default(), (-1.0, 0.0));
        for (time, levels) in &moments.0 {
            let curve = source.curve(levels);
            let rank = (curve.max_power(), open_voltage(&curve));
            offer.v_highest = offer.v_highest.max(rank.1);
            if rank > best_rank {
                (offer, best_rank) =
                    (Self { time_best: *time, v_open: rank.1, i_short: current(&curve, 0.0), ..offer }, rank);
            }
        }
        offer
    }

    /// The one voltage at which the source gives the most energy over all that time.
    fn v_best(&self, source: &Source, moments: &Moments) -> f64 {
        let curves: Vec<_> = moments.all().take(JUDGED).map(|levels| source.curve(levels)).collect();
        let energy = |v: f64| (v, v * curves.iter().map(|curve| current(curve, v)).sum::<f64>());
        let voltages = (1..=VOLTAGES).map(|k| self.v_highest * f64::from(k) / f64::from(VOLTAGES));
        voltages.map(energy).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(v, _)| v)
    }
}

/// The offer of each source within `duration`, with the fixed voltage at which it gives the most energy.
pub fn offers(sources: &Batch<Source>, duration: f64, poll: &dyn Fn(f64) -> Result<()>) -> Result<Vec<(Offer, f64)>> {
    let moments = Moments::new(&sources.signals, duration);
    memory::try_collected(sources.items.iter().map(|source| {
        poll(0.0)?;
        let offer = Offer::new(source, &moments);
        Ok((offer, offer.v_best(source, &moments)))
    }))
}
