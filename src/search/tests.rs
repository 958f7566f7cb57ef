use std::collections::HashSet;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::*;
use crate::protocol::reruns::LEAST_BUDGET;
use crate::protocol::streams::{Block, SolverRng, Streams};
use crate::{Feasibility, Side};
use crate::{Outcomes, Purpose, Solver, Status};

type Stored = (Vec<i64>, u64, Vec<f64>);

fn goal() -> Goal {
    Goal::limited(Side::AtLeast, &[30.5])
}

/// The least of a^2 + 2 b^2 with a + b >= 31 is at (21, 10).
fn bowl(x: &[i64], seed: u64) -> Vec<f64> {
    let mut rng = SolverRng::seed_from_u64(seed);
    let mut noise = || rng.sample::<f64, _>(StandardNormal);
    vec![
        (x[0].pow(2) + 2 * x[1].pow(2)) as f64 + 5.0 * noise(),
        (x[0] + x[1]) as f64 + noise(),
    ]
}

fn search(settings: Settings) -> Search {
    Search::new(Space::boxed(&[(0, 60), (0, 60)]).unwrap(), goal(), settings).unwrap()
}

/// Runs up to `batches` batches, and returns their replications.
fn drive(
    search: &mut Search,
    batches: usize,
    simulate: impl Fn(&[i64], u64) -> Vec<f64>,
) -> Vec<Stored> {
    let mut stored = Vec::new();
    for _ in 0..batches {
        let Some(batch) = search.ask().unwrap() else {
            break;
        };
        let mut outcomes = Outcomes::default();
        for request in batch.requests {
            let x = &batch.designs[request.design];
            let outputs = simulate(x, request.seed);
            outcomes.values.extend(&outputs);
            outcomes.status.push(Status::Done);
            stored.push((x.clone(), request.seed, outputs));
        }
        search.tell(&outcomes).unwrap();
    }
    stored
}

fn methods() -> [Method; 3] {
    let equal = Compass {
        allocation: Allocation::Equal,
        ..Compass::default()
    };
    [
        Method::Guided(Guided::default()),
        Method::Compass(Compass::default()),
        Method::Compass(equal),
    ]
}

#[test]
fn the_default_method_confirms_the_optimum() {
    for seed in 0..10 {
        let mut search = search(Settings::new(1000, seed));
        drive(&mut search, usize::MAX, bowl);
        let report = search.report();
        assert_eq!(
            (report.x, report.feasibility),
            (Some(vec![21, 10]), Feasibility::Confirmed)
        );
    }
}

fn reruns(search: &Search) -> u64 {
    let data = &search.table.levels[0].state.data;
    data.spent - data.designs().map(|own| own.attempts()).sum::<u64>()
}

#[test]
fn every_budget_is_spent_and_only_the_repeats_are_asked_for_twice() {
    for method in methods() {
        for budget in (MIN_BUDGET..40).chain([99, 1001, 4097]) {
            let mut search = search(Settings {
                method,
                ..Settings::new(budget, budget)
            });
            let stored = drive(&mut search, usize::MAX, bowl);
            let distinct: HashSet<_> = stored.iter().map(|(x, seed, _)| (x, seed)).collect();
            let repeats = reruns(&search);
            assert_eq!(
                (stored.len() as u64, distinct.len() as u64 + repeats),
                (budget, budget)
            );
            assert_eq!(repeats, if budget < LEAST_BUDGET { 0 } else { 2 });
            let report = search.report();
            assert!(report.fresh || report.feasibility == Feasibility::Estimated);
        }
    }
}

