//! What a caller chooses about a search.

use crate::claim::scope::USUAL_CONFIDENCE;
use crate::protocol::streams::Streams;
use crate::{Error, Result};

/// The smallest budget that can start a search and estimate its answer.
pub const MIN_BUDGET: u64 = 10;
/// The largest budget. A search keeps 8 bytes for each output of each replication.
pub const MAX_BUDGET: u64 = 1_000_000_000;
const MAX_DRAWS: u64 = 100_000;
const MAX_BASINS: u64 = 64;

/// How the published method shares replications out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Allocation {
    /// Equations 2 and 4.
    #[default]
    Constrained,
    /// The original COMPASS: the same, growing number at every visited design.
    Equal,
}

/// Stochastic-constrained COMPASS as published. `None` scales with the budget and dimension.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Compass {
    /// Draws from M_k in each iteration.
    pub m: Option<u64>,
    /// Replications for each design drawn.
    pub n0: Option<u64>,
    /// Replications shared among the visited designs in each iteration: the paper's lambda.
    pub increment: Option<u64>,
    /// The incumbent's share of them, alpha_1; 0.3 by default.
    pub best_share: Option<f64>,
    /// The allocation rule.
    pub allocation: Allocation,
}

/// COMPASS guided by a model of the outputs. `None` is chosen from the budget and the data.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Guided {
    /// The fewest replications that a design gets.
    pub n0: Option<u64>,
    /// The most basins followed at once.
    pub basins: Option<u64>,
    /// The share of the budget kept for confirmation.
    pub confirm_share: Option<f64>,
}

/// The search method.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// See [`Guided`].
    Guided(Guided),
    /// See [`Compass`].
    Compass(Compass),
}

impl Method {
    /// Refuses an option that is out of its range.
    pub fn validate(&self) -> Result<()> {
        match self {
            Self::Guided(guided) => {
                check_count("basins", guided.basins, MAX_BASINS)?;
                check_share("confirm_share", guided.confirm_share)?;
            }
            Self::Compass(compass) => {
                check_count("m", compass.m, MAX_DRAWS)?;
                check_count("increment", compass.increment, MAX_BUDGET)?;
                check_share("best_share", compass.best_share)?;
            }
        }
        check_count("n0", self.n0(), MAX_BUDGET)
    }

    pub(crate) fn n0(&self) -> Option<u64> {
        let (Self::Guided(Guided { n0, .. }) | Self::Compass(Compass { n0, .. })) = self;
        *n0
    }
}

/// Everything about a search but its space and its goal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// Replications in all, confirmation included.
    pub budget: u64,
    /// The method.
    pub method: Method,
    /// The confidence of the feasibility claim; `None` answers by equation 3, with no test.
    pub confidence: Option<f64>,
    /// The random streams.
    pub streams: Streams,
    /// How often the run has been carried on. Each leg confirms on streams of its own.
    pub leg: u32,
}

/// How many replications may be under way while a search plans the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InFlight {
    /// As many as cost the answer little, by the budget, the variables and how the search goes.
    Usual,
    /// So many. With none, it waits for each batch.
    AtMost(u64),
}

impl Settings {
    /// The default method on shared streams, confirming at 95%.
    pub fn new(budget: u64, seed: u64) -> Self {
        Self {
            budget,
            method: Method::Guided(Guided::default()),
            confidence: Some(USUAL_CONFIDENCE),
            streams: Streams {
                root: seed,
                common: true,
            },
            leg: 0,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.method.validate()?;
        check_share("confidence", self.confidence)?;
        let (budget, least) = (
            self.budget,
            MIN_BUDGET.max(2 * self.method.n0().unwrap_or(0)),
        );
        if budget < least {
            let reason = format!("{budget} is too small to start; give at least {least}");
            return Err(Error::argument("budget", reason));
        }
        check_count("budget", Some(budget), MAX_BUDGET)
    }
}

fn check_count(argument: &'static str, count: Option<u64>, most: u64) -> Result<()> {
    match count {
        Some(count) if !(1..=most).contains(&count) => Err(Error::argument(
            argument,
            format!("must be from 1 to {most}, not {count}"),
        )),
        _ => Ok(()),
    }
}

fn check_share(argument: &'static str, share: Option<f64>) -> Result<()> {
    match share {
        Some(share) if !(share > 0.0 && share < 1.0) => Err(Error::argument(
            argument,
            format!("must be above 0 and below 1, not {share}"),
        )),
        _ => Ok(()),
    }
}
