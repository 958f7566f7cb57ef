//! What a caller chooses about a selection.

use crate::compass::MAX_BUDGET;
use crate::protocol::streams::Streams;
use crate::{Error, Goal, Result, Scenarios};

/// The most candidates that SAR takes.
pub const MAX_CANDIDATES: usize = 1_000_000;
/// AK and AK+ keep a number for every pair of candidates: 400 MB at this many.
const MAX_SEQUENTIAL_CANDIDATES: usize = 10_000;
/// A variance needs two observations.
pub(super) const LEAST_N0: u64 = 2;
/// Andradóttir and Kim's first stage.
const SEQUENTIAL_N0: u64 = 20;
/// The part of SAR's budget that is spread evenly by default. A candidate that starts unluckily
/// gets little more, so a short first stage loses the best one.
const FIRST_STAGE_SHARE: f64 = 0.4;

/// The options of the paper's allocation rule.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sar {
    /// The incumbent's share of each round, alpha_1. By default 0.2, and more among few candidates.
    pub best_share: Option<f64>,
}

/// The differences that are too small to matter.
#[derive(Debug, Clone, PartialEq)]
pub struct Tolerances {
    /// In the objective.
    pub delta: f64,
    /// On either side of each limit, in the goal's order.
    /// For a limit on a percentile, it is in units of the share beyond the bound.
    pub epsilons: Vec<f64>,
}

/// The procedure.
#[derive(Debug, Clone, PartialEq)]
pub enum Method {
    /// The paper's rule, which spends a fixed budget.
    Sar(Sar),
    /// Andradóttir and Kim's procedure that settles feasibility first, and then compares.
    Ak(Tolerances),
    /// Their procedure that does both at once.
    AkPlus(Tolerances),
}

/// Everything about a selection but its goal.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// How many candidates there are.
    pub candidates: usize,
    /// The procedure.
    pub method: Method,
    /// Replications in all. SAR needs it; for AK and AK+ it is a cap.
    pub budget: Option<u64>,
    /// Replications of each candidate in the first stage.
    pub n0: Option<u64>,
    /// Replications in each later round. AK and AK+ take one of each survivor at the least.
    pub increment: Option<u64>,
    /// The confidence of the intervals, and the probability of correct selection that AK and AK+ aim at.
    pub confidence: f64,
    /// The random streams.
    pub streams: Streams,
}

impl Settings {
    /// SAR with its defaults, on independent streams.
    pub fn new(candidates: usize, budget: u64, seed: u64) -> Self {
        Self {
            candidates,
            method: Method::Sar(Sar::default()),
            budget: Some(budget),
            n0: None,
            increment: None,
            confidence: 0.95,
            streams: Streams {
                root: seed,
                common: false,
            },
        }
    }

    /// AK and AK+ stop here even if they have no budget.
    pub(super) fn cap(&self) -> u64 {
        self.budget.unwrap_or(MAX_BUDGET)
    }

    /// `n0`, or its default for `budget`.
    pub(super) fn first_stage(&self, budget: u64) -> u64 {
        self.n0.unwrap_or(match self.method {
            Method::Sar(_) => {
                let even = FIRST_STAGE_SHARE * budget as f64 / self.candidates as f64;
                LEAST_N0.max(even as u64)
            }
            _ => SEQUENTIAL_N0,
        })
    }

    pub(super) fn validate(&self, goal: &Goal) -> Result<()> {
        let count = self.candidates;
        require(count > 0, "candidates", || {
            "is empty; give at least one".into()
        })?;
        require(count <= MAX_CANDIDATES, "candidates", || {
            format!("must be at most {MAX_CANDIDATES} in number")
        })?;
        within("confidence", self.confidence, 0.0)?;
        match &self.method {
            Method::Sar(options) => {
                require(self.budget.is_some(), "budget", || {
                    "is needed by \"sar\": give the replications to spend in all".into()
                })?;
                within("best_share", options.best_share.unwrap_or(0.5), 0.0)?;
            }
            Method::Ak(tolerances) | Method::AkPlus(tolerances) => {
                require(count <= MAX_SEQUENTIAL_CANDIDATES, "candidates", || {
                    format!(
                        "AK and AK+ compare every pair, and take at most \
                         {MAX_SEQUENTIAL_CANDIDATES}, not {count}; use \"sar\""
                    )
                })?;
                within("confidence", self.confidence, 0.5)?;
                tolerances.validate(goal)?;
            }
        }
        let (n0, budget) = (self.first_stage(self.cap()), self.cap());
        counts("budget", budget, 0)?;
        counts("n0", n0, LEAST_N0)?;
        counts("increment", self.increment.unwrap_or(1), 1)?;
        let needed = n0 * count as u64;
        require(budget >= needed, "budget", || {
            format!(
                "{budget} is below the first stage, n0 = {n0} replications for each of {count} \
                 candidates; give at least {needed}"
            )
        })
    }

    pub(super) fn validate_scenarios(&self, scenarios: Scenarios) -> Result<()> {
        let (count, stated) = (self.candidates, scenarios.stated);
        require(
            stated == 0 || matches!(self.method, Method::Sar(_)),
            "method",
            || "AK and AK+ can promise nothing of several scenarios; use 'sar'".into(),
        )?;
        require(count * stated <= MAX_CANDIDATES, "scenarios", || {
            format!("times the candidates, they must be at most {MAX_CANDIDATES} in number")
        })?;
        let needed = LEAST_N0 * (count * stated) as u64;
        require(self.cap() >= needed, "budget", || {
            format!(
                "{} is below the first stage, {LEAST_N0} replications for each of {count} \
                 candidates in each of {stated} scenarios; give at least {needed}",
                self.cap()
            )
        })
    }
}

impl Tolerances {
    fn validate(&self, goal: &Goal) -> Result<()> {
        let (given, limits) = (self.epsilons.len(), goal.limits.len());
        require(given == limits, "epsilon", || {
            format!("needs one value for each of the {limits} limits, not {given}")
        })?;
        let epsilons = self.epsilons.iter().map(|&epsilon| ("epsilon", epsilon));
        let mut all = [("delta", self.delta)].into_iter().chain(epsilons);
        all.try_for_each(|(argument, value)| {
            require(value > 0.0 && value.is_finite(), argument, || {
                format!("must be a positive, finite number, not {value}")
            })
        })
    }
}

fn require(holds: bool, argument: &'static str, reason: impl FnOnce() -> String) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::argument(argument, reason()))
}

fn within(argument: &'static str, share: f64, floor: f64) -> Result<()> {
    require(share > floor && share < 1.0, argument, || {
        format!("must be above {floor} and below 1, not {share}")
    })
}

fn counts(argument: &'static str, count: u64, least: u64) -> Result<()> {
    require(count >= least, argument, || {
        format!("must be at least {least}, not {count}")
    })?;
    require(count <= MAX_BUDGET, argument, || {
        format!("must be at most {MAX_BUDGET}, not {count}")
    })
}
