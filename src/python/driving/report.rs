//! A report as a dict of plain values and arrays.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::matrix;
use crate::{
    DesignSummary, Doubt, Effect, Estimate, Feasibility, Grounds, Milestone, Neighbour, Report,
    Verdict,
};

fn word(feasibility: Feasibility) -> &'static str {
    match feasibility {
        Feasibility::Confirmed => "confirmed",
        Feasibility::Provisional => "provisional",
        Feasibility::Estimated => "estimated",
        Feasibility::Violated => "violated",
    }
}

fn grounds<'py>(py: Python<'py>, grounds: &Grounds) -> PyResult<Bound<'py, PyDict>> {
    let doubt = grounds.doubt.map(|doubt| match doubt {
        Doubt::FewDays => "few days",
        Doubt::NoRoom => "no room",
        Doubt::SameDay => "same day",
        Doubt::LeakedState => "leaked state",
        Doubt::Failures => "failures",
    });
    let dict = PyDict::new(py);
    dict.set_item("failure_rate", grounds.failure_rate)?;
    dict.set_item("doubt", doubt)?;
    dict.set_item("noise_free", grounds.noise_free)?;
    dict.set_item("unrepeatable", grounds.unrepeatable)?;
    dict.set_item("unseen_rate", grounds.unseen_rate)?;
    dict.set_item("headroom", grounds.headroom)?;
    dict.set_item("restarts", grounds.restarts)?;
    dict.set_item("binding", &grounds.binding)?;
    dict.set_item("attainable", &grounds.attainable)?;
    dict.set_item("survived", grounds.survived)?;
    Ok(dict)
}

pub fn milestone(py: Python<'_>, milestone: Milestone) -> PyResult<Bound<'_, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item("replications", milestone.replications)?;
    dict.set_item("x", milestone.x)?;
    dict.set_item("means", milestone.means)?;
    dict.set_item("feasible", milestone.feasible)?;
    Ok(dict)
}

fn designs<'py>(py: Python<'py>, designs: &[DesignSummary]) -> PyResult<Bound<'py, PyDict>> {
    let each = || designs.iter();
    let counts = each().map(|d| d.count as i64);
    let failures = each().map(|d| d.failures as i64);
    let feasible = each().map(|d| d.feasible);
    let dict = PyDict::new(py);
    dict.set_item("x", matrix(py, each().map(|d| &d.x))?)?;
    dict.set_item("count", PyArray1::from_iter(py, counts))?;
    dict.set_item("failures", PyArray1::from_iter(py, failures))?;
    dict.set_item("means", matrix(py, each().map(|d| &d.means))?)?;
    dict.set_item("stds", matrix(py, each().map(|d| &d.stds))?)?;
    dict.set_item("feasible", PyArray1::from_iter(py, feasible))?;
    Ok(dict)
}

fn history<'py>(py: Python<'py>, history: &[Milestone]) -> PyResult<Bound<'py, PyDict>> {
    let each = || history.iter();
    let replications = each().map(|m| m.replications as i64);
    let feasible = each().map(|m| m.feasible);
    let dict = PyDict::new(py);
    dict.set_item("replications", PyArray1::from_iter(py, replications))?;
    dict.set_item("x", matrix(py, each().map(|m| &m.x))?)?;
    dict.set_item("means", matrix(py, each().map(|m| &m.means))?)?;
    dict.set_item("feasible", PyArray1::from_iter(py, feasible))?;
    Ok(dict)
}

/// A mean, the ends of its interval, and its replications.
pub type Figures = (f64, f64, f64, u64);

pub fn estimate(e: &Estimate) -> Figures {
    (e.mean, e.interval.0, e.interval.1, e.count)
}

/// What a study adds. A key is left out where there is nothing to say.
fn add_study(dict: &Bound<'_, PyDict>, report: &Report) -> PyResult<()> {
    let py = dict.py();
    let effect = |e: &Effect| (e.mean, e.interval, e.change, e.change_interval, e.is_exact);
    let neighbour = |n: &Neighbour| {
        (
            n.x.clone(),
            n.replications,
            n.effects.iter().map(effect).collect::<Vec<_>>(),
        )
    };
    dict.set_item(
        "neighbours",
        report.neighbours.iter().map(neighbour).collect::<Vec<_>>(),
    )?;
    dict.set_item("is_x0", report.is_x0)?;
    if let Some(own) = &report.likely {
        dict.set_item("likely", (&own.x, own.objective, own.replications_needed))?;
    }
    if let Some(own) = &report.inheritance {
        dict.set_item("inheritance", (own.replications, &own.changed))?;
    }
    if let Some(own) = &report.optimality {
        dict.set_item(
            "optimality",
            (own.is_confirmed, own.ruled_out, &own.margins),
        )?;
    }
    if let Some(own) = &report.baseline {
        let baseline = to_dict(py, &own.report)?;
        baseline.set_item(
            "differences",
            own.differences.iter().map(estimate).collect::<Vec<_>>(),
        )?;
        dict.set_item("baseline", baseline)?;
    }
    if !report.other_levels.is_empty() {
        let each = report.other_levels.iter().map(|level| to_dict(py, level));
        dict.set_item("other_levels", each.collect::<PyResult<Vec<_>>>()?)?;
    }
    Ok(())
}

pub fn to_dict<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let verdict = |v: &Verdict| (word(v.feasibility), v.relaxation.map(|r| (r.bound, r.gain)));
    let outputs: Vec<_> = report.outputs.iter().map(estimate).collect();
    let verdicts: Vec<_> = report.verdicts.iter().map(verdict).collect();
    let dict = PyDict::new(py);
    dict.set_item("x", &report.x)?;
    dict.set_item("feasibility", word(report.feasibility))?;
    dict.set_item("outputs", outputs)?;
    dict.set_item("fresh", report.fresh)?;
    dict.set_item("verdicts", verdicts)?;
    let known = report.grounds.as_ref().map(|known| grounds(py, known));
    dict.set_item("grounds", known.transpose()?)?;
    dict.set_item("replications_needed", report.replications_needed)?;
    dict.set_item("converged", report.converged)?;
    dict.set_item("replications", report.replications)?;
    dict.set_item("failures", report.failures)?;
    dict.set_item("iterations", report.iterations)?;
    dict.set_item("designs", designs(py, &report.designs)?)?;
    dict.set_item("history", history(py, &report.history)?)?;
    add_study(&dict, report)?;
    Ok(dict)
}
