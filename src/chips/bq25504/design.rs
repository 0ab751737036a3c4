//! Choosing the resistors of a BQ25504: SLUSAH0F 8.3.1 to 8.3.4.

use super::Bq25504;
use super::spec::{ELECTRICAL, MIN_V_UV, R_THRESHOLD_SUM, V_OV_RECOMMENDED};
use crate::chips::harvesters::design::{self, MPP_RATIO, MPPT};
use crate::design::selection::{Designs, Network, Slot, Target};
use crate::error::Result;
use crate::params::{Range, Row};

const THRESHOLD: Range = Range::new(MIN_V_UV, V_OV_RECOMMENDED.1, "V");
/// From the lowest up.
const ORDER: [&str; 4] = ["v_uv", "v_ok_fall", "v_ok_rise", "v_ov"];

/// A divider's resistor to ground. Its span holds all that the thresholds and the sum allow.
const fn foot(name: &'static str) -> Slot {
    Slot::new(name, 2e6, 9e6)
}

impl Designs for Bq25504 {
    const TARGETS: &[Target] = &[
        Target::new("v_ov", THRESHOLD.from(V_OV_RECOMMENDED.0), ELECTRICAL).never_above(),
        Target::new("v_uv", THRESHOLD, ELECTRICAL).never_below(),
        Target::new("v_ok_fall", THRESHOLD, ELECTRICAL),
        Target::new("v_ok_rise", THRESHOLD, ELECTRICAL),
        MPP_RATIO,
    ];
    const NETWORKS: &[Network] = &[
        Network::new(&[foot("r_ov1"), Slot::from("r_ov2", 1e6).raising(&["v_ov"])], &["v_ov"])
            .summing_to(R_THRESHOLD_SUM),
        Network::new(&[foot("r_uv1"), Slot::from("r_uv2", 1e6).raising(&["v_uv"])], &["v_uv"])
            .summing_to(R_THRESHOLD_SUM),
        Network::new(
            &[
                foot("r_ok1"),
                Slot::from("r_ok2", 1e6).raising(&["v_ok_fall"]),
                Slot::from("r_ok3", 1e4).raising(&["v_ok_rise"]),
            ],
            &["v_ok_fall", "v_ok_rise"],
        )
        .summing_to(R_THRESHOLD_SUM),
        MPPT,
    ];

    fn bounds(&self, setpoint: &str) -> (f64, f64) {
        design::bounds(self, setpoint)
    }

    fn vet(row: &Row) -> Result<()> {
        design::vet(row, &ORDER, THRESHOLD, ELECTRICAL)
    }
}