#[test]
fn the_answer_is_reported_from_streams_that_no_other_design_had() {
    for method in methods() {
        let mut search = search(Settings {
            method,
            ..Settings::new(600, 3)
        });
        let stored = drive(&mut search, usize::MAX, bowl);
        let (report, series) = (
            search.report(),
            search.table.levels[0].state.settings.streams.search(&[]),
        );
        let streams = (0..100).flat_map(|k| (Block::of_round(0, k).first_stream()..).take(600));
        let searched: HashSet<u64> = streams.map(|stream| series.seed(stream)).collect();
        let at_answer = stored
            .iter()
            .filter(|(x, seed, _)| Some(x) == report.x.as_ref() && !searched.contains(seed));
        let costs: Vec<f64> = at_answer.map(|(_, _, outputs)| outputs[0]).collect();
        assert_eq!(costs.len() as u64, report.outputs[0].count);
        assert!(
            (costs.iter().sum::<f64>() / costs.len() as f64 - report.outputs[0].mean).abs() < 1e-9
        );
    }
}

#[test]
fn a_second_leg_keeps_all_that_is_stored_and_repeats_none_of_it() {
    for method in methods() {
        let stored = drive(
            &mut search(Settings {
                method,
                ..Settings::new(300, 5)
            }),
            usize::MAX,
            bowl,
        );
        // Every seventh replication was lost.
        let kept: Vec<_> = stored
            .iter()
            .enumerate()
            .filter(|(i, _)| i % 7 > 0)
            .map(|pair| pair.1)
            .collect();
        let observations: Vec<_> = kept
            .iter()
            .map(|(x, seed, outputs)| Observation {
                x,
                seed: *seed,
                outputs,
            })
            .collect();
        for leg in [0, 1] {
            let mut second = search(Settings {
                method,
                leg,
                ..Settings::new(900, 5)
            });
            second.resume_from(&observations, &[]).unwrap();
            let more = drive(&mut second, usize::MAX, bowl);
            let all = kept.iter().copied().chain(&more);
            let distinct: HashSet<_> = all.map(|(x, seed, _)| (x, seed)).collect();
            let repeats = reruns(&second);
            assert_eq!(
                (
                    distinct.len() as u64 + repeats,
                    second.report().replications
                ),
                (900, 900)
            );
            assert!(repeats <= 4);
            assert_eq!(second.report().feasibility, Feasibility::Confirmed);
        }
    }
}

#[test]
fn the_tests_of_a_leg_give_its_verdict_to_the_next_whatever_of_them_was_lost() {
    for (seed, lost) in (0..8).zip([0, 1, 30, 90].into_iter().cycle()) {
        let mut first = search(Settings::new(1000, seed));
        let stored = drive(&mut first, usize::MAX, bowl);
        // Every other one of the last replications.
        let is_kept = |&(at, _): &(usize, _)| at % 2 == 0 || at < 1000 - 2 * lost;
        let kept = stored.iter().enumerate().filter(is_kept).map(|pair| pair.1);
        let kept: Vec<_> = kept
            .map(|(x, seed, outputs)| Observation {
                x,
                seed: *seed,
                outputs,
            })
            .collect();
        let mut second = search(Settings::new(1000, seed));
        second.resume_from(&kept, &first.tests()).unwrap();
        assert_eq!(drive(&mut second, usize::MAX, bowl).len(), lost);
        let [first, second] = [first, second].map(|own| own.report());
        assert_eq!(first.feasibility, Feasibility::Confirmed);
        assert_eq!((first.x, first.feasibility), (second.x, second.feasibility));
        for (a, b) in first.outputs.iter().zip(second.outputs) {
            assert!(a.count == b.count && (a.interval.1 - b.interval.1).abs() < 1e-9);
        }
    }
}

#[test]
fn a_lower_cap_still_leaves_room_to_confirm() {
    let mut search = search(Settings::new(20_000, 2));
    let spent = drive(&mut search, 3, bowl).len() as u64;
    search.cap_budget(3 * spent);
    drive(&mut search, usize::MAX, bowl);
    let report = search.report();
    assert_eq!(
        (report.replications, report.feasibility),
        (3 * spent, Feasibility::Confirmed)
    );
}

