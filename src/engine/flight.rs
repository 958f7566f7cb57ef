//! The requests that a solver has made, with their outcomes as those come, until it is told them.
//!
//! A solver is told only the outcomes that it says are due, however many have come. So its requests
//! never depend on which replication finished first. A *ticket* is a request's number in the whole run.

use std::collections::VecDeque;

use super::Replay;
use crate::claim::Independence;
use crate::problem::quantities::has_succeeded;
use crate::{Batch, Error, Outcomes, Purpose, Request, Result, Solver, Status};

#[derive(Debug, Clone, Copy)]
struct Sent {
    /// Counted from the flight's first design ever.
    design: usize,
    seed: u64,
    purpose: Purpose,
    /// The process that ran it, or 0.
    worker: u32,
}

/// One thing that a solver was made to do.
#[derive(Debug, Clone)]
enum Move {
    Cap(u64),
    Ask(Option<Batch>),
    Tell(Vec<Status>),
}

#[derive(Debug, Clone, Default)]
pub struct Flight {
    /// The oldest request's ticket, and the number of the oldest design.
    pub first: usize,
    first_design: usize,
    designs: VecDeque<Vec<i64>>,
    sent: Vec<Sent>,
    outcomes: Outcomes,
    width: usize,
    /// How many of the oldest the solver is waiting for.
    pub due: usize,
    pub replay: Replay,
    /// It sees the `watched` numbers of all that is told. They are unknown until the first success.
    pub independence: Independence,
    watched: Option<Vec<usize>>,
    /// All that the solver has done until then.
    moves: Vec<Move>,
}

/// Lets `solver` plan, and gives its next batch unless it has ended or must wait.
fn next_batch(solver: &mut dyn Solver) -> Result<Option<Batch>> {
    solver.prepare(&|| false);
    if solver.due() > 0 {
        Ok(None)
    } else {
        solver.ask()
    }
}

impl Flight {
    /// For replications of `width` numbers, with tickets from `first`.
    pub fn new(first: usize, width: usize, watched: Option<Vec<usize>>, replay: Replay) -> Self {
        Self {
            first,
            width,
            watched,
            replay,
            ..Self::default()
        }
    }

    pub fn len(&self) -> usize {
        self.sent.len()
    }

    pub fn statuses(&self) -> &[Status] {
        &self.outcomes.status
    }

    pub fn is_served(&self) -> bool {
        !self.statuses()[..self.due].contains(&Status::NotRun)
    }

    /// The design, the seed and the purpose of a request.
    pub fn request(&self, ticket: usize) -> (&[i64], u64, Purpose) {
        let sent = self.sent[ticket - self.first];
        (
            &self.designs[sent.design - self.first_design],
            sent.seed,
            sent.purpose,
        )
    }

    /// Some of its requests, with only their own designs.
    pub fn batch(&self, tickets: impl Iterator<Item = usize>) -> Batch {
        let (mut numbers, mut designs) = (vec![None; self.designs.len()], Vec::new());
        let request = |ticket: usize| {
            let Sent { design, seed, .. } = self.sent[ticket - self.first];
            let design = *numbers[design - self.first_design].get_or_insert_with(|| {
                designs.push(self.designs[design - self.first_design].clone());
                designs.len() - 1
            });
            Request { design, seed }
        };
        let requests = tickets.map(request).collect();
        Batch { designs, requests }
    }

    pub fn cap_budget(&mut self, solver: &mut dyn Solver, replications: u64) {
        self.note(|| Move::Cap(replications));
        solver.cap_budget(replications);
    }

