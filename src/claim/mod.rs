//! What a verdict rests on, in every entry point.
//!
//! [`Days`] are one design's replications on fresh streams. They give each limit a p-value and each
//! output an interval, by the one [bound](crate::stats::bound). [`scope`] says which days that leaves
//! aside, and an [`Assessment`] draws the verdict. A [`Forecast`] says how a test is likely to end.
//!
//! The chance that a run ends on a false pass is at most 1 - confidence, as far as the bound holds. That
//! assumes that replications on different streams are independent and of one law, and that those that failed
//! would have been like the others. Each rerun or extension takes the risk again. The verdicts on single
//! limits of a design that has not passed them all carry no joint promise.

mod answer;
mod assessment;
mod borrowing;
mod days;
mod difference;
mod estimate;
mod evaluation;
mod forecast;
mod independence;
mod output;
mod scenarios;
pub(crate) mod scope;
mod sizes;

pub(crate) use assessment::Assessment;
pub(crate) use days::Days;
pub(crate) use difference::Differences;
#[cfg(feature = "python")]
pub(crate) use evaluation::{Evaluation, Grid};
pub(crate) use forecast::{Forecast, Significance, z_score};
pub(crate) use independence::Independence;
pub(crate) use output::{Knowledge, Output};
pub(crate) use scenarios::{Paired, Passes, ScenarioDays, is_pass};
pub(crate) use sizes::TestSizes;
