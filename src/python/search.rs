//! Searches, their traces and the allocation rule.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::driving::{Inherited, PySolver, Raised, guarded, matrix};
use super::space::{Cost, PySpace};
use crate::compass::allocation;
use crate::protocol::streams::Streams;
use crate::search::{
    Allocation, Compass, Earlier, Guided, InFlight, MAX_LEVELS, Method, Questions, Search, Settings,
};
use crate::{Error, Fit, Goal, Guidance, Iteration, Terms, Trace};

/// The fields of `simcompass.Guided` or `simcompass.Compass`.
#[derive(FromPyObject)]
enum MethodOptions {
    Guided {
        n0: Option<u64>,
        basins: Option<u64>,
        confirm_share: Option<f64>,
    },
    Compass {
        m: Option<u64>,
        n0: Option<u64>,
        increment: Option<u64>,
        best_share: Option<f64>,
        allocation: String,
    },
}

impl From<MethodOptions> for Method {
    fn from(options: MethodOptions) -> Self {
        match options {
            MethodOptions::Guided {
                n0,
                basins,
                confirm_share,
            } => Self::Guided(Guided {
                n0,
                basins,
                confirm_share,
            }),
            MethodOptions::Compass {
                m,
                n0,
                increment,
                best_share,
                allocation,
            } => {
                let allocation = if allocation == "equal" {
                    Allocation::Equal
                } else {
                    Allocation::Constrained
                };
                Self::Compass(Compass {
                    m,
                    n0,
                    increment,
                    best_share,
                    allocation,
                })
            }
        }
    }
}

#[pyfunction]
fn check_method(method: MethodOptions) -> PyResult<()> {
    Ok(Method::from(method).validate()?)
}

/// An earlier run's designs and outputs, with their seeds and rounds if those are known. A round
/// below zero is none.
type Source<'py> = (
    PyReadonlyArray2<'py, i64>,
    PyReadonlyArray2<'py, f64>,
    Option<PyReadonlyArray1<'py, u64>>,
    PyReadonlyArray1<'py, i64>,
);

/// What one search is asked, and what it starts from.
#[derive(FromPyObject)]
struct Level<'py> {
    space: PyRef<'py, PySpace>,
    goal: Goal,
    terms: Terms,
    cost: Option<Cost>,
    prior: Option<Inherited<'py>>,
    sources: Vec<Source<'py>>,
}

fn earlier((designs, values, seeds, rounds): &Source) -> impl Iterator<Item = Earlier> {
    let (designs, values, rounds) = (designs.as_array(), values.as_array(), rounds.as_array());
    let row = move |at: usize| Earlier {
        x: designs.row(at).to_vec(),
        outputs: values.row(at).to_vec(),
        seed: seeds.as_ref().and_then(|seeds| seeds.get(at).copied()),
        round: rounds[at].try_into().ok(),
    };
    (0..rounds.len()).map(row)
}

impl Level<'_> {
    /// Adds to `raised` the places where the Python functions that it calls leave their exceptions.
    fn into_search(self, settings: Settings, raised: &mut Vec<Raised>) -> PyResult<Search> {
        let space = self.space.space.clone();
        let mut search =
            guarded(|| Search::new(space.clone(), self.goal, settings)?.on_terms(self.terms))??;
        let slot = self.space.raised.clone().unwrap_or_default();
        if self.space.raised.is_some() || matches!(self.cost, Some(Cost::Function(_))) {
            raised.push(slot.clone());
        }
        if let Some(cost) = self.cost {
            search = search.with_cost(move |x| cost.at(x, &space, &slot));
        }
        if let Some(prior) = self.prior {
            let observations = prior.observations()?;
            guarded(|| search.warm_start(&observations, &prior.tests))??;
        }
        if !self.sources.is_empty() {
            guarded(|| search.inform(self.sources.iter().map(earlier)))??;
        }
        Ok(search)
    }
}

