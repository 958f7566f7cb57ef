use std::collections::HashSet;

use super::*;
use crate::Status;
use crate::protocol::streams::mix;
use crate::threads::{Runner, solve};
use crate::{Failure, Feasibility, Side, Simulator};
use crate::{Outcomes, Report, Solver};

const TOLERANCE: f64 = 0.5;

fn goal(limits: usize) -> Goal {
    Goal::limited(Side::AtMost, &vec![0.0; limits])
}

/// AK and AK+, with no cap.
fn sequential(candidates: usize, limits: usize, seed: u64) -> [Settings; 2] {
    let tolerances = Tolerances {
        delta: TOLERANCE,
        epsilons: vec![TOLERANCE; limits],
    };
    [Method::Ak, Method::AkPlus].map(|method| Settings {
        method: method(tolerances.clone()),
        budget: None,
        ..Settings::new(candidates, 0, seed)
    })
}

fn every_method(candidates: usize, limits: usize, seed: u64) -> [Settings; 3] {
    let [ak, ak_plus] = sequential(candidates, limits, seed);
    [Settings::new(candidates, 900, seed), ak, ak_plus]
}

fn run(simulator: &dyn Simulator, goal: Goal, settings: &Settings) -> Report {
    let mut selection = Selection::new(goal, settings).unwrap();
    solve(&mut selection, simulator, &Runner::default()).unwrap()
}

/// Two outputs from a candidate's index and a seed.
struct Model<F>(F);

impl<F: Fn(i64, u64) -> [f64; 2] + Send + Sync> Simulator for Model<F> {
    fn outputs(&self) -> usize {
        2
    }

    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> std::result::Result<(), Failure> {
        y.copy_from_slice(&self.0(x[0], seed));
        Ok(())
    }
}

/// The hardest case that the promise covers: candidate 2 is best by exactly the tolerance, and
/// the cheaper ones each break one limit by exactly the tolerance.
fn slippage() -> NormalSystems {
    let t = TOLERANCE;
    let means = [
        [t, -t, -t],
        [-9.0, t, -9.0],
        [0.0, -t, -t],
        [-9.0, -9.0, t],
        [t, -t, -t],
    ];
    NormalSystems::new(means.map(Vec::from).to_vec()).unwrap()
}

#[test]
fn the_promise_holds_with_two_limits_and_is_not_wasteful() {
    let trials = 3000;
    for mut settings in sequential(5, 2, 0) {
        let wrong = (0..trials).filter(|&seed| {
            settings.streams.root = seed;
            slippage().trial(&goal(2), &settings).unwrap().selected != Some(2)
        });
        let rate = wrong.count() as f64 / trials as f64;
        let error = (0.05 * 0.95 / trials as f64).sqrt();
        assert!(0.01 < rate && rate < 0.05 + 3.0 * error, "{rate}");
    }
}

#[test]
fn a_rare_event_is_not_confirmed_away() {
    // The event's chance is 3%, so more than half of all first stages see none.
    let model = Model(|_, seed| [0.0, f64::from(mix(seed) % 100 < 3)]);
    let mut goal = goal(1);
    goal.limits[0].bound = 0.02;
    let mut settings = sequential(1, 1, 0)[1].clone();
    settings.method = Method::AkPlus(Tolerances {
        delta: 1.0,
        epsilons: vec![0.01],
    });
    let confirmed = (0..400).filter(|&seed| {
        settings.streams.root = seed;
        run(&model, goal.clone(), &settings).feasibility == Feasibility::Confirmed
    });
    assert!((confirmed.count() as f64) < 20.0 + 3.0 * 19f64.sqrt());
}

#[test]
fn looking_ahead_changes_no_decision() {
    let (mut stepwise_rounds, mut wide_rounds) = (0, 0);
    for seed in 0..100 {
        for mut settings in sequential(5, 2, seed) {
            let stepwise = run(&slippage(), goal(2), &settings);
            settings.increment = Some(100);
            let wide = run(&slippage(), goal(2), &settings);
            let winner = |report: &Report| {
                report
                    .x
                    .clone()
                    .filter(|_| report.grounds.as_ref().unwrap().survived == Some(true))
            };
            assert_eq!(winner(&wide), winner(&stepwise));
            stepwise_rounds += stepwise.iterations;
            wide_rounds += wide.iterations;
        }
    }
    assert!(5 * wide_rounds < stepwise_rounds);
}

