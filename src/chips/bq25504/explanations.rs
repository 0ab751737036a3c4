//! Explanations of the BQ25504's modes, limits and faults.

use super::Bq25504;
use crate::chips::harvesters::explanations::{shorted_input, words};
use crate::design::explanations::{Explains, Explanations, FaultExplanation};
use crate::model::{Fault, Machine};

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above the {temp_shutdown} that OT_PROG selects",
        "the junction cools by {tsd_hys}; with ot_prog='high' the limit is {tsd_proth}",
        "SLUSAH0F 8.4.3",
    ),
    shorted_input("SLUSAH0F 8.3.3"),
];

impl Explains for Bq25504 {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        words(self, machine, FAULTS)
    }
}