    /// Adds the solver's next batch, if it has one. If it has none and nothing is due, it has ended.
    /// Gives the tickets that the replay answers, each with its row.
    pub fn ask(&mut self, solver: &mut dyn Solver) -> Result<Vec<(usize, usize)>> {
        let batch = next_batch(solver)?;
        self.note(|| Move::Ask(batch.clone()));
        self.due = solver.due();
        let (Batch { designs, requests }, purpose) = (batch.unwrap_or_default(), solver.purpose());
        let mut stored = Vec::new();
        for Request { design, seed } in requests {
            if !self.replay.is_empty() {
                stored.extend(
                    self.replay
                        .take(&designs[design], seed)
                        .map(|row| (self.first + self.len(), row)),
                );
            }
            let design = self.first_design + self.designs.len() + design;
            self.sent.push(Sent {
                design,
                seed,
                purpose,
                worker: 0,
            });
        }
        self.designs.extend(designs);
        self.outcomes.status.resize(self.len(), Status::NotRun);
        self.outcomes
            .values
            .resize(self.len() * self.width, f64::NAN);
        Ok(stored)
    }

    /// Takes in a replication's numbers, of which none is finite if it failed.
    pub fn settle(&mut self, ticket: usize, stored: &[f64], worker: u32) {
        let (at, has_succeeded) = (ticket - self.first, has_succeeded(stored));
        self.sent[at].worker = worker;
        self.outcomes.status[at] = if has_succeeded {
            Status::Done
        } else {
            Status::Failed
        };
        if has_succeeded {
            self.outcomes.values[at * self.width..][..self.width].copy_from_slice(stored);
        }
    }

    /// The outcomes of the `count` oldest, as far as they have come.
    pub fn outcomes(&self, count: usize) -> Outcomes {
        Outcomes {
            values: self.outcomes.values[..count * self.width].to_vec(),
            status: self.statuses()[..count].to_vec(),
        }
    }

    /// Tells the solver those, and gives their statuses. An error leaves all as it was.
    pub fn tell(&mut self, solver: &mut dyn Solver, count: usize) -> Result<Vec<Status>> {
        let outcomes = self.outcomes(count);
        solver.tell(&outcomes)?;
        self.note(|| Move::Tell(outcomes.status.clone()));
        let mut seen = Vec::new();
        for (sent, stored) in self
            .sent
            .drain(..count)
            .zip(outcomes.values.chunks(self.width))
        {
            seen.clear();
            seen.extend(self.watched.iter().flatten().map(|&at| stored[at]));
            if has_succeeded(&seen) {
                let x = &self.designs[sent.design - self.first_design];
                self.independence.observe(x, sent.seed, sent.worker, &seen);
            }
        }
        self.outcomes.status.drain(..count);
        self.outcomes.values.drain(..count * self.width);
        let oldest = self
            .sent
            .iter()
            .map(|sent| sent.design - self.first_design)
            .min();
        let unused = oldest.unwrap_or(self.designs.len());
        self.designs.drain(..unused);
        (self.first, self.first_design, self.due) =
            (self.first + count, self.first_design + unused, solver.due());
        Ok(outcomes.status)
    }

    /// Until the first success, requests do not depend on which output is which. So a new solver that
    /// knows the outputs can be led through the same moves, and take the old one's place.
    pub fn hand_over(&mut self, solver: &mut dyn Solver, watched: Vec<usize>) -> Result<()> {
        let width = solver.outputs();
        for step in &self.moves {
            match step {
                Move::Cap(replications) => solver.cap_budget(*replications),
                Move::Ask(batch) if next_batch(solver)? == *batch => {}
                Move::Ask(_) => {
                    return Err(Error::OutOfTurn(
                        "internal error in simcompass: requests depended on the outputs",
                    ));
                }
                Move::Tell(status) => solver.tell(&Outcomes {
                    status: status.clone(),
                    ..Outcomes::not_run(status.len(), width)
                })?,
            }
        }
        (self.width, self.watched, self.moves) = (width, Some(watched), Vec::new());
        self.outcomes.values = vec![f64::NAN; self.len() * width];
        Ok(())
    }

    fn note(&mut self, step: impl FnOnce() -> Move) {
        if self.watched.is_none() {
            self.moves.push(step());
        }
    }
}
