//! Runs any [`Chip`] with any parts around it. `docs/architecture.md` tells how.

mod batch;
mod blend;
mod blend_book;
mod book;
mod channels;
mod chart;
mod chip;
mod circuit;
mod coast;
mod commit;
mod conditions;
mod course;
mod crossing;
mod cycles;
mod drift;
mod events;
mod frame;
mod glide;
mod guide;
mod heading;
mod inlet;
mod lap;
mod leap;
mod motion;
mod network;
mod outlook;
mod point;
mod proof;
mod request;
mod ride;
mod round;
mod run;
mod sample;
mod schedule;
mod settle;
mod solve;
mod span;
mod state;
mod status;
mod step;
mod stepping;
mod stride;
mod summary;
mod survey;
mod surveyor;
mod tally;
mod threads;
mod tour;
mod trace;
mod watch;

pub use batch::{Outcome, run_batch};
pub use chip::{Backing, Bit, Bits, Chip, Fixtures, Flows, Link, Machine, Path, Pin, Regulation, Sensed, System, View};
pub use circuit::{Bench, Circuit, Drive, Environment, Parts, Surroundings};
pub use events::Event;
pub use inlet::Inlet;
pub use request::{Plan, Request, Start, States};
pub use sample::{COMMON_CHANNELS, Tracks};
pub use state::State;
pub use status::{Fault, Level, Limit, Mode, Report, Status};
pub use stepping::{Running, step_batch};
pub use summary::{SUMMARY_LEN, SUMMARY_NAMES, SummaryView};
pub use watch::{Switch, Watch};

/// Called now and then during a run, which stops if it returns an error. It is told the time that the run has
/// reached, unless the run is only trying a lap.
type Interrupt<'a> = &'a dyn Fn(Option<f64>) -> crate::error::Result<()>;
