//! The inventory model.

use std::sync::Arc;

use pyo3::prelude::*;

use super::convert::guarded;
use super::native::PyNative;
use crate::models::inventory::{Inventory, Parameters, Policy, instruction_sets, karlin};

#[pyclass(name = "Inventory", module = "simcompass._core", frozen)]
pub struct PyInventory(Inventory);

#[pymethods]
impl PyInventory {
    #[new]
    fn new(
        mean_demand: f64,
        mean_lead_time: f64,
        holding_cost: f64,
        order_cost: f64,
        unit_cost: f64,
        backlog_cost: f64,
        periods: u64,
    ) -> PyResult<Self> {
        let parameters = Parameters {
            mean_demand,
            mean_lead_time,
            holding_cost,
            order_cost,
            unit_cost,
            backlog_cost,
            periods,
        };
        Ok(Self(guarded(|| Inventory::new(parameters))??))
    }

    /// The same model on each kind of vectors that the processor has, the widest first.
    fn on_each_instruction_set(&self) -> Vec<(&'static str, Self)> {
        let on = |(name, arch)| (name, Self(self.0.clone().with_arch(arch)));
        instruction_sets().into_iter().map(on).collect()
    }

    fn native(&self) -> PyNative {
        PyNative::new(Arc::new(self.0.clone()))
    }

    /// A simulator of one real-valued policy, which ignores its design.
    fn native_at(&self, s: f64, q: f64) -> PyResult<PyNative> {
        Ok(PyNative::new(Arc::new(self.0.at(Policy::new(s, q))?)))
    }

    fn exact(&self, py: Python<'_>, s: f64, q: f64) -> PyResult<(f64, f64)> {
        let means = py.detach(|| guarded(|| self.0.exact(Policy::new(s, q))))??;
        Ok((means.cost, means.stockout_rate))
    }

    fn sample_mean_demand(&self, seed: u64) -> f64 {
        self.0.sample_mean_demand(seed)
    }

    fn bounds(&self, stockout_limit: f64) -> PyResult<[(i64, i64); 2]> {
        Ok(guarded(|| self.0.parameters().bounds(stockout_limit))??)
    }

    fn karlin_optimum(&self) -> PyResult<(f64, f64)> {
        let Policy { s, q } = guarded(|| karlin::optimum(self.0.parameters()))??;
        Ok((s, q))
    }

    fn karlin_cost(&self, s: f64, q: f64) -> PyResult<f64> {
        Ok(guarded(|| {
            karlin::cost(self.0.parameters(), Policy::new(s, q))
        })??)
    }
}
