//! Names and numbers as people type them.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::convert::{Plain, Text};
use crate::text::{self, Comma};

/// `text` with one spelling of each accent and symbol, and single spaces.
#[pyfunction]
pub fn normalised(text: Text) -> String {
    text::normalised(&text.0)
}

/// `name` as a constraint can always spell it.
#[pyfunction]
pub fn quoted(name: Text) -> String {
    text::quoted(&name.0)
}

/// The known name that `name` is most likely a slip for, if any is close.
#[pyfunction]
pub fn nearest(name: Text, known: Vec<Text>) -> Option<String> {
    let known: Vec<&str> = known.iter().map(|own| &own.0[..]).collect();
    text::nearest(&name.0, &known).map(str::to_owned)
}

/// The same number as `decimal.Decimal` reads it. An error is words to follow the text.
#[pyfunction]
pub fn read_number(text: Text, comma: Plain<Comma>, percent: bool) -> PyResult<String> {
    let number = text::read_number(&text.0, comma.0, percent).map_err(PyValueError::new_err)?;
    Ok(format!("{}e{}", number.digits, number.exponent))
}
