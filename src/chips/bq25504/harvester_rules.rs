//! Whether a source is safe for a BQ25504.

use super::Bq25504;
use super::rules::RECOMMENDED;
use crate::design::check::{Case, Review};
use crate::design::si;

/// A source that can be above VSTOR needs this impedance: 8.3.3.
const MIN_R_SOURCE: f64 = 20.0;

pub(super) fn check_source(chip: &Bq25504, case: &Case<Bq25504>, review: &mut Review) {
    let Some(source) = case.source else { return };
    let impedance = source.v_open / source.i_short;
    if source.v_highest > chip.v_ov && impedance < MIN_R_SOURCE {
        let message = format!(
            "The source reaches {}, above v_ov at {}, so the chip shorts its input when the storage is full. \
             That needs a source impedance above {}, and this one has {}. Put a resistor in series.",
            si(source.v_highest, "V"),
            si(chip.v_ov, "V"),
            si(MIN_R_SOURCE, "Ω"),
            si((impedance * 1e3).round() / 1e3, "Ω")
        );
        review.error("source-impedance", "SLUSAH0F 8.3.3", message);
    } else if case.stress.v_in > chip.v_ov {
        let [v_in, v_ov] = [case.stress.v_in, chip.v_ov].map(|v| si(v, "V"));
        let message = format!(
            "The input is held at {v_in}, and v_ov must be above it, but is {v_ov}. Use a source of lower voltage."
        );
        review.warning("input-voltage", RECOMMENDED, message);
    }
}
