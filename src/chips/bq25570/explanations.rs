//! Explanations of the BQ25570's modes, limits and faults.

use super::Bq25570;
use crate::blocks::harvester::comparators::SUPPLIED;
use crate::chips::harvesters::explanations::{shorted_input, words};
use crate::design::explanations::{Explains, Explanations, FaultExplanation, those};
use crate::model::{Fault, Machine, Mode};

const FAULTS: &[FaultExplanation] = &[
    FaultExplanation::passing(
        Fault::THERMAL_SHUTDOWN,
        "the junction went above {temp_shutdown}, which stops the charger and the buck converter",
        "the junction cools by {tsd_hys}",
        "SLUSBH2G 7.4.4",
    ),
    shorted_input("SLUSBH2G 7.3.3"),
];

impl Explains for Bq25570 {
    fn words(&self, machine: &Machine<Self>) -> Explanations {
        let (mut words, logic) = (words(self, machine, FAULTS), &machine.logic);
        words
            .modes
            .push((Mode::Disabled, "EN was high, which is ship mode: all is off, and the battery switch is open"));
        let (has_buck, is_supplied) = (self.own.buck.is_some(), logic.seen.has(SUPPLIED));
        words.values.push(("i_out_max", self.own.buck.map_or(0.0, |buck| buck.i_most)));
        words.remarks.extend(those([
            (
                has_buck && logic.is_awake() && !is_supplied,
                "At the end the buck converter was off, because VSTOR was below {v_uv} (SLUSBH2G 7.4.3.1).",
            ),
            (
                logic.rail.is_in_dropout(),
                "At the end VSTOR was too low for VOUT's {v_out}, so the buck converter passed it through (SLUSBH2G 7.3.7).",
            ),
        ]));
        words
    }
}
