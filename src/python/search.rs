//! Searches, their traces and the allocation rule.

use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::driving::{Inherited, PySolver, guarded, matrix};
use super::space::{Cost, PySpace};
use crate::compass::allocation;
use crate::protocol::streams::Streams;
use crate::search::{Allocation, Compass, Guided, Method, Observation, Search, Settings};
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

/// `streams` is the seed, whether streams are shared, and the leg.
#[pyfunction]
fn make_search(
    space: PyRef<PySpace>,
    asked: (Goal, Terms, Option<Cost>),
    method: MethodOptions,
    budget: u64,
    confidence: Option<f64>,
    streams: (u64, bool, u32),
    prior: Option<Inherited>,
) -> PyResult<PySolver> {
    let (goal, terms, cost) = asked;
    let ((root, common, leg), outputs) = (streams, goal.outputs);
    let settings = Settings {
        budget,
        method: method.into(),
        confidence,
        streams: Streams { root, common },
        leg,
    };
    let mut search = Search::new(space.space.clone(), goal, settings)?.on_terms(terms)?;
    let mut raised = space.raised.clone();
    if let Some(cost) = cost {
        let slot = raised.clone().unwrap_or_default();
        raised = raised.or(matches!(cost, Cost::Function(_)).then(|| slot.clone()));
        let space = space.space.clone();
        search = search.with_cost(move |x| cost.at(x, &space, &slot));
    }
    if let Some((designs, seeds, values)) = prior {
        let designs = designs
            .as_slice()?
            .chunks(designs.as_array().ncols().max(1));
        let rows = designs
            .zip(seeds.as_slice()?)
            .zip(values.as_slice()?.chunks(outputs));
        let observations: Vec<_> = rows
            .map(|((x, &seed), outputs)| Observation { x, seed, outputs })
            .collect();
        guarded(|| search.warm_start(&observations))??;
    }
    Ok(PySolver::new(Box::new(search), outputs, raised))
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
    let best =
        allocation::best(&goal, &designs).ok_or(Error::argument("means", "needs a design"))?;
    Ok(PyArray1::from_vec(
        means.py(),
        allocation::shares(&goal, &designs, best, best_share),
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
    module.add_function(wrap_pyfunction!(allocate, module)?)
}
