//! Choosing the resistors that every harvester has.

use super::{MIN_OK_HYSTERESIS, R_MPPT_SUM};
use crate::blocks::harvester::{Harvester, Variant};
use crate::design::selection::{Network, Slot, Target};
use crate::design::si;
use crate::error::{Result, refuse};
use crate::params::{Range, Row};

pub const MPP_RATIO: Target =
    Target::new("mpp_ratio", Range::new(0.05, 0.95, ""), "a share of the open-circuit voltage");
pub const MPPT: Network =
    Network::new(&[Slot::from("r_oc1", 0.5e6), Slot::from("r_oc2", 0.5e6).lowering(&["mpp_ratio"])], &["mpp_ratio"])
        .summing_to(R_MPPT_SUM);

/// What keeps the thresholds in their order.
pub fn bounds<V: Variant>(chip: &Harvester<V>, setpoint: &str) -> (f64, f64) {
    match setpoint {
        "v_uv" => (0.0, chip.v_ov - chip.spec.v_bat_uv_hyst),
        "v_ok_fall" => (chip.v_uv.unwrap_or(0.0), chip.v_ov - MIN_OK_HYSTERESIS),
        "v_ok_rise" => (chip.v_ok_fall + MIN_OK_HYSTERESIS, chip.v_ov),
        _ => (0.0, f64::INFINITY),
    }
}

/// Refuses targets within `range` that do not rise in the `order` that the datasheet's `section` asks for.
pub fn vet(row: &Row, order: &[&str], range: Range, section: &str) -> Result<()> {
    let mut lower: Option<(&str, f64)> = None;
    for &name in order {
        let Some(wanted) = row.optional(name, range)? else { continue };
        if let Some((other, floor)) = lower {
            let least = floor + if name == "v_ok_rise" { MIN_OK_HYSTERESIS } else { 0.0 };
            if wanted < least - 1e-12 {
                let [wanted, floor, least, most] = [wanted, floor, least, range.max].map(|v| si(v, "V"));
                refuse!(
                    "{name} = {wanted} is out of reach: with {other} = {floor} it can be {least} to {most}, since \
                     the thresholds rise in the order {} ({section})",
                    order.join(", ")
                );
            }
        }
        lower = Some((name, wanted));
    }
    Ok(())
}
