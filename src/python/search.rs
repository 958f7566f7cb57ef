//! Searches, and the allocation rule.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::convert::{Callback, Rows, guarded, plain_goal};
use super::prior::{Prior, reader};
use super::quantities::PyQuantities;
use super::solver::PySolver;
use super::space::PySpace;
use crate::compass::allocation;
use crate::protocol::streams::Streams;
use crate::search::{
    Allocation, Compass, Earlier, Guided, InFlight, Method, Questions, Search, Settings,
};
use crate::{Error, Result};

/// The fields of `simcompass.Guided` or `simcompass.Compass`.
#[derive(FromPyObject)]
pub enum MethodOptions {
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
pub fn check_method(method: MethodOptions) -> PyResult<()> {
    Ok(Method::from(method).validate()?)
}

/// An earlier run's replications. A round below zero is none.
#[derive(FromPyObject)]
struct Source<'py> {
    x: PyReadonlyArray2<'py, i64>,
    values: PyReadonlyArray2<'py, f64>,
    seeds: Option<PyReadonlyArray1<'py, u64>>,
    rounds: PyReadonlyArray1<'py, i64>,
}

/// What one search is asked, and what it starts from.
#[derive(FromPyObject)]
pub struct Level<'py> {
    space: PyRef<'py, PySpace>,
    quantities: PyRef<'py, PyQuantities>,
    sources: Vec<Source<'py>>,
}

impl Level<'_> {
    fn search(&self, number: usize, settings: Settings, prior: Option<&Prior>) -> Result<Search> {
        let quantities = &self.quantities.quantities;
        let mut search = Search::on_columns(self.space.space.clone(), quantities, settings)?;
        if let Some(prior) = prior {
            prior.give(number, quantities, |rows, tests| {
                search.resume_from(rows, tests)
            })?;
        }
        let sources = self.sources.iter().map(|source| {
            let (x, stored) = (Rows::of(&source.x), Rows::of(&source.values));
            let rounds = source.rounds.as_array().into_iter().enumerate();
            rounds.map_while(move |(at, &round)| {
                let mut outputs = Vec::new();
                quantities
                    .derive(x.row(at), stored.row(at), &mut outputs)
                    .ok()?;
                let seed = source
                    .seeds
                    .as_ref()
                    .and_then(|seeds| seeds.get(at).copied());
                Some(Earlier {
                    x: x.row(at).to_vec(),
                    outputs,
                    seed,
                    round: round.try_into().ok(),
                })
            })
        });
        if !self.sources.is_empty() {
            search.inform(sources)?;
        }
        Ok(search)
    }
}

/// The `Plan` of `_driver/searching.py`.
#[derive(FromPyObject)]
pub struct Plan {
    method: MethodOptions,
    budget: u64,
    confidence: Option<f64>,
    in_flight: Option<u64>,
    baseline: Option<Vec<i64>>,
    tolerance: Option<f64>,
    is_nested: bool,
}

/// `streams` is the seed, whether streams are shared, and the leg.
#[pyfunction]
pub fn make_search(
    plan: Plan,
    levels: Vec<Level>,
    streams: (u64, bool, u32),
    prior: Option<Prior>,
) -> PyResult<PySolver> {
    let Plan {
        method,
        budget,
        confidence,
        in_flight,
        baseline,
        tolerance,
        is_nested,
    } = plan;
    let (method, (root, common, leg)) = (method.into(), streams);
    let settings = Settings {
        budget,
        method,
        confidence,
        streams: Streams { root, common },
        leg,
    };
    let own = |level: &Level| {
        [
            &level.space.callbacks[..],
            level.quantities.callback.as_slice(),
        ]
        .concat()
    };
    let callbacks: Vec<Callback> = levels.iter().flat_map(own).collect();
    let search = Callback::around(&callbacks, || {
        let each = levels
            .iter()
            .enumerate()
            .map(|(at, own)| own.search(at, settings, prior.as_ref()));
        Search::together(
            each.collect::<Result<_>>()?,
            Questions {
                baseline,
                tolerance,
                is_nested,
            },
        )
    })??;
    let search = search
        .with_in_flight(in_flight.map_or(InFlight::Usual, InFlight::AtMost))
        .with_reader(reader(
            levels.iter().map(|own| &*own.quantities),
            confidence,
            prior.as_ref(),
        ));
    Ok(PySolver::new(search, callbacks))
}

/// Equation 2, for a row of means and standard deviations for each design.
#[pyfunction]
pub fn allocate<'py>(
    means: PyReadonlyArray2<'py, f64>,
    stds: PyReadonlyArray2<'py, f64>,
    limits: Vec<f64>,
    best_share: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let samples: Vec<(f64, f64)> = means
        .as_array()
        .iter()
        .copied()
        .zip(stds.as_array().iter().copied())
        .collect();
    let goal = plain_goal(&limits)?;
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
