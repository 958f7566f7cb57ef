//! Selections, and the normal systems on which they are measured.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;

use super::convert::{Callback, plain_goal};
use super::native::PyNative;
use super::prior::{Prior, reader};
use super::quantities::PyQuantities;
use super::solver::PySolver;
use crate::protocol::streams::Streams;
use crate::selection::{Method, NormalSystems, Sar, Selection, Settings, Tolerances};
use crate::{Error, Result};

/// A `Procedure` from `_api/procedure.py`, read by its attributes.
#[derive(FromPyObject)]
pub struct ProcedureOptions {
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
    fn settings(self, root: u64) -> Result<Settings> {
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
pub fn make_selection(
    mut procedure: ProcedureOptions,
    stated: &PyQuantities,
    seed: u64,
    prior: Option<Prior>,
) -> PyResult<PySolver> {
    let (quantities, callbacks) = (&stated.quantities, Vec::from_iter(stated.callback.clone()));
    // A limit on an array has become one for each entry.
    let epsilons = quantities
        .bounds
        .iter()
        .filter_map(|own| procedure.epsilons.get(own.stated_at));
    procedure.epsilons = epsilons.copied().collect();
    let (in_flight, settings) = (procedure.in_flight, procedure.settings(seed)?);
    let selection = Selection::new(quantities.goal.clone(), &settings)?;
    let mut selection = selection
        .on_terms(quantities.terms.clone())?
        .with_in_flight(in_flight);
    if let Some(prior) = &prior {
        let start = || {
            prior.give(0, quantities, |rows, tests| {
                selection.resume_from(rows, tests)
            })
        };
        Callback::around(&callbacks, start)??;
    }
    let reader = reader([stated], Some(settings.confidence), prior.as_ref());
    Ok(PySolver::new(selection.with_reader(reader), callbacks))
}

#[pyclass(name = "NormalSystems", module = "simcompass._core", frozen)]
pub struct PyNormalSystems(Arc<NormalSystems>);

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
        limits: Vec<f64>,
        seeds: Vec<u64>,
    ) -> PyResult<Trials<'py>> {
        let (goal, mut settings) = (plain_goal(&limits)?, procedure.settings(0)?);
        let run = |seed| {
            settings.streams.root = seed;
            self.0.trial(&goal, &settings)
        };
        let trials: Result<Vec<_>> = py.detach(|| seeds.into_iter().map(run).collect());
        let trials = trials?;
        let selected = trials.iter().map(|t| t.selected.map_or(-1, |at| at as i64));
        Ok((
            PyArray1::from_iter(py, selected),
            PyArray1::from_iter(py, trials.iter().map(|trial| trial.replications)),
        ))
    }
}
