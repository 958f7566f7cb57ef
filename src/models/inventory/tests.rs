use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pulp::Arch;
use statrs::distribution::{ChiSquared, ContinuousCDF, Discrete, Poisson};

use super::draws::{Draws, MEAN_DEMAND, demand};
use super::*;
use crate::protocol::streams::mix;

/// The portable path, and every instruction set that this processor has.
fn arches() -> Vec<Arch> {
    let sets = super::instruction_sets().into_iter();
    sets.map(|set| set.1).collect()
}

/// Each period's demand, in mean demands, and its lead time.
fn stream(model: &Inventory, seed: u64) -> Vec<(f64, usize)> {
    let (mut draws, mut all) = (Draws::new(seed), Vec::new());
    while draws.advance(
        model.arch,
        &model.lead_times,
        model.parameters.periods as usize,
    ) {
        for ((period, &demand), &due) in draws.periods.clone().zip(&draws.demands).zip(&draws.due) {
            all.push((f64::from(demand) / MEAN_DEMAND, due as usize - period - 1));
        }
    }
    all
}

/// The model as the paper states it, in floating point and with a list of orders.
fn by_the_book(model: &Inventory, Policy { s, q }: Policy, seed: u64) -> Performance {
    let p = &model.parameters;
    let mut orders: Vec<(usize, f64)> = Vec::new();
    let (mut level, mut cost, mut short, mut total) = (s + q, 0.0, 0.0, 0.0);
    for (period, (demand, lead_time)) in stream(model, seed).into_iter().enumerate() {
        let demand = demand * p.mean_demand;
        level += orders
            .extract_if(.., |order| order.0 == period)
            .map(|order| order.1)
            .sum::<f64>();
        short += demand - demand.min(level.max(0.0));
        total += demand;
        level -= demand;
        cost += p.holding_cost * level.max(0.0) + p.backlog_cost * (-level).max(0.0);
        let position = level + orders.iter().map(|order| order.1).sum::<f64>();
        if position <= s {
            cost += p.order_cost + p.unit_cost * (s + q - position);
            orders.push((period + lead_time + 1, s + q - position));
        }
    }
    Performance {
        cost: cost / p.periods as f64,
        stockout_rate: short / total,
    }
}

prop_compose! {
    fn models()(
        mean_demand in 20.0..500.0,
        mean_lead_time in prop_oneof![Just(0.0), 0.0..12.0, 12.0..700.0],
        backlog_cost in 0.0..9.0,
        periods in prop_oneof![1..1600u64, Just(1024)],
    ) -> Inventory {
        let parameters = Parameters { mean_demand, mean_lead_time, backlog_cost, periods, ..Default::default() };
        Inventory::new(parameters).unwrap()
    }
}

