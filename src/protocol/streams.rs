//! Which random stream each replication gets.

use rand::SeedableRng;

/// The generator behind the solvers' own random choices.
pub(crate) type SolverRng = rand_xoshiro::Xoshiro256PlusPlus;

/// The SplitMix64 step (Steele, Lea and Flood, 2014): a bijection that scatters close inputs.
pub(crate) fn mix(value: u64) -> u64 {
    let mut z = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

fn unmix(value: u64) -> u64 {
    let unshift = |z: u64, by: u32| z ^ (z >> by) ^ (z >> (2 * by));
    let z = unshift(value, 31).wrapping_mul(0x3196_42b2_d24d_8ec3);
    let z = unshift(z, 27).wrapping_mul(0x96de_1b17_3f11_9089);
    unshift(z, 30).wrapping_sub(0x9e37_79b9_7f4a_7c15)
}

/// An endless numbered series of streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Series(pub u64);

impl Series {
    /// The seed of replication number `replication`.
    pub fn seed(self, replication: u64) -> u64 {
        mix(self.0.wrapping_add(mix(replication)))
    }

    /// The number of the replication that has this seed.
    pub(crate) fn position(self, seed: u64) -> u64 {
        unmix(unmix(seed).wrapping_sub(self.0))
    }

    fn branch(self, label: u64) -> Self {
        Self(mix(mix(self.0) ^ label))
    }
}

/// A stretch of a search series, longer than any budget. Each round of the guided method has its own.
/// Its designs share them, which keeps their differences sharp, while the level is averaged over all rounds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Block(pub u64);

impl Block {
    const LENGTH_BITS: u32 = 30;
    const ROUND_BITS: u32 = 16;

    pub fn of_round(leg: u32, round: usize) -> Self {
        Self((u64::from(leg) << Self::ROUND_BITS) + round as u64)
    }

    /// The streams of an earlier run's `round`. No run of today's has such a block.
    pub fn of_earlier(source: usize, round: u32) -> Self {
        let within = u64::from(round) % (1 << 28);
        Self((1 << 33) + ((source as u64) << 28) + within)
    }

    /// The streams of a clean-up's `wave`, counted down from the end of the leg's rounds.
    pub fn of_wave(leg: u32, wave: usize) -> Self {
        Self::of_round(leg, (1 << Self::ROUND_BITS) - 1 - wave)
    }

    /// What stands for the streams of a leg's `test`, which are of another series.
    pub fn of_test(leg: u32, test: usize) -> Self {
        Self::of_round(leg, (1 << (Self::ROUND_BITS - 1)) + test)
    }

    pub fn of_stream(stream: u64) -> Self {
        Self(stream >> Self::LENGTH_BITS)
    }

    pub fn first_stream(self) -> u64 {
        self.0 << Self::LENGTH_BITS
    }
}

/// All the streams of one run. Checkpoints store these seeds, so the scheme must not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Streams {
    /// The run's seed.
    pub root: u64,
    /// Whether designs that are compared get the same streams.
    pub common: bool,
}

impl Streams {
    /// The streams on which `x` is searched, selected or evaluated.
    pub(crate) fn search(&self, x: &[i64]) -> Series {
        let shared = self.shared();
        if self.common {
            return shared;
        }
        x.iter().fold(shared.branch(0), |series, &value| {
            series.branch(value as u64)
        })
    }

    /// The search streams that all designs have, if they share any.
    pub(crate) fn shared(&self) -> Series {
        Series(self.root).branch(1)
    }

    /// Streams that nothing else uses, for confirmation test number `test` of leg `leg`.
    pub(crate) fn fresh(&self, leg: u32, test: u32) -> Series {
        Series(self.root)
            .branch(2)
            .branch(leg.into())
            .branch(test.into())
    }

    /// The streams on which earlier replications are checked in leg `leg`.
    pub(crate) fn audit(&self, leg: u32) -> Series {
        Series(self.root).branch(4).branch(leg.into())
    }

    /// The streams on which the baseline and the answer are compared in leg `leg`.
    pub(crate) fn baseline(&self, leg: u32) -> Series {
        Series(self.root).branch(5).branch(leg.into())
    }

    /// For each of the `seeds` of a search on these streams, a number that those of one round share.
    /// A test's seeds have none.
    pub(crate) fn rounds(&self, seeds: &[u64]) -> Vec<Option<u32>> {
        let mut numbers = std::collections::HashMap::new();
        let round = |&seed: &u64| {
            let stream = self.shared().position(seed);
            let (block, next) = (Block::of_stream(stream), numbers.len() as u32);
            // Any other seed falls anywhere in its block, so hardly ever near the start.
            let is_early = stream - block.first_stream() < seeds.len() as u64;
            (self.common && is_early).then(|| *numbers.entry(block).or_insert(next))
        };
        seeds.iter().map(round).collect()
    }

    /// The generator for the solver's own choices in leg `leg`.
    pub(crate) fn solver_rng(&self, leg: u32) -> SolverRng {
        SolverRng::seed_from_u64(Series(self.root).branch(3).seed(leg.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_tells_its_round_and_replication() {
        let series = Streams {
            root: 7,
            common: false,
        }
        .search(&[3, -4]);
        for (leg, round, replication) in [(0, 0, 0), (0, 31, 999_999_999), (5, 2, 17)] {
            let block = Block::of_round(leg, round);
            let stream = block.first_stream() + replication;
            assert_eq!(series.position(series.seed(stream)), stream);
            assert_eq!(Block::of_stream(stream), block);
        }
    }
}
