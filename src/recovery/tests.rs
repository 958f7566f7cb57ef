use super::*;
use crate::{Feasibility, Limit, Side};

const STREAMS: Streams = Streams {
    root: 7,
    common: true,
};

/// A leg of 20 search replications and then `tests`, each a design, a size and a mean. The
/// objective is the design, and the output is its mean plus and minus 1 in turn, limited to 0.
fn read(tests: &[(i64, u64, f64)], budget: u64) -> Option<Report> {
    let searched = [(STREAMS.search(&[9]), (9, 20, 5.0))];
    let tested = (0..).map(|test| STREAMS.fresh(0, test));
    let mut rows = Vec::new();
    for (series, (x, count, mean)) in searched.into_iter().chain(tested.zip(tests.to_vec())) {
        let outputs = |r: u64| [x as f64, mean + [1.0, -1.0][r as usize % 2]];
        rows.extend((0..count).map(|r| ([x], series.seed(r), outputs(r))));
    }
    let own = rows.iter().rev().map(|(x, seed, outputs)| Replication {
        x,
        seed: *seed,
        outputs,
    });
    let leg = Leg {
        number: 0,
        streams: STREAMS,
        budget,
        timed: false,
        confidence: Some(0.95),
        earlier: &[],
        own: &own.collect::<Vec<_>>(),
    };
    let limit = Limit {
        output: 1,
        side: Side::AtMost,
        bound: 0.0,
    };
    let goal = Goal {
        outputs: 2,
        objective: 0,
        maximize: false,
        limits: vec![limit],
    };
    recover(&Space::boxed(&[(0, 9)]).unwrap(), &goal, &leg)
}

fn verdict(tests: &[(i64, u64, f64)]) -> (i64, Feasibility) {
    let report = read(tests, 220).unwrap();
    (report.x.unwrap()[0], report.feasibility)
}

#[test]
fn a_leg_with_budget_left_is_unfinished() {
    assert_eq!(read(&[(5, 199, -1.0)], 220), None);
    assert_eq!(read(&[(5, 200, -1.0)], 220).unwrap().outputs[1].count, 200);
}

#[test]
fn a_cheaper_design_that_passes_replaces_the_one_held() {
    let confirmed = |x| (x, Feasibility::Confirmed);
    assert_eq!(verdict(&[(5, 100, -1.0), (4, 100, -0.5)]), confirmed(4));
    assert_eq!(verdict(&[(5, 100, -1.0), (4, 100, 0.5)]), confirmed(5));
}

/// With 100 replications, a mean of -0.21 passes at the larger first level but not the smaller.
#[test]
fn a_test_that_passes_at_only_one_of_its_levels_confirms_nothing() {
    let (doubtful, failed) = ((5, 100, -0.21), (6, 100, 0.5));
    assert_eq!(verdict(&[doubtful, failed]), (5, Feasibility::Estimated));
    let clear = (5, 100, -0.25);
    assert_eq!(verdict(&[clear, failed]), (5, Feasibility::Confirmed));
}