#[test]
fn a_run_cut_short_and_carried_on_wastes_no_replication() {
    for settings in every_method(5, 2, 3) {
        let mut selection = Selection::new(goal(2), &settings).unwrap();
        let (mut stored, mut seen) = (Vec::new(), HashSet::new());
        for batches in 0.. {
            if batches == 1 {
                let rows = stored.iter();
                let rows = rows.map(|(x, seed, outputs): &(Vec<i64>, _, Vec<f64>)| Observation {
                    x,
                    seed: *seed,
                    outputs,
                });
                selection = Selection::new(goal(2), &settings).unwrap();
                selection
                    .resume_from(&rows.collect::<Vec<_>>(), &[])
                    .unwrap();
            }
            let Some(batch) = selection.ask().unwrap() else {
                break;
            };
            let mut outcomes = Runner::default().run(&slippage(), &batch);
            for (at, request) in batch.requests.iter().enumerate() {
                let candidate = batch.designs[request.design].clone();
                if at % 3 == 1 {
                    outcomes.status[at] = Status::NotRun;
                    continue;
                }
                seen.insert(request.seed);
                let row = outcomes.values[3 * at..][..3].to_vec();
                stored.push((candidate, request.seed, row));
            }
            selection.tell(&outcomes).unwrap();
        }
        let (report, unbroken) = (selection.report(), run(&slippage(), goal(2), &settings));
        assert_eq!(report.replications, stored.len() as u64);
        assert_eq!(stored.len(), seen.len() + 2, "only the reruns come twice");
        assert_eq!(report.replications, unbroken.replications);
        assert_eq!(report.x, unbroken.x);
    }
}

#[test]
fn sar_shares_the_rounds_by_equation_2() {
    // Scores of 1, 4 and 4: worse by one deviation, worse by two, and infeasible by two.
    let means = [[0.0, -9.0], [1.0, -9.0], [2.0, -9.0], [-9.0, 2.0]];
    let systems = NormalSystems::new(means.map(Vec::from).to_vec()).unwrap();
    let settings = Settings {
        method: Method::Sar(Sar {
            best_share: Some(0.4),
        }),
        n0: Some(10_000),
        ..Settings::new(4, 140_000, 0)
    };
    let report = run(&systems, goal(1), &settings);
    assert_eq!(report.replications, 140_000);
    for (design, share) in report.designs.iter().zip([0.4, 0.4, 0.1, 0.1]) {
        let given = (design.count - 10_000) as f64 / 100_000.0;
        assert!((given / share - 1.0).abs() < 0.06, "{given}, not {share}");
    }
}

#[test]
fn sar_fits_its_first_stage_to_a_lowered_budget() {
    let mut selection = Selection::new(goal(2), &Settings::new(5, 10_000_000, 0)).unwrap();
    let batch = selection.ask().unwrap().unwrap();
    selection
        .tell(&Runner::default().run(&slippage(), &batch))
        .unwrap();
    selection.cap_budget(5000);
    let lowered = solve(&mut selection, &slippage(), &Runner::default()).unwrap();
    let planned = run(&slippage(), goal(2), &Settings::new(5, 5000, 0));
    assert_eq!(lowered.designs, planned.designs);
}

#[test]
fn a_simulator_that_only_fails_ends_the_run() {
    for settings in every_method(3, 1, 0) {
        let report = run(&Model(|_, _| [f64::NAN; 2]), goal(1), &settings);
        assert_eq!((report.x, report.converged), (None, false));
        assert!(report.failures == report.replications && report.replications < 400);
    }
}

#[test]
fn calls_out_of_turn_are_refused() {
    let mut selection = Selection::new(goal(1), &Settings::new(2, 10, 0)).unwrap();
    assert!(selection.tell(&Outcomes::default()).is_err());
    let batch = selection.ask().unwrap().unwrap();
    assert!(selection.ask().is_err());
    assert!(selection.tell(&Outcomes::not_run(1, 2)).is_err());
    let outcomes = Runner::default().run(&Model(|x: i64, _| [-x as f64, 0.0]), &batch);
    selection.tell(&outcomes).unwrap();
    assert_eq!(selection.report().x, Some(vec![1]));
}
