//! What "confirmed" rests on, in a search and in a selection alike.
//!
//! A [`Test`] is a sample on fresh streams. Each limit judges it by its output's [`Tail`], and
//! [`days`] says whether the run has seen enough to know that tail. An [`Assessment`] draws the
//! verdict from those, and [`interval()`] gives every interval that is reported.

mod answer;
mod assessment;
pub(crate) mod busy_days;
pub(crate) mod days;
mod difference;
mod independence;
mod interval;
mod output;
mod tail;
pub(crate) mod tail_estimate;
mod test;
mod trial;

pub(crate) use assessment::Assessment;
pub(crate) use difference::{Differences, Room};
pub(crate) use independence::Independence;
pub(crate) use interval::interval;
pub(crate) use output::{Knowledge, Output};
pub(crate) use tail::{Forecast, Tail, TestPlan, z_score};
pub(crate) use tail_estimate::TailEstimate;
pub(crate) use test::Test;
pub(crate) use trial::Trial;

/// The part of the allowed error that the tests spend. The rest covers the approximation in
/// the bound for skewed outputs.
pub(crate) const SPENT_ERROR: f64 = 0.9;
/// Fewer replications say too little of an output's spread.
pub(crate) const SMALLEST_TEST: u64 = 20;
