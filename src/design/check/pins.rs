//! Mistakes on the pins that several chips have.

use super::{Case, Review};
use crate::blocks::TsDivider;
use crate::design::si;

pub const THERMISTOR_CURE: &str = "Use a thermistor, and design TS for the cell's temperatures.";

/// An ISET pin that is open, or under `short` and so latched off. `least` is the lowest recommended resistor.
pub fn check_iset(review: &mut Review, r_iset: f64, (short, least): (f64, f64), source: &'static str) {
    if r_iset < short {
        let [r, least] = [r_iset, least].map(|r| si(r, "Ω"));
        let message = format!("r_iset is {r}, which the chip takes for a short and latches off. Use at least {least}.");
        review.error("current-pin", source, message);
    } else if r_iset.is_infinite() {
        review.error("current-pin", source, "r_iset is open, so no current flows. Fit a resistor.".to_owned());
    }
}

/// For a divider without a thermistor, whose ratio must lie between `hot` and `cold`.
pub fn check_fixed_ts<C>(
    case: &Case<C>,
    review: &mut Review,
    ts: &TsDivider,
    (hot, cold): (f64, f64),
    source: &'static str,
) {
    let ratio = ts.level(&case.start).ratio;
    if ts.window(cold, hot).next().is_none() && !(hot..=cold).contains(&ratio) {
        let [ratio, hot, cold] = [ratio, hot, cold].map(|share| si(share, "%"));
        let message = format!(
            "With no thermistor, rt1 and rt2 hold TS at {ratio} of its reference, outside {hot} to {cold}, so \
             nothing charges. Give ntc, or make both 10 kΩ."
        );
        review.error("ts-network", source, message);
    }
}
