//! How BQ24650 boards differ.

use super::Bq24650;
use crate::design::tolerances::{Tolerances, Varies};

impl Varies for Bq24650 {
    fn spread() -> Tolerances {
        Tolerances {
            causes: &[
                ("i_charge", &["r_sr"], &["v_ireg_chg"]),
                ("i_precharge", &["r_sr"], &["v_prechg"]),
                ("i_term", &["r_sr"], &["v_termchg"]),
                ("v_reg", &["r1", "r2", "r_absorb"], &["v_reg"]),
                ("v_recharge", &["r1", "r2"], &["v_reg", "v_rechg"]),
                ("v_mpp", &["r3", "r4", "r_set"], &["v_mppset"]),
                ("i_supply", &[], &["i_ac_bias", "f_sw"]),
                ("temp_cold", &["rt1", "rt2"], &["v_ltf"]),
                ("temp_hot", &["rt1", "rt2"], &["v_tco"]),
            ],
            // Figure 12: battery detection uses the recharge and precharge thresholds.
            together: &[&["v_rechg", "v_wake"], &["v_lowv", "v_disch"], &["v_htf", "v_tco"]],
            caveats: &[
                (
                    None,
                    "The chip's share of v_reg is ±0.7 %, from -40 to 125 °C. From 0 to 85 °C it is ±0.5 % (SLUSA75A 7.5).",
                ),
                (
                    None,
                    "i_supply is the chip's own current. TI's efficiency plot gives its typical value, and the table its most.",
                ),
                (Some("r_set"), "The LM234's own error is left out of v_mpp."),
            ],
            // The maxima of I_VFB and I_MPPSET in 7.5.
            leaks: &[("v_reg", "r2", 100e-9), ("v_mpp", "r3", 1e-6)],
            ..Tolerances::default()
        }
    }
}
