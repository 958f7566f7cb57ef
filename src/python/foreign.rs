//! A user's compiled function as a simulator.

use std::collections::HashMap;
use std::ffi::c_void;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use crate::{Failure, Simulator};

pub type Function = unsafe extern "C" fn(*const i64, u64, *mut f64, *mut c_void) -> i32;

/// Spare zeroed slots after `x` and `y`. A function that reads a few variables too many, or
/// writes a few outputs too many, then harms no other memory, and the latter is reported.
const SLACK: usize = 64;
/// How many failures' reasons are kept.
const REMEMBERED: usize = 4096;

/// A NaN that no arithmetic gives.
const UNWRITTEN: u64 = 0x7ff8_0000_5343_6d70;

pub struct Foreign {
    function: Function,
    outputs: usize,
    data: usize,
    /// Kept so that a failure can be explained without running it again.
    failures: Mutex<HashMap<(Vec<i64>, u64), Failure>>,
    _owner: Py<PyAny>,
}

impl Foreign {
    /// # Safety
    /// `function` and `data` must stay valid while `owner` lives. The function must be safe to
    /// call from several threads, read no more than the design and write `outputs` numbers.
    pub unsafe fn new(function: Function, outputs: usize, data: usize, owner: Py<PyAny>) -> Self {
        Self {
            function,
            outputs,
            data,
            failures: Mutex::default(),
            _owner: owner,
        }
    }

    fn failures(&self) -> MutexGuard<'_, HashMap<(Vec<i64>, u64), Failure>> {
        self.failures.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Why a recent replication failed.
    pub fn failure(&self, x: &[i64], seed: u64) -> Option<Failure> {
        self.failures().remove(&(x.to_vec(), seed))
    }

    fn call(&self, x: &[i64], seed: u64, y: &mut [f64]) -> Result<(), Failure> {
        thread_local! {
            static BUFFERS: std::cell::Cell<(Vec<i64>, Vec<f64>)> = Default::default();
        }
        let (mut design, mut row) = BUFFERS.take();
        design.clear();
        design.extend_from_slice(x);
        design.resize(x.len() + SLACK, 0);
        row.clear();
        row.resize(self.outputs, f64::from_bits(UNWRITTEN));
        row.resize(self.outputs + SLACK, 0.0);
        let data = self.data as *mut c_void;
        // SAFETY: both buffers are longer than `new`'s contract needs, and `_owner` is alive.
        let code = unsafe { (self.function)(design.as_ptr(), seed, row.as_mut_ptr(), data) };
        y.copy_from_slice(&row[..self.outputs]);
        let overran = row[self.outputs..].iter().fold(0, |b, v| b | v.to_bits()) != 0;
        BUFFERS.set((design, row));
        match code {
            0 if overran => Err(Failure(format!(
                "the function wrote more than the {} numbers that `outputs` names",
                self.outputs
            ))),
            0 if y.iter().any(|y| y.to_bits() == UNWRITTEN) => {
                Err(Failure("the function left an output unwritten".into()))
            }
            0 => Ok(()),
            _ => Err(Failure(format!("the function returned {code}"))),
        }
    }
}

impl Simulator for Foreign {
    fn outputs(&self) -> usize {
        self.outputs
    }

    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> Result<(), Failure> {
        self.call(x, seed, y).inspect_err(|failure| {
            let mut failures = self.failures();
            if failures.len() >= REMEMBERED {
                failures.clear();
            }
            failures.insert((x.to_vec(), seed), failure.clone());
        })
    }
}
