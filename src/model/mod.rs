//! What the solver solves: a chip with its parts, their state, their equations and their guards.

mod channels;
mod chip;
mod circuit;
mod clock;
mod conditions;
mod evaluation;
mod guards;
mod instance;
mod junction;
mod ledger;
mod rail;
mod schedule;
mod solve;
mod state;
mod state_vector;
mod status;
mod timer;
mod topology;

pub use channels::*;
pub use chip::*;
pub use circuit::*;
pub use clock::*;
pub use conditions::*;
pub use evaluation::*;
pub use guards::*;
pub use instance::*;
pub use junction::*;
pub use ledger::*;
pub use rail::*;
pub use schedule::*;
pub use solve::*;
pub use state::*;
pub use state_vector::*;
pub use status::*;
pub use timer::*;
pub use topology::*;
