//! The periodic-review (s, S) inventory model of the paper's section 4.2.
//!
//! In each period the orders that are due arrive, an exponential demand is met or backlogged,
//! and what is left is charged for. If the position is then at most s, an order brings it up to
//! S = s + Q. An order of period n with Poisson lead time L arrives in period n + L + 1.
//!
//! Our scan of the paper charges an order only below s, and has the level as the position plus the orders
//! under way. By its own ordering rule and the usual definitions, we read "at or below" and "less". Its
//! stockout rate of "at least" 0.10 is read as "at most", since it calls answers above that infeasible.

mod counts;
mod draws;
mod exact;
pub mod karlin;
mod kernel;
mod lead_times;
mod narrow;
mod parameters;
#[cfg(target_arch = "x86_64")]
mod streams;
#[cfg(test)]
mod tests;
mod totals;

use pulp::Arch;

use crate::{Error, Failure, Request, Result, Simulator, Status};
use lead_times::LeadTimes;
pub use parameters::{Parameters, Policy};

/// What a policy achieves, in one replication or in the long run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Performance {
    /// The cost per period.
    pub cost: f64,
    /// The share of demand that is not met from stock on hand.
    pub stockout_rate: f64,
}

impl From<Performance> for [f64; 2] {
    fn from(performance: Performance) -> Self {
        [performance.cost, performance.stockout_rate]
    }
}

/// The kinds of vectors that the processor has, the widest first.
#[doc(hidden)]
pub fn instruction_sets() -> Vec<(&'static str, Arch)> {
    let mut all = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        all.extend(pulp::x86::V4::try_new().map(|simd| ("AVX-512", Arch::V4(simd))));
        all.extend(pulp::x86::V3::try_new().map(|simd| ("AVX2", Arch::V3(simd))));
    }
    #[cfg(not(target_arch = "x86_64"))]
    all.push(("widest", Arch::new()));
    all.push(("portable", Arch::Scalar));
    all
}

/// The model. As a [`Simulator`] it maps `[s, Q]` to `[cost, stockout_rate]`.
#[derive(Debug, Clone)]
pub struct Inventory {
    parameters: Parameters,
    lead_times: LeadTimes,
    arch: Arch,
}

impl Default for Inventory {
    fn default() -> Self {
        Self::new(Parameters::default()).expect("the paper's parameters are valid")
    }
}

impl Inventory {
    /// The model with these parameters, on the widest vectors that the processor has.
    pub fn new(parameters: Parameters) -> Result<Self> {
        parameters.validate()?;
        Ok(Self {
            lead_times: LeadTimes::poisson(parameters.mean_lead_time),
            parameters,
            arch: Arch::new(),
        })
    }

    /// The same model on another instruction set. Its outputs do not change.
    #[doc(hidden)]
    pub fn with_arch(self, arch: Arch) -> Self {
        Self { arch, ..self }
    }

    /// The parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// One replication of each policy, all on the stream `seed`.
    pub fn replicate(&self, policies: &[Policy], seed: u64) -> Result<Vec<Performance>> {
        for &policy in policies {
            self.parameters.admit(policy)?;
        }
        Ok(kernel::replicate(self, policies, seed))
    }

    /// The long-run means, computed without simulation.
    pub fn exact(&self, policy: Policy) -> Result<Performance> {
        self.parameters.admit(policy)?;
        Ok(exact::long_run(&self.parameters, policy))
    }

    /// The mean demand on the stream `seed`. It draws all that a replication draws, lead times
    /// too, so its time is a floor under a replication's.
    pub fn sample_mean_demand(&self, seed: u64) -> f64 {
        kernel::sample_mean_demand(self, seed)
    }

    /// A simulator whose every replication is of `policy`, which need not be whole numbers.
    pub fn at(&self, policy: Policy) -> Result<impl Simulator + use<>> {
        self.parameters.admit(policy)?;
        Ok(Fixed(self.clone(), policy))
    }

    fn policy(&self, x: &[i64]) -> Result<Policy> {
        let &[s, q] = x else {
            let reason = format!("the inventory model takes (s, Q); got {} values", x.len());
            return Err(Error::argument("x", reason));
        };
        let policy = Policy::new(s as f64, q as f64);
        self.parameters.admit(policy)?;
        Ok(policy)
    }

    /// Q and S in the kernel's unit. Q is at least one, so that a period with no demand has no order.
    fn fixed_point(&self, policy: Policy) -> (i64, i64) {
        let fixed =
            |units: f64| (units / self.parameters.mean_demand * draws::MEAN_DEMAND).round() as i64;
        (fixed(policy.q).max(1), fixed(policy.s + policy.q))
    }

    fn write_replication(&self, policy: Policy, seed: u64, y: &mut [f64]) {
        y.copy_from_slice(&<[f64; 2]>::from(
            kernel::replicate(self, &[policy], seed)[0],
        ));
    }
}

impl Simulator for Inventory {
    fn outputs(&self) -> usize {
        2
    }

    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> std::result::Result<(), Failure> {
        let policy = self.policy(x).map_err(|error| Failure(error.to_string()))?;
        self.write_replication(policy, seed, y);
        Ok(())
    }

    fn simulate_many(
        &self,
        designs: &[Vec<i64>],
        requests: &[Request],
        values: &mut [f64],
        status: &mut [Status],
    ) {
        let (rows, _) = values.as_chunks_mut::<2>();
        status.fill(Status::Failed);
        let valid: Vec<(usize, Policy)> = (requests.iter().enumerate())
            .filter_map(|(at, request)| Some((at, self.policy(&designs[request.design]).ok()?)))
            .collect();
        let mut write = |at: usize, performance: Performance| {
            (rows[at], status[at]) = (performance.into(), Status::Done);
        };
        let (mut lone_places, mut lone) = (Vec::new(), Vec::new());
        for shared in valid.chunk_by(|a, b| requests[a.0].seed == requests[b.0].seed) {
            let (places, policies): (Vec<_>, Vec<_>) = shared.iter().copied().unzip();
            let seed = requests[places[0]].seed;
            if let [policy] = policies[..] {
                lone_places.push(places[0]);
                lone.push((policy, seed));
                continue;
            }
            let results = kernel::replicate(self, &policies, seed);
            places
                .into_iter()
                .zip(results)
                .for_each(|(at, own)| write(at, own));
        }
        let results = kernel::replicate_apart(self, &lone);
        lone_places
            .into_iter()
            .zip(results)
            .for_each(|(at, own)| write(at, own));
    }

    fn preferred_chunk(&self) -> usize {
        8
    }
}

struct Fixed(Inventory, Policy);

impl Simulator for Fixed {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn simulate(&self, _: &[i64], seed: u64, y: &mut [f64]) -> std::result::Result<(), Failure> {
        self.0.write_replication(self.1, seed, y);
        Ok(())
    }

    fn simulate_many(
        &self,
        _: &[Vec<i64>],
        requests: &[Request],
        values: &mut [f64],
        status: &mut [Status],
    ) {
        let runs: Vec<_> = requests
            .iter()
            .map(|request| (self.1, request.seed))
            .collect();
        for (row, own) in values
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(kernel::replicate_apart(&self.0, &runs))
        {
            *row = own.into();
        }
        status.fill(Status::Done);
    }

    fn preferred_chunk(&self) -> usize {
        self.0.preferred_chunk()
    }
}
