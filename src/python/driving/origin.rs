//! Where seeds came from.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::protocol::streams::Streams;

/// Each replication that was a test's: its row, the test's series and number, and its stream's number.
/// `streams` is the seed, whether streams are shared, and the leg.
#[pyfunction]
pub fn tested_rows(
    streams: (u64, bool, u32),
    depth: u64,
    designs: PyReadonlyArray2<i64>,
    seeds: PyReadonlyArray1<u64>,
) -> Vec<(usize, u64, u32, u64)> {
    let ((root, common, leg), designs) = (streams, designs.as_array());
    let origin = |(row, &seed): (usize, &u64)| {
        let x = designs.row(row).to_vec();
        let (series, test, stream) = Streams { root, common }.test_of(leg, depth, &x, seed)?;
        Some((row, series.0, test, stream))
    };
    seeds
        .as_array()
        .iter()
        .enumerate()
        .filter_map(origin)
        .collect()
}

/// `streams` is the seed, whether streams are shared, and the number of legs.
#[pyfunction]
pub fn is_request(streams: (u64, bool, u32), depth: u64, x: Vec<i64>, seed: u64) -> bool {
    let (root, common, legs) = streams;
    Streams { root, common }.has_request(legs, depth, &x, seed)
}
