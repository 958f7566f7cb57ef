//! What a solver says of its run.

use serde::{Deserialize, Serialize};

/// How sure a run is that its answer meets the limits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Feasibility {
    /// Shown at the stated confidence, or there is nothing to show.
    Confirmed,
    /// Shown on too few days to have met the uncommon ones.
    Provisional,
    /// The sample means meet the limits, no more.
    Estimated,
    /// Nothing feasible was found.
    #[default]
    Violated,
}

impl Feasibility {
    /// Whether a test has been passed.
    pub fn has_passed(self) -> bool {
        self <= Self::Provisional
    }
}

/// The mean of one output at one design.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The sample mean.
    pub mean: f64,
    /// The two-sided interval; infinite where the sample is too small to give one.
    pub interval: (f64, f64),
    /// The replications behind it.
    pub count: u64,
}

impl Estimate {
    pub(crate) fn of([mean, low, high]: [f64; 3], count: u64) -> Self {
        let interval = (low, high);
        Self {
            mean,
            interval,
            count,
        }
    }

    pub(crate) fn unknown(count: u64) -> Self {
        Self::of([f64::NAN, f64::NEG_INFINITY, f64::INFINITY], count)
    }

    /// The end of the interval on the side `sign`.
    pub(crate) fn end(&self, sign: f64) -> f64 {
        self.figures()[if sign > 0.0 { 2 } else { 1 }]
    }

    /// The mean and the ends of the interval.
    pub(crate) fn figures(&self) -> [f64; 3] {
        [self.mean, self.interval.0, self.interval.1]
    }
}

/// What loosening a limit would gain, by the model around the answer.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Relaxation {
    /// The looser bound.
    pub bound: f64,
    /// The objective's improvement, a positive number.
    pub gain: f64,
}

/// How the answer stands against one limit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The standing against this limit alone.
    pub feasibility: Feasibility,
    /// Present where the limit is tight and a fit could price it.
    pub relaxation: Option<Relaxation>,
}

/// Why an answer cannot be confirmed, whatever its means are. The gravest comes last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Doubt {
    /// The answer has too few days for any verdict.
    #[serde(rename = "few days")]
    FewDays,
    /// A limit lies at the best value that its output takes, such as 0 for a 0/1 output.
    #[serde(rename = "no room")]
    NoRoom,
    /// The simulator seeds itself, so every replication is the same day.
    #[serde(rename = "same day")]
    SameDay,
    /// Replications depend on those before them.
    #[serde(rename = "leaked state")]
    LeakedState,
    /// The answer's replications fail too often.
    Failures,
}

/// What a verdict rests on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Grounds {
    /// The share of the answer's replications that failed: of its fresh ones, where it has any.
    pub failure_rate: f64,
    /// What stands in the way of confirming it, if anything but its means does.
    pub doubt: Option<Doubt>,
    /// Whether the simulator is taken to be free of noise.
    pub noise_free: bool,
    /// Whether a design and seed that were run again gave other outputs.
    pub unrepeatable: bool,
    /// The share of worst days that the verdict leaves aside; 0 if it leaves none.
    pub unseen_rate: f64,
    /// By how much a design nearby might better the objective, by the model around the answer.
    pub headroom: Option<f64>,
    /// How many restarts have failed to find a better region.
    pub restarts: u64,
    /// For each limit, whether it keeps the answer from being better. Empty where that is unknown.
    pub binding: Vec<Option<bool>>,
    /// For each limit that is not confirmed, a bound that could be, by the fresh replications.
    pub attainable: Vec<Option<f64>>,
    /// Once a sequential selection has concluded: whether it kept the answer, and did not leave it
    /// as the least bad.
    pub survived: Option<bool>,
}

/// All that was observed at one design.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DesignSummary {
    /// The design.
    pub x: Vec<i64>,
    /// Replications that succeeded. The means leave out those that ran a stream again.
    pub count: u64,
    /// Replications that failed.
    pub failures: u64,
    /// Each output's sample mean; NaN without a replication.
    pub means: Vec<f64>,
    /// Each output's sample standard deviation; NaN with fewer than two.
    pub stds: Vec<f64>,
    /// Whether the means meet the limits, in as many scenarios as they must.
    pub feasible: bool,
}

/// The design in the lead at one point of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Milestone {
    /// Replications spent by then.
    pub replications: u64,
    /// The design.
    pub x: Vec<i64>,
    /// Each output's sample mean there.
    pub means: Vec<f64>,
    /// Whether those means meet the limits.
    pub feasible: bool,
}

