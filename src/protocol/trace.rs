//! A record of a search's iterations, from which its convergence conditions can be checked.

use std::collections::BTreeMap;

/// One iteration. Designs are indices into [`Trace::designs`].
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct Iteration {
    /// The design around which M_k was built; `None` until a replication has succeeded.
    pub incumbent: Option<usize>,
    /// How many designs had been visited before.
    pub visited: usize,
    /// The lowest corner of the box that cut M_k, in the simulator's values.
    pub low: Vec<i64>,
    /// Its highest corner.
    pub high: Vec<i64>,
    /// The draws from M_k, repeats kept.
    pub drawn: Vec<usize>,
    /// The designs that the method added to them.
    pub added: Vec<usize>,
    /// The smallest share of the increment that a visited design had.
    pub least_share: f64,
    /// The replications given to each design that got any, a_k(x).
    pub allocated: Vec<(usize, u64)>,
    /// What the guided method believed and proposed in each of its rounds that had data to fit.
    pub guidance: Vec<Guidance>,
}

impl Iteration {
    /// Takes in a further `round`, which drew nothing.
    pub(crate) fn extend(&mut self, round: Self) {
        let mut counts: BTreeMap<usize, u64> = self.allocated.drain(..).collect();
        for (design, count) in round.allocated {
            *counts.entry(design).or_default() += count;
        }
        self.allocated.extend(counts);
        self.added.extend(round.added);
        self.guidance.extend(round.guidance);
    }
}

/// The guided method's model at the start of a round, and its proposal.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct Guidance {
    /// The design on which the model was centred, in the simulator's values.
    pub centre: Vec<i64>,
    /// A typical distance from it in each variable that is not fixed, in steps.
    pub radii: Vec<f64>,
    /// The design that the model's means made best.
    pub aim: Vec<i64>,
    /// The objective's fit, each limit's, and then that of the failures, if there were any.
    pub fits: Vec<Fit>,
}

/// The model of one output.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct Fit {
    /// The scale on which it was fitted: "plain", "log" or "logit". It is "known" if it is linear or given.
    pub link: &'static str,
    /// How many sample means it was given.
    pub rows: usize,
    /// Its mean at the aim.
    pub mean: f64,
    /// That mean's standard error.
    pub error: f64,
    /// One replication's standard deviation there.
    pub noise: f64,
    /// The steps in each variable over which it changes. A variable of no effect has a long one.
    /// It is infinite if screening left the variable out.
    pub lengths: Vec<f64>,
}

/// Every iteration of a search.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct Trace {
    /// The designs, in order of first visit, as the simulator takes them.
    pub designs: Vec<Vec<i64>>,
    /// The iterations. The first holds the start and draws nothing.
    pub iterations: Vec<Iteration>,
}
