//! The inventory kernel on one thread: `cargo bench --bench kernel`.
//! An element is one period of one design.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};

use simcompass::models::inventory::{Inventory, Parameters, Policy, instruction_sets};

fn measure(criterion: &mut Criterion, name: &str, model: &Inventory) {
    let periods = model.parameters().periods;
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(periods));
    group.bench_function("draws", |timer| timer.iter(|| model.sample_mean_demand(1)));
    for designs in [1, 16] {
        let policy = |step| Policy::new(1046.0, 55.0 + step as f64);
        let policies: Vec<_> = (0..designs).map(policy).collect();
        group.throughput(Throughput::Elements(periods * designs));
        group.bench_function(BenchmarkId::new("designs", designs), |timer| {
            timer.iter(|| model.replicate(&policies, 1));
        });
    }
    group.finish();
}

fn main() -> simcompass::Result<()> {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .nresamples(10_000)
        .configure_from_args();
    for (name, arch) in instruction_sets() {
        measure(&mut criterion, name, &Inventory::default().with_arch(arch));
    }
    let slow_supplier = Parameters {
        mean_lead_time: 300.0,
        ..Default::default()
    };
    measure(
        &mut criterion,
        "lead time 300",
        &Inventory::new(slow_supplier)?,
    );
    criterion.final_summary();
    Ok(())
}
