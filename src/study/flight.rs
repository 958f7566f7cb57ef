//! A study's requests that are under way, and who takes their outcomes.

use std::collections::VecDeque;

use super::{Step, Study};
use crate::protocol::solver::Row;
use crate::{Batch, Request};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Asker {
    Search(usize),
    CleanUp,
    /// The baseline's first replication, which a search takes as any other.
    TryOut,
    /// The answers stay as they are, so no search sees the baseline's replications.
    Baseline,
}

/// A batch, from its first request that has no outcome yet.
#[derive(Clone)]
pub struct Sent {
    asker: Asker,
    designs: Vec<Vec<i64>>,
    /// Each request, with its search stream if it is on one.
    requests: VecDeque<(Request, Option<u64>)>,
}

impl Study {
    pub(super) fn running(&self) -> usize {
        self.sent.iter().map(|sent| sent.requests.len()).sum()
    }

    /// Has every search allow for `batch` until its outcomes come.
    pub(super) fn send(&mut self, batch: &Batch, asker: Asker) {
        let count = batch.requests.len();
        let streams: Vec<_> = match (asker, &self.step) {
            (Asker::Search(level), _) => self.searches[level].last_streams(count),
            (_, Step::CleaningUp(clean_up)) => (0..count)
                .map(|at| Some(clean_up.first_stream + (at / batch.designs.len()) as u64))
                .collect(),
            _ => vec![None; count],
        };
        for (level, search) in self.searches.iter_mut().enumerate() {
            match asker {
                Asker::Search(own) if own == level => {}
                Asker::Baseline => search.expect_elsewhere(count),
                _ => search.expect(batch, &streams),
            }
        }
        self.sent.push_back(Sent {
            asker,
            designs: batch.designs.clone(),
            requests: batch.requests.iter().copied().zip(streams).collect(),
        });
    }

    /// Takes the outcomes of the oldest requests, in `rows` as each search reads them.
    pub(super) fn receive(&mut self, rows: &[Vec<Row>]) {
        let (mut first, mut news) = (0, vec![None; rows.len()]);
        while first < rows[0].len()
            && let Some(mut sent) = self.sent.pop_front()
        {
            let count = sent.requests.len().min(rows[0].len() - first);
            let rows: Vec<&[Row]> = rows.iter().map(|own| &own[first..first + count]).collect();
            self.hand_round(&sent, &rows, &mut news);
            sent.requests.drain(..count);
            if !sent.requests.is_empty() {
                self.sent.push_front(sent);
            }
            first += count;
        }
        for (search, news) in self.searches.iter_mut().zip(news) {
            news.inspect(|&has_news| search.review(has_news));
        }
    }

    fn hand_round(&mut self, sent: &Sent, rows: &[&[Row]], news: &mut [Option<bool>]) {
        for (level, (search, &rows)) in self.searches.iter_mut().zip(rows).enumerate() {
            match sent.asker {
                Asker::Search(own) if own == level => {
                    *news[level].get_or_insert_default() |= search.receive(rows)
                }
                Asker::Baseline => {
                    rows.iter().for_each(|row| search.pass_over(row.is_some()));
                    if let Some(comparison) = &mut self.comparison {
                        comparison.observe(level, search.state(), rows);
                    }
                }
                _ => {
                    for (&(request, stream), &row) in sent.requests.iter().zip(rows) {
                        search.absorb(&sent.designs[request.design], (stream, request.seed), row);
                    }
                }
            }
        }
        match (sent.asker, &mut self.step) {
            (Asker::Baseline, _) => {
                self.other_failures +=
                    rows[0].iter().filter(|&&row| row == Some(None)).count() as u64;
            }
            (_, Step::CleaningUp(clean_up)) => clean_up.observe(self.searches[0].state(), rows[0]),
            _ => {}
        }
    }
}