/// What a step from the answer does to one output, by the model around the answer.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Effect {
    /// The output's mean after the step.
    pub mean: f64,
    /// The interval of that mean.
    pub interval: (f64, f64),
    /// That mean less the answer's.
    pub change: f64,
    /// The interval of the change.
    pub change_interval: (f64, f64),
    /// Whether the output is a known function of the design.
    pub is_exact: bool,
}

/// A design one step from the answer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Neighbour {
    /// The design.
    pub x: Vec<i64>,
    /// Its own replications, which the model has among those of all designs nearby.
    pub replications: u64,
    /// For the objective, and then for each limit.
    pub effects: Vec<Effect>,
}

/// The model around the answer along one variable. Each figure is a mean and the ends of its interval.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Slice {
    /// The variable's place in a design.
    pub variable: usize,
    /// The places of those that an equality moves with it.
    pub partners: Vec<usize>,
    /// Its values, the answer's among them.
    pub values: Vec<i64>,
    /// The objective at each.
    pub objective: Vec<[f64; 3]>,
    /// The limit that it moves most, and that one's output at each.
    pub limit: Option<(usize, Vec<[f64; 3]>)>,
}

/// What became of the replications of earlier runs.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Inheritance {
    /// How many guided the search.
    pub replications: u64,
    /// The sources that were left out, as the simulator no longer gives such outputs. Each has
    /// an output that shows it.
    pub changed: Vec<(usize, usize)>,
}

/// Today's design beside the answer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    /// Its estimates and verdicts.
    pub report: Report,
    /// Each output at the answer, less that at the baseline, on the same streams.
    pub differences: Vec<Estimate>,
}

/// A better design than the answer, which the model believes to be feasible. It carries no claim.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Likely {
    /// The design.
    pub x: Vec<i64>,
    /// Its objective, by the model.
    pub objective: f64,
    /// About how many more replications would confirm it; `None` if no practical number would.
    pub replications_needed: Option<u64>,
}

/// The outcome of the clean-up, which looks for a design that is better by more than a tolerance.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Optimality {
    /// Whether every rival was ruled out.
    pub is_confirmed: bool,
    /// The rivals that were simulated and ruled out.
    pub ruled_out: u64,
    /// For each limit, how far inside it a design must be to count as clearly feasible.
    pub margins: Vec<f64>,
}

/// The answer in one scenario.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ScenarioReport {
    /// Its estimates and verdicts there.
    pub report: Report,
    /// Whether it is one of those in which the limits need not hold.
    pub is_given_up: bool,
    /// Whether it has the least room of the others or, without limits, the worst objective that counts.
    pub binds: bool,
    /// The limit that has the least room there.
    pub tightest: Option<usize>,
}

/// A solver's answer and the evidence for it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    /// The answer; `None` until a replication has succeeded.
    pub x: Option<Vec<i64>>,
    /// The worst of the verdicts.
    pub feasibility: Feasibility,
    /// Each output at the answer.
    pub outputs: Vec<Estimate>,
    /// Whether `outputs` come from replications that the search did not use.
    pub fresh: bool,
    /// One for each limit, in the goal's order.
    pub verdicts: Vec<Verdict>,
    /// What they rest on; `None` in an answer that was read from an older release's checkpoint.
    pub grounds: Option<Grounds>,
    /// About how many more replications would give a confirmed answer in place of a `Provisional`
    /// or an `Estimated` one; `None` if no practical number would.
    pub replications_needed: Option<u64>,
    /// Present where a search has ended on a dearer design than it believes to be feasible.
    pub likely: Option<Likely>,
    /// Whether a search has ended on the start that its caller chose.
    pub is_x0: bool,
    /// Whether the solver stopped by its own rule, with budget left.
    pub converged: bool,
    /// Replications spent, failed ones included.
    pub replications: u64,
    /// Replications that failed.
    pub failures: u64,
    /// Iterations finished.
    pub iterations: u64,
    /// Every design simulated, in order of first visit.
    pub designs: Vec<DesignSummary>,
    /// The lead over time. In a finished run the last entry is the answer.
    pub history: Vec<Milestone>,
    /// The designs one step from the answer, once a search has ended.
    pub neighbours: Vec<Neighbour>,
    /// The model along each variable that is a number, likewise.
    pub slices: Vec<Slice>,
    /// Present once earlier replications have been checked.
    pub inheritance: Option<Inheritance>,
    /// Present once a baseline has been run beside the answer.
    pub baseline: Option<Box<Baseline>>,
    /// Present where a tolerance was given.
    pub optimality: Option<Optimality>,
    /// One for each scenario, if any are stated.
    pub scenarios: Vec<ScenarioReport>,
    /// Then, for each output, the scenario that `outputs` has it from, unless that is the mean over all.
    pub sources: Vec<Option<usize>>,
    /// In a frontier, whose first level this report is of, the reports of the others.
    pub other_levels: Vec<Report>,
}
