//! The checks on a simulator: that its replications are independent, and that it has not changed.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::Randomness;
use crate::claim::Independence;
use crate::protocol::streams::SolverRng;
use crate::stats::shift::{self, Stratum};
use rand::SeedableRng;

#[pyclass(name = "Independence", module = "simcompass._core")]
#[derive(Default)]
pub struct PyIndependence(Independence);

#[pymethods]
impl PyIndependence {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Row i is of `designs[index[i]]`. Only the `columns` are read, in the rows where one is finite.
    fn observe(
        &mut self,
        requests: super::native::Requests,
        workers: PyReadonlyArray1<u32>,
        values: PyReadonlyArray2<f64>,
        columns: Vec<usize>,
    ) -> PyResult<()> {
        let (designs, index, seeds) = requests;
        let (designs, values) = (designs.as_array(), values.as_array());
        let (index, seeds, workers) = (index.as_array(), seeds.as_array(), workers.as_array());
        super::guarded(|| {
            let (mut x, mut outputs) = (Vec::new(), Vec::new());
            for (at, row) in values.outer_iter().enumerate() {
                outputs.clear();
                outputs.extend(columns.iter().map(|&column| row[column]));
                if outputs.iter().any(|y| y.is_finite()) {
                    x.clear();
                    x.extend(designs.row(index[at] as usize));
                    self.0.observe(&x, seeds[at], workers[at], &outputs);
                }
            }
        })
    }

    fn telling(&self) -> Option<(Vec<i64>, u64)> {
        self.0.telling.get().cloned()
    }

    /// "unrepeatable", "leaking", or `None` if the outputs add nothing to what was `seen`.
    fn judge(&self, seen: Randomness, fixed: Vec<usize>) -> PyResult<Option<&'static str>> {
        Ok(match super::guarded(|| self.0.judge(seen, &fixed))? {
            Randomness::Unrepeatable => Some("unrepeatable"),
            Randomness::Leaking => Some("leaking"),
            _ => None,
        })
    }
}

/// Whether an output has moved, given its new and its old values at each of some designs. `outputs`
/// is how many are tested.
#[pyfunction]
pub fn has_shifted(designs: Vec<(Vec<f64>, Vec<f64>)>, outputs: usize) -> PyResult<bool> {
    super::guarded(|| {
        let strata = designs
            .iter()
            .filter_map(|(now, then)| Stratum::new(now, then, true));
        let mut rng = SolverRng::seed_from_u64(0);
        shift::is_shifted(&strata.collect::<Vec<_>>(), outputs, &mut rng)
    })
}
