use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::queue::Queue;
use super::{Pool, Rules, Runner, solve};
use crate::problem::space::Space;
use crate::protocol::streams::mix;
use crate::search::{InFlight, Search, Settings};
use crate::{Batch, Failure, Goal, Request, Simulator, Status};

/// A noisy bowl around 40 that fails at 0, is infinite at 1, and counts its calls.
#[derive(Default)]
struct Bowl {
    calls: AtomicUsize,
    pause: Duration,
}

impl Bowl {
    fn value(x: i64, seed: u64) -> f64 {
        (x - 40).pow(2) as f64 + mix(seed) as f64 / u64::MAX as f64
    }

    fn calls(&self) -> usize {
        self.calls.load(Ordering::Relaxed)
    }
}

impl Simulator for Bowl {
    fn outputs(&self) -> usize {
        1
    }

    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> Result<(), Failure> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(self.pause);
        y[0] = match x[0] {
            0 => return Err(Failure("no servers".into())),
            1 => f64::INFINITY,
            x => Self::value(x, seed),
        };
        Ok(())
    }
}

/// Each design on each of `streams` streams.
fn batch(designs: &[i64], streams: u64) -> Batch {
    let on_all = |design| (0..streams).map(move |seed| Request { design, seed });
    Batch {
        designs: designs.iter().map(|&x| vec![x]).collect(),
        requests: (0..designs.len()).flat_map(on_all).collect(),
    }
}

#[test]
fn each_request_gets_its_own_outcome_on_any_number_of_threads() {
    let batch = batch(&[7, 0, 1, 50], 700);
    for threads in [1, 2, 5] {
        let bowl = Bowl::default();
        let outcomes = Runner::new(threads).unwrap().run(&bowl, &batch);
        assert_eq!(bowl.calls(), batch.requests.len());
        for (at, request) in batch.requests.iter().enumerate() {
            match batch.designs[request.design][0] {
                0 | 1 => assert_eq!(outcomes.status[at], Status::Failed),
                x => assert_eq!(
                    (outcomes.status[at], outcomes.values[at]),
                    (Status::Done, Bowl::value(x, request.seed))
                ),
            }
        }
    }
}

#[test]
fn a_failure_can_end_its_batch() {
    let (bowl, batch) = (Bowl::default(), batch(&[0, 7], 500));
    let outcomes = Runner::default().stop_at_failure(true).run(&bowl, &batch);
    assert_eq!(bowl.calls(), 1);
    assert_eq!(outcomes.status[0], Status::Failed);
    assert!(outcomes.status[1..].iter().all(|&s| s == Status::NotRun));
}

#[test]
fn a_watcher_that_breaks_still_hears_of_all_that_ran() {
    for threads in [1, 3] {
        let bowl = Bowl {
            pause: Duration::from_millis(5),
            ..Bowl::default()
        };
        let mut heard = 0;
        let runner = Runner::new(threads).unwrap();
        runner.run_watched(&bowl, &batch(&[7], 10_000), |chunk| {
            heard += chunk.positions.len();
            ControlFlow::Break(())
        });
        assert_eq!(heard, bowl.calls());
        assert!((1..10_000).contains(&heard));
    }
}

#[test]
fn a_search_reports_the_same_on_any_number_of_threads() {
    let report = |threads| {
        let goal = Goal {
            outputs: 1,
            objective: 0,
            maximize: false,
            limits: vec![],
        };
        let space = Space::boxed(&[(0, 60)]).unwrap();
        let mut search = Search::new(space, goal, Settings::new(600, 3)).unwrap();
        let bowl = Bowl::default();
        let report = solve(&mut search, &bowl, &Runner::new(threads).unwrap()).unwrap();
        assert_eq!(report.x, Some(vec![40]));
        assert_eq!(report.replications, bowl.calls() as u64);
        // As text, because a design without a mean holds NaN, which equals nothing.
        format!("{report:?}")
    };
    assert_eq!(report(1), report(4));
}

#[test]
fn no_threads_are_refused() {
    assert!(Runner::new(0).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_queue_hands_out_each_request_once_with_equal_seeds_together(
        seeds in prop::collection::vec(0..12_u64, 0..200),
        unit in 1..20_usize,
        threads in 1..6_usize,
        wanted in 0..50_usize,
    ) {
        let requests: Vec<_> = seeds.iter().map(|&seed| Request { design: 0, seed }).collect();
        let queue = Queue::new(&requests, unit, threads);
        let mut handed: Vec<_> = std::iter::from_fn(|| queue.take(wanted)).flatten().copied().collect();
        prop_assert!(handed.is_sorted_by_key(|&at| seeds[at]));
        handed.sort_unstable();
        prop_assert_eq!(handed, (0..seeds.len()).collect::<Vec<_>>());
    }
}

#[test]
fn a_pool_gives_each_ticket_its_own_outcome_once() {
    let pool = Pool::new(Arc::new(Bowl::default()), 3, Rules::default()).unwrap();
    for (first, x) in [(0, 7), (1000, 50), (5000, 9)] {
        pool.post(batch(&[x], 700), (first..first + 700).collect());
    }
    let mut seen = std::collections::HashSet::new();
    loop {
        let (chunk, is_idle) = pool.collect(true);
        for (ticket, value) in chunk.positions.into_iter().zip(chunk.outcomes.values) {
            let x = [7, 50, 0, 0, 0, 9][ticket / 1000];
            assert!(seen.insert(ticket) && value == Bowl::value(x, ticket as u64 % 1000));
        }
        if is_idle {
            break;
        }
    }
    assert_eq!(seen.len(), 2100);
}

#[test]
fn solve_drives_a_search_that_plans_ahead() {
    let goal = Goal {
        outputs: 1,
        objective: 0,
        maximize: false,
        limits: vec![],
    };
    let search = Search::new(
        Space::boxed(&[(2, 99)]).unwrap(),
        goal,
        Settings::new(500, 1),
    );
    let (mut search, bowl) = (
        search.unwrap().with_in_flight(InFlight::AtMost(50)),
        Bowl::default(),
    );
    let report = solve(&mut search, &bowl, &Runner::new(2).unwrap()).unwrap();
    assert_eq!(
        (report.x, report.replications, bowl.calls()),
        (Some(vec![40]), 500, 500)
    );
}
