//! Selections, and the normal systems on which they are measured.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;

use super::driving::{Inherited, PyNative, PySolver};
use crate::protocol::streams::Streams;
use crate::selection::{
    MAX_CANDIDATES, Method, NormalSystems, Sar, Selection, Settings, Tolerances,
};
use crate::{Error, Goal, Terms};

/// A `Procedure` from `_api/procedure.py`, read by its attributes.
#[derive(FromPyObject)]
struct ProcedureOptions {
    method: String,
    candidates: usize,
    budget: Option<u64>,
    n0: Option<u64>,
    increment: Option<u64>,
    best_share: Option<f64>,
    delta: Option<f64>,
    epsilons: Vec<f64>,
    confidence: f64,
    common_random_numbers: bool,
    in_flight: u64,
}

impl ProcedureOptions {
    fn settings(self, root: u64) -> crate::Result<Settings> {
        let tolerances = Tolerances {
            delta: self.delta.unwrap_or(f64::NAN),
            epsilons: self.epsilons,
        };
        let method = match self.method.as_str() {
            "sar" => Method::Sar(Sar {
                best_share: self.best_share,
            }),
            "ak" => Method::Ak(tolerances),
            "ak+" => Method::AkPlus(tolerances),
            other => return Err(Error::argument("method", format!("{other:?} is unknown"))),
        };
        Ok(Settings {
            candidates: self.candidates,
            method,
            budget: self.budget,
            n0: self.n0,
            increment: self.increment,
            confidence: self.confidence,
            streams: Streams {
                root,
                common: self.common_random_numbers,
            },
        })
    }
}

#[pyfunction]
fn make_selection(
    procedure: ProcedureOptions,
    asked: (Goal, Terms),
    seed: u64,
    prior: Option<Inherited>,
) -> PyResult<PySolver> {
    let (goal, terms) = asked;
    let in_flight = procedure.in_flight;
    let selection = Selection::new(goal, &procedure.settings(seed)?)?.on_terms(terms)?;
    let mut selection = selection.with_in_flight(in_flight);
    if let Some(prior) = prior {
        selection.warm_start(&prior.observations()?, &prior.tests)?;
    }
    Ok(PySolver::new(selection, Vec::new()))
}

#[pyclass(name = "NormalSystems", module = "simcompass._core", frozen)]
struct PyNormalSystems(Arc<NormalSystems>);

/// Each trial's selected candidate, or -1, and its replications.
type Trials<'py> = (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<u64>>);

#[pymethods]
impl PyNormalSystems {
    #[new]
    fn new(means: Vec<Vec<f64>>) -> PyResult<Self> {
        Ok(Self(Arc::new(NormalSystems::new(means)?)))
    }

    fn native(&self) -> PyNative {
        PyNative::new(self.0.clone())
    }

    /// One whole selection for each seed, with the GIL released.
    fn trials<'py>(
        &self,
        py: Python<'py>,
        procedure: ProcedureOptions,
        goal: Goal,
        seeds: Vec<u64>,
    ) -> PyResult<Trials<'py>> {
        let mut settings = procedure.settings(0)?;
        let run = |seed| {
            settings.streams.root = seed;
            self.0.trial(&goal, &settings)
        };
        let trials: crate::Result<Vec<_>> = py.detach(|| seeds.into_iter().map(run).collect());
        let trials = trials?;
        let selected = trials.iter().map(|t| t.selected.map_or(-1, |at| at as i64));
        Ok((
            PyArray1::from_iter(py, selected),
            PyArray1::from_iter(py, trials.iter().map(|trial| trial.replications)),
        ))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_CANDIDATES", MAX_CANDIDATES)?;
    module.add_class::<PyNormalSystems>()?;
    module.add_function(wrap_pyfunction!(make_selection, module)?)
}
