use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal};

use crate::protocol::streams::SolverRng;
use crate::search::{InFlight, Questions, Search, Settings};
use crate::space::Space;
use crate::{Feasibility, Goal, Outcomes, Report, Side, Solver, Status};

/// The least number of agents whose wait, 24 / agents, is within each of `bounds`.
fn study(bounds: &[f64], budget: u64, questions: Questions) -> Search {
    planning_ahead(bounds, budget, questions, 0)
}

fn planning_ahead(bounds: &[f64], budget: u64, questions: Questions, in_flight: u64) -> Search {
    let search = |&bound: &f64| {
        let goal = Goal::limited(Side::AtMost, &[bound]);
        Search::new(
            Space::boxed(&[(1, 30)]).unwrap(),
            goal,
            Settings::new(budget, 1),
        )
        .unwrap()
        .with_in_flight(InFlight::AtMost(in_flight))
    };
    Search::together(bounds.iter().map(search).collect(), questions).unwrap()
}

/// The report, and the replications that were run. `before` comes ahead of each batch.
fn finish(mut study: Search, mut before: impl FnMut(&mut Search)) -> (Report, u64) {
    let (levels, mut spent) = (study.outputs() / 2, 0);
    loop {
        before(&mut study);
        let Some(batch) = study.ask().unwrap() else {
            return (study.report(), spent);
        };
        let mut outcomes = Outcomes::default();
        for request in &batch.requests {
            let agents = batch.designs[request.design][0] as f64;
            let luck: f64 = StandardNormal.sample(&mut SolverRng::seed_from_u64(request.seed));
            outcomes
                .values
                .extend([agents, 24.0 / agents + 0.2 * luck].repeat(levels));
            outcomes.status.push(Status::Done);
        }
        spent += batch.requests.len() as u64;
        study.tell(&outcomes).unwrap();
    }
}

fn with_baseline() -> Questions {
    Questions {
        baseline: Some(vec![40]),
        tolerance: None,
        is_nested: true,
    }
}

#[test]
fn each_level_is_confirmed_and_set_beside_the_baseline() {
    let (first, spent) = finish(study(&[2.1, 3.2, 5.0], 1500, with_baseline()), |_| {});
    assert_eq!(first.replications, spent);
    for (report, agents) in [&first]
        .into_iter()
        .chain(&first.other_levels)
        .zip([12, 8, 5])
    {
        assert_eq!(
            (&report.x, report.feasibility),
            (&Some(vec![agents]), Feasibility::Confirmed)
        );
        let wait = report.baseline.as_ref().unwrap().differences[1].mean;
        assert!((wait - (24.0 / agents as f64 - 0.6)).abs() < 1e-9);
    }
}

#[test]
fn no_budget_or_cap_is_exceeded() {
    for (budget, tolerance) in (0..12).map(|k| (40 + 37 * k, (k % 2 == 0).then_some(0.5))) {
        let bounds = &[2.1, 3.2, 5.0][..if tolerance.is_some() { 1 } else { 3 }];
        let questions = Questions {
            tolerance,
            ..with_baseline()
        };
        assert!(finish(study(bounds, budget, questions.clone()), |_| {}).1 <= budget);
        let capped = finish(study(bounds, 100_000, questions), |own| {
            own.cap_budget(budget)
        });
        assert!(
            capped.1 <= budget && capped.0.baseline.is_some(),
            "{budget}"
        );
    }
}

#[test]
fn halting_the_planning_changes_nothing() {
    let questions = Questions {
        tolerance: Some(0.5),
        ..with_baseline()
    };
    let run = |halt_at: Option<u32>| {
        let halting = |own: &mut Search| {
            let calls = std::cell::Cell::new(0);
            own.prepare(&|| Some(calls.replace(calls.get() + 1)) >= halt_at && halt_at.is_some());
        };
        format!(
            "{:?}",
            finish(study(&[2.1], 20_000, questions.clone()), halting)
        )
    };
    assert!(run(None).contains("is_confirmed: true"));
    for halt_at in [0, 30, 700] {
        assert_eq!(run(Some(halt_at)), run(None));
    }
}

/// As under a time limit: the budget moves, and now and then what is under way is given up.
#[test]
fn with_requests_in_flight_it_ends_within_its_budget_whatever_is_cut() {
    for seed in 0..60 {
        let mut rng = SolverRng::seed_from_u64(seed);
        let (bounds, tolerance) =
            [(&[2.0][..], None), (&[2.0], Some(1.0)), (&[2.0, 3.0], None)][seed as usize % 3];
        let questions = Questions {
            tolerance,
            ..with_baseline()
        };
        let mut study = planning_ahead(bounds, 900, questions, rng.random_range(1..200));
        let (mut untold, mut spent) = (Vec::new(), 0);
        for step in 0.. {
            assert!(step < 2000, "seed {seed} does not end");
            if rng.random_bool(0.1) {
                study.cap_budget(rng.random_range(300..1000));
            }
            study.prepare(&|| false);
            let due = study.due();
            if due == 0 {
                let Some(batch) = study.ask().unwrap() else {
                    break;
                };
                untold.extend(
                    batch
                        .requests
                        .iter()
                        .map(|r| batch.designs[r.design][0] as f64),
                );
                continue;
            }
            let is_cut = rng.random_bool(0.08);
            let mut outcomes = Outcomes::default();
            for agents in untold.drain(..if is_cut { untold.len() } else { due }) {
                let is_run = !is_cut || rng.random();
                let wait = 24.0 / agents + rng.random_range(-0.3..0.3);
                outcomes.values.extend([agents, wait].repeat(bounds.len()));
                outcomes
                    .status
                    .push(if is_run { Status::Done } else { Status::NotRun });
                spent += u64::from(is_run);
            }
            study.tell(&outcomes).unwrap();
        }
        assert!(untold.is_empty() && spent <= 900, "seed {seed}");
        assert_eq!(study.report().replications, spent, "seed {seed}");
    }
}