/// `streams` is the seed, whether streams are shared, and the leg. `questions` is the baseline, the
/// tolerance, and whether the levels are nested.
#[pyfunction]
fn make_search(
    levels: Vec<Level>,
    method: MethodOptions,
    budget: u64,
    confidence: Option<f64>,
    streams: (u64, bool, u32),
    questions: (Option<Vec<i64>>, Option<f64>, bool),
    in_flight: Option<u64>,
) -> PyResult<PySolver> {
    let ((root, common, leg), (baseline, tolerance, is_nested)) = (streams, questions);
    let settings = Settings {
        budget,
        method: method.into(),
        confidence,
        streams: Streams { root, common },
        leg,
    };
    let mut raised = Vec::new();
    let searches = levels
        .into_iter()
        .map(|level| level.into_search(settings, &mut raised));
    let questions = Questions {
        baseline,
        tolerance,
        is_nested,
    };
    let search = Search::together(searches.collect::<PyResult<_>>()?, questions)?;
    let search = search.with_in_flight(in_flight.map_or(InFlight::Usual, InFlight::AtMost));
    Ok(PySolver::new(search, raised))
}

/// For each of a search's `seeds`, a number that those of one round share, or -1.
#[pyfunction]
fn rounds<'py>(
    seeds: PyReadonlyArray1<'py, u64>,
    root: u64,
    common: bool,
) -> Bound<'py, PyArray1<i64>> {
    let rounds = Streams { root, common }.rounds(&seeds.as_array().to_vec());
    PyArray1::from_iter(
        seeds.py(),
        rounds.into_iter().map(|round| round.map_or(-1, i64::from)),
    )
}

/// Equation 2, for a row of means and standard deviations for each design.
#[pyfunction]
fn allocate<'py>(
    means: PyReadonlyArray2<'py, f64>,
    stds: PyReadonlyArray2<'py, f64>,
    goal: Goal,
    best_share: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let samples: Vec<(f64, f64)> = means
        .as_array()
        .iter()
        .copied()
        .zip(stds.as_array().iter().copied())
        .collect();
    let designs: Vec<_> = samples.chunks_exact(goal.outputs).collect();
    let shares = guarded(|| {
        let best = allocation::best(&goal, &designs)?;
        Some(allocation::shares(&goal, &designs, best, best_share))
    })?;
    Ok(PyArray1::from_vec(
        means.py(),
        shares.ok_or(Error::argument("means", "needs a design"))?,
    ))
}

fn fit_to_dict<'py>(py: Python<'py>, fit: &Fit) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item("link", fit.link)?;
    dict.set_item("rows", fit.rows)?;
    dict.set_item("mean", fit.mean)?;
    dict.set_item("error", fit.error)?;
    dict.set_item("noise", fit.noise)?;
    dict.set_item("lengths", &fit.lengths)?;
    Ok(dict)
}

fn guidance_to_dict<'py>(py: Python<'py>, guidance: &Guidance) -> PyResult<Bound<'py, PyDict>> {
    let fits = guidance.fits.iter().map(|fit| fit_to_dict(py, fit));
    let dict = PyDict::new(py);
    dict.set_item("centre", &guidance.centre)?;
    dict.set_item("radii", &guidance.radii)?;
    dict.set_item("aim", &guidance.aim)?;
    dict.set_item("fits", fits.collect::<PyResult<Vec<_>>>()?)?;
    Ok(dict)
}

fn iteration_to_dict<'py>(py: Python<'py>, iteration: &Iteration) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item("incumbent", iteration.incumbent)?;
    dict.set_item("visited", iteration.visited)?;
    dict.set_item("low", &iteration.low)?;
    dict.set_item("high", &iteration.high)?;
    dict.set_item("drawn", &iteration.drawn)?;
    dict.set_item("added", &iteration.added)?;
    dict.set_item("least_share", iteration.least_share)?;
    dict.set_item("allocated", &iteration.allocated)?;
    let guidance = iteration.guidance.iter();
    let guidance = guidance.map(|guidance| guidance_to_dict(py, guidance));
    dict.set_item("guidance", guidance.collect::<PyResult<Vec<_>>>()?)?;
    Ok(dict)
}

pub fn trace_to_dict<'py>(py: Python<'py>, trace: &Trace) -> PyResult<Bound<'py, PyDict>> {
    let iterations = trace
        .iterations
        .iter()
        .map(|iteration| iteration_to_dict(py, iteration));
    let dict = PyDict::new(py);
    dict.set_item("designs", matrix(py, trace.designs.iter())?)?;
    dict.set_item("iterations", iterations.collect::<PyResult<Vec<_>>>()?)?;
    Ok(dict)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(check_method, module)?)?;
    module.add_function(wrap_pyfunction!(make_search, module)?)?;
    module.add("MAX_LEVELS", MAX_LEVELS)?;
    module.add_function(wrap_pyfunction!(rounds, module)?)?;
    module.add_function(wrap_pyfunction!(allocate, module)?)
}
