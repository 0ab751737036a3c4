//! Choosing the resistors of a BQ25570: SLUSBH2G 7.3.1 to 7.3.6.

use super::Bq25570;
use super::spec::{BUCK, ELECTRICAL, MIN_HEADROOM, MIN_V_OUT, R_THRESHOLD_SUM, V_OV_RECOMMENDED};
use crate::chips::harvesters::design::{self, MPP_RATIO, MPPT};
use crate::design::selection::{Designs, Network, Slot, Target};
use crate::design::si;
use crate::error::{Result, refuse};
use crate::params::{Range, Row};

/// From the highest undervoltage threshold of any chip.
const THRESHOLD: Range = Range::new(2.0, V_OV_RECOMMENDED.1, "V");
const OUTPUT: Range = Range::new(MIN_V_OUT, V_OV_RECOMMENDED.1 - MIN_HEADROOM, "V");
/// From the lowest up.
const ORDER: [&str; 3] = ["v_ok_fall", "v_ok_rise", "v_ov"];

/// A divider's resistor to ground. Its span holds all that the targets and the sum allow.
const fn foot(name: &'static str) -> Slot {
    Slot::new(name, 2.4e6, 14e6)
}

impl Designs for Bq25570 {
    const TARGETS: &[Target] = &[
        Target::new("v_ov", THRESHOLD.from(V_OV_RECOMMENDED.0), ELECTRICAL).never_above(),
        Target::new("v_out", OUTPUT, BUCK),
        Target::new("v_ok_fall", THRESHOLD, ELECTRICAL),
        Target::new("v_ok_rise", THRESHOLD, ELECTRICAL),
        MPP_RATIO,
    ];
    const NETWORKS: &[Network] = &[
        Network::new(&[foot("r_ov1"), Slot::from("r_ov2", 1e6).raising(&["v_ov"])], &["v_ov"])
            .summing_to(R_THRESHOLD_SUM),
        Network::new(&[foot("r_out1"), Slot::from("r_out2", 0.5e6).raising(&["v_out"])], &["v_out"])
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
        if setpoint == "v_out" { (MIN_V_OUT, self.v_ov - MIN_HEADROOM) } else { design::bounds(self, setpoint) }
    }

    fn vet(row: &Row) -> Result<()> {
        design::vet(row, &ORDER, THRESHOLD, ELECTRICAL)?;
        if let (Some(v_out), Some(v_ov)) = (row.optional("v_out", OUTPUT)?, row.optional("v_ov", THRESHOLD)?)
            && v_out > v_ov - MIN_HEADROOM + 1e-12
        {
            let [v_out, v_ov, least, most] = [v_out, v_ov, MIN_V_OUT, v_ov - MIN_HEADROOM].map(|v| si(v, "V"));
            refuse!("v_out = {v_out} is out of reach: with v_ov = {v_ov} it can be {least} to {most} ({BUCK})");
        }
        Ok(())
    }
}
