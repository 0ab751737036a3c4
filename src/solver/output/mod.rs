//! What a run leaves: totals, samples, events and the summary.

mod accumulator;
mod event_log;
mod oscillation;
mod outages;
mod periods;
mod recorder;
mod summary;

pub use accumulator::{Accumulator, Dwell, Excursion, Extremes};
pub use event_log::{Change, Event, EventLog};
pub use oscillation::{RecentChanges, describe_oscillation};
pub use outages::Outages;
pub use periods::{PERIOD_NAMES, Periods, Point};
pub use recorder::{Grid, Recorder, Span, Tracks};
pub use summary::{Ending, LOAD_NAMES, SUMMARY_LEN, SUMMARY_NAMES, Summary, SummaryView, failed_summary, set_error};
