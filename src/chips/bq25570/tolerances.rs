//! How BQ25570 boards differ.

use super::Bq25570;
use crate::design::tolerances::{Tolerances, Varies};

impl Varies for Bq25570 {
    fn spread() -> Tolerances {
        Tolerances {
            causes: &[
                ("v_ov", &["r_ov1", "r_ov2"], &["v_bat_accuracy"]),
                ("v_uv", &[], &["v_bat_uv"]),
                ("v_ok_fall", &["r_ok1", "r_ok2"], &["v_bat_accuracy"]),
                ("v_ok_rise", &["r_ok1", "r_ok2", "r_ok3"], &["v_bat_accuracy"]),
                ("mpp_ratio", &["r_oc1", "r_oc2"], &[]),
                ("v_out", &["r_out1", "r_out2"], &["v_out_accuracy"]),
            ],
            together: &[
                &["i_vstor", "i_vstor_buck"],
                &["r_ds_on_low", "r_ds_on_high", "r_buck_low", "r_buck_high", "r_bat_on"],
            ],
            // 6.5 calls the accuracy of the thresholds "overall", and 6.6 leaves out only the resistors.
            covered: &["vbias"],
            caveats: &[(None, "The chip holds its input within ±10 % of mpp_ratio (SLUSBH2G 6.5).")],
            ..Tolerances::default()
        }
    }
}
