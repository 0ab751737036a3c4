//! An external power path, which feeds the loads from the input while the source can carry them.
//!
//! It acts as two ideal diodes. A source that is too weak gives what it has, and the storage the rest.

use super::buck_input::BuckInput;
use super::input::V_RESISTIVE;
use super::{BYPASSING, SHARING};
use crate::model::{Bits, Chip, Guards, View};
use crate::numerics::Dual;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PowerPath {
    FromStorage,
    Shared,
    FromInput,
}

impl PowerPath {
    #[inline]
    pub fn of(bits: Bits) -> Self {
        match (bits.has(BYPASSING), bits.has(SHARING)) {
            (true, _) => Self::FromInput,
            (false, true) => Self::Shared,
            (false, false) => Self::FromStorage,
        }
    }

    /// Both margins ask what the source could give, and so do not depend on which way the path is set.
    /// `i_stage` is the current that the chip now gives the node.
    pub fn guards<C: Chip>(view: &View<C>, input: &BuckInput, v: Dual, i_stage: Dual, guards: &mut impl Guards) {
        let spare = |v: Dual| view.source.capacity(v + input.drop, input.resistance) - input.i_bias;
        let system = view.system;
        let lack = |v: Dual, v_needed: f64| {
            let v = v.at_least(v_needed.max(V_RESISTIVE));
            system.demand.at(v, v_needed) - spare(v)
        };
        // Sharing is settled first, so that loads which leave the input do not fall on the storage alone.
        if system.is_running {
            guards.toggle(SHARING, Self::sharing_margin(view, v, spare(v), i_stage) * 1e3);
        }
        // A constant power needs more current to go on than to start, and the loads move over only if they can stay.
        // They then take the current with which the chip now lifts the node.
        let to_start = lack(v, system.v_least);
        let is_starting = !system.is_running || system.v_half_duty.is_some();
        let to_stay = is_starting.then(|| lack(v - i_stage * view.backing.ohms, system.v_running));
        guards.toggle(BYPASSING, to_stay.filter(|to_stay| to_stay.value > to_start.value).unwrap_or(to_start) * 1e3);
    }

    /// Negative while the source should help the storage, which it could do with `i_spare`.
    ///
    /// A converter that takes all of a weak source gives a little more than `i_spare`. Loads that are at their threshold
    /// can be caught between the two: the converter starts them, and sharing drops them again.
    fn sharing_margin<C: Chip>(view: &View<C>, v: Dual, i_spare: Dual, i_stage: Dual) -> Dual {
        let greater = |a: Dual, b: Dual| if a.value > b.value { a } else { b };
        match view.system.v_half_duty {
            _ if view.machine.bits.has(SHARING) => -i_spare,
            // Sharing gives current even while a chattering load is off, so it may only replace a converter that gives
            // more. It does so for a load that is mostly on.
            Some(v_half_duty) => greater(greater(-i_spare, i_spare - i_stage), v - v_half_duty),
            None if view.system.is_sliding => i_stage.at_least(0.0) - i_spare,
            None => -i_spare,
        }
    }
}
