//! The stages of a search. Each ends at once if it has nothing to do.
//!
//! One that runs after the tests needs its replications kept back in `study/budget.rs`, as the baseline's
//! are. The `Purpose` of a stage's orders says how `Level::record` counts them.

mod audit;
mod compare;
mod confirm;
mod resume;
mod rivals;
mod rounds;
#[cfg(test)]
mod tests;

use audit::Audit;
use compare::{Compare, TryOut};
use confirm::Confirm;
use resume::Resume;
use rivals::Rivals;
use rounds::Rounds;

use crate::engine::Stage;
use crate::study::Study;

pub fn all() -> Vec<Box<dyn Stage<Study>>> {
    vec![
        Box::<Resume>::default(),
        Box::<TryOut>::default(),
        Box::<Audit>::default(),
        Box::<Rounds>::default(),
        Box::<Confirm>::default(),
        Box::<Rivals>::default(),
        Box::new(Compare),
    ]
}