#[test]
fn ground_where_the_simulator_fails_is_never_the_answer() {
    let fragile = |x: &[i64], seed| {
        if x[1] < 14 {
            vec![f64::NAN; 2]
        } else {
            bowl(x, seed)
        }
    };
    let mut search = search(Settings::new(2000, 1));
    drive(&mut search, usize::MAX, fragile);
    assert_eq!(search.report().x, Some(vec![17, 14]));
}

#[test]
fn outputs_at_the_ends_of_double_precision_end_the_run_in_order() {
    for method in methods() {
        for scale in [0.0, 1e-300, 1e160, 1e304] {
            let mut search = search(Settings {
                method,
                ..Settings::new(300, 1)
            });
            drive(&mut search, usize::MAX, |x, seed| {
                bowl(x, seed).iter().map(|y| y * scale).collect()
            });
            assert_eq!(search.report().replications, 300);
        }
    }
}

#[test]
fn planning_that_is_halted_at_any_step_and_taken_up_again_changes_nothing() {
    let (mut plain, mut halted) = (search(Settings::new(300, 4)), search(Settings::new(300, 4)));
    let mut halts = 0;
    loop {
        for patience in (0..).map(|power| 5u64.pow(power)) {
            let steps = std::cell::Cell::new(0);
            if halted.prepare(&|| steps.replace(steps.get() + 1) >= patience) {
                break;
            }
            halts += 1;
        }
        if drive(&mut halted, 1, bowl).is_empty() {
            break;
        }
    }
    drive(&mut plain, usize::MAX, bowl);
    assert!(halts > 30);
    assert_eq!(
        format!("{:?}", (halted.report(), halted.trace())),
        format!("{:?}", (plain.report(), plain.trace()))
    );
}

#[test]
fn each_round_shares_streams_that_no_other_round_has_unless_told_not_to() {
    for common in [true, false] {
        let mut search = search(Settings {
            streams: Streams { root: 1, common },
            ..Settings::new(1000, 1)
        });
        let mut earlier = HashSet::new();
        for _ in 0..8 {
            let before = reruns(&search);
            let round = drive(&mut search, 1, bowl);
            let repeats = (reruns(&search) - before) as usize;
            let seeds: HashSet<u64> = round.iter().map(|stored| stored.1).collect();
            assert_eq!(seeds.intersection(&earlier).count(), repeats);
            assert!(round.len().is_multiple_of(32));
            assert_eq!(seeds.len() < round.len(), common);
            earlier.extend(seeds);
        }
    }
}

#[test]
fn a_test_that_lacks_one_replication_confirms_nothing() {
    for is_cut in [false, true] {
        let space = Space::boxed(&[(40, 40), (40, 40)]).unwrap();
        let mut search = Search::new(space, goal(), Settings::new(250, 1)).unwrap();
        let mut tested = 0;
        while let Some(batch) = search.ask().unwrap() {
            let rows = batch.requests.iter().map(|r| bowl(&[40, 40], r.seed));
            let mut outcomes = Outcomes {
                values: rows.flatten().collect(),
                status: vec![Status::Done; batch.requests.len()],
            };
            tested += batch.requests.len() as u64 * u64::from(search.purpose() == Purpose::Test);
            let is_last = search
                .tests()
                .last()
                .is_some_and(|test| test.size == tested);
            if is_cut && is_last {
                outcomes.status[0] = Status::NotRun;
            }
            search.tell(&outcomes).unwrap();
            if is_last {
                break;
            }
        }
        assert_eq!(
            search.report().feasibility == Feasibility::Confirmed,
            !is_cut
        );
    }
}

#[test]
fn asking_and_telling_out_of_turn_is_refused() {
    let mut search = search(Settings::new(100, 1));
    assert!(search.tell(&Outcomes::default()).is_err());
    let batch = search.ask().unwrap().unwrap();
    assert!(search.ask().is_err());
    assert!(
        search
            .tell(&Outcomes::not_run(batch.requests.len() + 1, 2))
            .is_err()
    );
    assert!(
        search
            .tell(&Outcomes::not_run(batch.requests.len(), 2))
            .is_ok()
    );
}