prop_compose! {
    fn policies()(s in -500.0..5000.0, q in prop_oneof![Just(0.0), 0.0..3000.0]) -> Policy {
        Policy::new(s, q)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_kernel_follows_the_papers_rules(model in models(), policy in policies(), seed: u64) {
        let (fast, plain) = (model.replicate(&[policy], seed)?[0], by_the_book(&model, policy, seed));
        prop_assert!((fast.cost - plain.cost).abs() < 1e-3, "{fast:?} {plain:?}");
        prop_assert!((fast.stockout_rate - plain.stockout_rate).abs() < 1e-6, "{fast:?} {plain:?}");
    }

    #[test]
    fn outputs_do_not_depend_on_batch_or_instruction_set(
        model in models(),
        policies in prop::collection::vec(policies(), 1..80),
        seed: u64,
    ) {
        let portable = model.clone().with_arch(Arch::Scalar);
        let alone = |policy: &Policy| portable.replicate(&[*policy], seed).unwrap()[0];
        let expected: Vec<_> = policies.iter().map(alone).collect();
        for arch in arches() {
            let model = model.clone().with_arch(arch);
            prop_assert_eq!(&model.replicate(&policies, seed)?, &expected);
            prop_assert_eq!(model.replicate(&policies[..1], seed)?[0], expected[0]);
        }
    }
}

#[test]
fn demands_invert_the_exponential_law() {
    let ends = (0..2000).flat_map(|bits| [bits, u32::MAX - bits]);
    for bits in ends.chain((0..200_000).map(|n| mix(n) as u32)) {
        let uniform = (f64::from(bits >> 2) + 0.5) / f64::from(1 << 30);
        let error = f64::from(demand(bits)) / MEAN_DEMAND + uniform.ln();
        assert!(error.abs() < 3e-7, "{bits}: {error}");
    }
}

fn with_lead_time(mean_lead_time: f64, periods: u64) -> Inventory {
    Inventory::new(Parameters {
        mean_lead_time,
        periods,
        ..Default::default()
    })
    .unwrap()
}

#[test]
fn lead_times_are_poisson_and_independent_of_demand() {
    const DRAWS: u64 = 400_000;
    for mean in [0.02, 1.0, 6.0, 9.0, 300.0, 10_000.0] {
        let model = with_lead_time(mean, DRAWS);
        // Each lead time is counted apart for demands below and above their median.
        let mut counts = vec![[0.0f64; 2]; model.lead_times.longest() + 1];
        for (demand, lead_time) in stream(&model, 1) {
            counts[lead_time][usize::from(demand > 2f64.ln())] += 1.0;
        }
        let law = Poisson::new(mean).unwrap();
        let (mut statistic, mut cells) = (0.0, 0.0);
        for (lead_time, halves) in counts.iter().enumerate() {
            let expected = law.pmf(lead_time as u64) * DRAWS as f64 / 2.0;
            for count in halves.iter().filter(|_| expected >= 10.0) {
                statistic += (count - expected).powi(2) / expected;
                cells += 1.0;
            }
        }
        let p_value = ChiSquared::new(cells).unwrap().sf(statistic);
        assert!(p_value > 1e-4, "mean {mean}: {p_value}");
    }
}

#[test]
fn the_largest_policies_do_not_overflow() {
    let model = with_lead_time(6.0, 2000);
    let extremes = [Policy::new(1e10, 1e10), Policy::new(-1e10, 0.0)];
    let results = model.replicate(&extremes, 0).unwrap();
    assert!((results[0].cost / 2e10 - 1.0).abs() < 1e-4);
    assert_eq!(
        [results[0].stockout_rate, results[1].stockout_rate],
        [0.0, 1.0]
    );
}

#[test]
fn a_bad_design_fails_alone() {
    let model = with_lead_time(6.0, 700);
    let designs = [vec![900, 50], vec![900, -1], vec![1000, 9], vec![900]];
    let requests: Vec<_> = (0..8)
        .map(|at| Request {
            design: at % 4,
            seed: at as u64 / 3,
        })
        .collect();
    let (mut values, mut status) = ([f64::NAN; 16], [Status::NotRun; 8]);
    model.simulate_many(&designs, &requests, &mut values, &mut status);
    assert_eq!(status[..], [Status::Done, Status::Failed].repeat(4));
    for (request, row) in requests.iter().zip(values.chunks(2)).step_by(2) {
        let mut alone = [0.0; 2];
        model
            .simulate(&designs[request.design], request.seed, &mut alone)
            .unwrap();
        assert_eq!(row, alone);
    }
}

#[test]
fn the_sample_mean_demand_is_that_of_the_stream() {
    let model = with_lead_time(6.0, 700);
    let total: f64 = stream(&model, 5).iter().map(|period| period.0).sum();
    assert!((model.sample_mean_demand(5) - 100.0 * total / 700.0).abs() < 1e-9);
}

#[test]
fn levels_at_the_edge_of_32_bits_give_the_same_outputs() {
    let model = with_lead_time(0.0, 20_001);
    let portable = model.clone().with_arch(Arch::Scalar);
    // In reach, leaving it during the run, and out of it from the start.
    for s in [12_700.0, -10_000.0, -12_550.0, -30_000.0, 12_900.0] {
        let policies: Vec<_> = (0..11).map(|q| Policy::new(s, f64::from(q))).collect();
        let expected = portable.replicate(&policies, 3).unwrap();
        for arch in arches() {
            assert_eq!(
                model
                    .clone()
                    .with_arch(arch)
                    .replicate(&policies, 3)
                    .unwrap(),
                expected
            );
        }
    }
}

#[test]
fn replications_side_by_side_are_those_run_one_by_one() {
    // The lengths end within a group, a stretch and a block. The last s leaves 32 bits on the way.
    for (lead_time, periods, s) in [
        (6.0, 3001, 1046.0),
        (0.0, 70, 50.0),
        (25.0, 1024, 3000.0),
        (0.0, 20_001, -12_550.0),
    ] {
        let model = with_lead_time(lead_time, periods);
        let run = |seed: u64| (Policy::new(s + seed as f64, 3.0 * seed as f64), seed);
        let runs: Vec<_> = (0..13).map(run).collect();
        let portable = model.clone().with_arch(Arch::Scalar);
        let alone =
            |&(policy, seed): &(Policy, u64)| portable.replicate(&[policy], seed).unwrap()[0];
        let expected: Vec<_> = runs.iter().map(alone).collect();
        for arch in arches() {
            assert_eq!(
                super::kernel::replicate_apart(&model.clone().with_arch(arch), &runs),
                expected
            );
        }
    }
}
