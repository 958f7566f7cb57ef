use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};
use rand_xoshiro::Xoshiro256PlusPlus;
use simcompass::run::{Runner, solve};
use simcompass::search::{Search, Settings};
use simcompass::space::Space;
use simcompass::{Failure, Goal, Limit, Side, Simulator};

const PRICE: f64 = 2.0;
const COST: f64 = 1.2;
const DAYS: u32 = 30;

struct Stall {
    demand: Poisson<f64>,
}

impl Simulator for Stall {
    fn outputs(&self) -> usize {
        2
    }

    /// A month's profit, and the share of its days on which a customer was turned away.
    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> Result<(), Failure> {
        let order = x[0] as f64;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut profit, mut short_days) = (0.0, 0);
        for _ in 0..DAYS {
            let demand = self.demand.sample(&mut rng);
            profit += PRICE * demand.min(order) - COST * order;
            short_days += u32::from(demand > order);
        }
        y.copy_from_slice(&[profit, f64::from(short_days) / f64::from(DAYS)]);
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let stall = Stall {
        demand: Poisson::new(100.0)?,
    };
    let goal = Goal {
        outputs: stall.outputs(),
        objective: 0,
        maximize: true,
        limits: vec![Limit {
            output: 1,
            side: Side::AtMost,
            bound: 0.1,
        }],
    };
    let mut search = Search::new(Space::boxed(&[(0, 300)])?, goal, Settings::new(10_000, 1))?;
    let report = solve(&mut search, &stall, &Runner::new(2)?)?;

    let order = report.x.ok_or("no replication succeeded")?[0];
    let (profit, short) = (report.outputs[0].mean, report.outputs[1].mean);
    println!("Order {order} papers ({:?}).", report.feasibility);
    println!("A month earns {profit:.0}; {short:.3} of its days sell out.");
    Ok(())
}
