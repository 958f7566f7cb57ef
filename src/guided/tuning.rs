//! Every value that steers the guided method.
//!
//! They were chosen on the tuning families of `benches/population`, by changing many at once at
//! random and regressing the score on them. Judge a new value there, by its mean and standard error.

use std::ops::Range;

use crate::surrogate::{PartPriors, Prior, Priors};

#[derive(Debug, Clone)]
pub struct Tuning {
    // The budget.
    /// The most of the budget that confirmation gets. A smaller test needs more room inside each
    /// limit, and a shorter search places the limit less well.
    pub confirm_share: f64,
    /// A small budget searches for longer: that share is of all but so many replications a variable.
    pub searched_anyway: f64,
    /// What stands for it in the sizes of the rounds, where there is no limit to confirm.
    pub unlimited_share: f64,
    /// The share while nothing looks feasible, as there is then little to confirm.
    pub infeasible_confirm_share: f64,
    /// The same in a frontier, where one search serves several tests.
    pub frontier_confirm_share: f64,
    /// Earlier runs' replications count as the part `.0` of as many of the search's own. That leaves
    /// confirmation more of the budget, up to the part `.1`.
    pub earlier_worth: (f64, f64),
    /// Searches that share a budget take turns at rounds, whose number grows as this power of theirs.
    /// The designs grow as half that power.
    pub turns_power: f64,
    /// Confirmation gets less once that leaves the lead this many standard errors inside every limit.
    pub ample_errors: f64,
    /// It also keeps what so many tests have under way.
    pub futile_tests: f64,
    /// The designs of a search, and more for each variable, when each can have `usual_replications`.
    pub designs: (f64, f64),
    pub usual_replications: f64,
    /// A larger budget buys designs as this power of it, and at most twice as many, to bound the fit.
    pub designs_power: f64,
    /// The part of the designs that the first round spreads over the space.
    pub first_share: f64,
    /// The rounds of such a search. More learn sooner. Fewer compare more designs on each stream,
    /// and keep more workers busy.
    pub rounds: f64,
    /// A design's replications over their mean, from the first round to the last. Later rounds
    /// have finer differences to tell.
    pub replications: Range<f64>,
    /// Rounds that give each design fewer replications than `.0` make one COMPASS iteration, `.1` of
    /// them together. Its draw and its repeats would otherwise take a third of a small search.
    pub joined_rounds: (f64, usize),
    /// The aim's extra part of a round. Shared streams show few days, and these show more.
    /// Without a noisy limit the level matters less than the differences, so it gets the second.
    pub aim_share: (f64, f64),
    /// The part of a round that equation 2 shares out. Condition 2 needs only that there is one.
    pub increment_share: f64,
    /// The aim holds still while it stays within `.0` steps of where it was, if that is at most the
    /// part `.1` of each range. On a fine lattice, it holds still within so many radii.
    pub steady_steps: (f64, f64),
    pub steady_radii: f64,

    // The focus.
    /// The part of the designs, nearest first, whose distances set the model's radii.
    pub near_share: f64,
    /// The least radius, as a part of the range, for each unit of standard error that the mean of all
    /// replications has on a log or logit scale. So the model stays wide while events are few.
    pub resolution: f64,
    /// The weight of all variables' radius in each one's own, so that none collapses alone.
    pub isotropy: f64,
    /// Designs more radii away than this are left out, as one set of lengths cannot serve them too.
    pub horizon: f64,
    /// The most rows of a fit, and more for each variable.
    pub rows: (usize, usize),
    /// Rows are fewer, down to a third, where all fits together would hold more covariances than
    /// this. That bounds the time, and of many limits each depends on few variables.
    pub entries: usize,
    /// A range of this many steps may be far too wide, so the first round spreads over its orders
    /// of magnitude too.
    pub wide_range: f64,
    /// Its axis is logarithmic while the centre lies within this part of it from its low end.
    pub low_end: f64,

    // The fit.
    pub priors: Priors,
    /// Up to this many variables, the objective's coordinates may be sheared. Limits gain nothing by it.
    pub most_sheared: usize,
    /// The same for the pairs of a number and a choice's value.
    pub most_shifts: usize,
    pub parts: PartPriors,
    /// With more limits than this, each is taken to depend on few variables, and to be no sum.
    pub most_sums: usize,
    /// A limit is expected to be as steep as `parts` says only once the fit has broken it
    /// by `.0` somewhere. The steepness falls with the square of a smaller breach, down to `.1`.
    pub plain_breach: (f64, f64),
    /// The logarithm of how much less a yes-or-no limit is expected to depart from its sum of
    /// parts. Few events could not tell that from luck.
    pub bernoulli_smoothness: f64,
    /// The width over which a chance's step is smoothed, in standard deviations of its number. A
    /// wider one would follow that number's mean, and miss changes in its spread.
    pub step_width: f64,
    /// The step is no longer smoothed once the days near the limit should hold this many bad ones.
    /// Smoothing makes a steady design that stays just inside the threshold look risky.
    pub telling_events: f64,
    /// The log odds by which such a chance is expected to exceed what a normal number would give,
    /// if its threshold is one standard deviation out.
    pub offset: Prior,
    /// The correlation of two designs' bad days on one stream.
    pub shared_events: f64,
    /// The most noise, over the bound, that an output's smallest event is taken to imply. Values
    /// that would imply more come from overloaded designs.
    pub sparsest: f64,
    /// Steps of tuning at a surface's first fit, and at later ones, which start from the last.
    pub tuning_steps: (usize, usize),
    /// It is tuned again once the designs have grown by the factor `.0`, so less often as it settles.
    /// A small space soon has no new designs, so growth of the visits by `.1` counts too.
    pub retuning: (f64, f64),
    /// Where some designs fail far less, the search aims at this part of `max_failure_rate` instead.
    /// The rest is room for the luck of the answer's own replications.
    pub failure_room: f64,
    /// A design's worth to a round is multiplied by this power of its chance of working.
    pub failure_aversion: f64,

    // The proposal.
    /// The aim stands this many of confirmation's standard errors inside each limit.
    pub margin: f64,
    /// On a log or logit scale, a wider margin would ask for an output as good as at its bound.
    pub widest_margin: f64,
    /// The standard errors by which an estimate is made worse before designs are ranked, since the
    /// best of many is lucky.
    pub caution: f64,
    /// The basins followed at once. Their starts are `basin_gap` radii apart.
    pub basins: u64,
    pub basin_gap: f64,
    /// How many radii the means are trusted for in one descent.
    pub reach: f64,
    /// Designs drawn near the best in each of two generations, and from the whole space.
    pub near_draws: usize,
    pub far_draws: usize,
    /// A gain in a known cost counts up to what the cost changes over this many radii. A round
    /// would otherwise go on far cheaper designs that have a slim chance.
    pub gain_radii: f64,
    /// The lengths of the near draws' steps, in radii.
    pub near_steps: Range<f64>,
    /// The part of all steps that follow the objective's shear. The rest could show it to be wrong.
    pub sheared_steps: f64,
    /// The steps around a design that looks feasible where the model knows none.
    pub scout_steps: Range<f64>,
    /// How many of the draws count as contenders for the best design.
    pub contenders: usize,
    /// Further designs on offer where the objective is fitted, and their steps.
    pub probes: usize,
    pub probe_steps: Range<f64>,
    /// The power to which the contenders' stakes are raised. Under one it spreads the attention,
    /// as the model is less right than it believes.
    pub tempering: f64,
    /// The rungs of the ladder offered to confirmation, in standard errors of a test's outcome.
    pub rungs: [f64; 8],
    /// The factor by which confirmation takes the model's errors to be larger. The designs that it
    /// likes best are those where it errs on the good side.
    pub selection_bias: f64,
    /// The error that is discounted for each unit by which a design stands deeper than the lead.
    pub harmless_error: f64,
}

impl Tuning {
    pub fn objective_priors(&self) -> Priors {
        Priors {
            most_sheared: self.most_sheared,
            most_shifts: self.most_shifts,
            ..self.priors
        }
    }

    /// The priors of a limit on a yes-or-no output.
    pub fn bernoulli_priors(&self) -> Priors {
        let mut priors = self.priors;
        for prior in [
            &mut priors.full,
            &mut priors.additive,
            &mut priors.quadratic,
        ] {
            prior.mean -= self.bernoulli_smoothness;
        }
        priors.bowl /= self.bernoulli_smoothness.exp();
        priors
    }

    /// The priors of the parts of a limit that has been broken by `breach` at the worst.
    pub fn part_priors(&self, breach: f64) -> PartPriors {
        let (mut priors, (plain, least)) = (self.parts, self.plain_breach);
        priors.steepness.mean += 2.0 * (breach.clamp(least, plain) / plain).ln();
        priors
    }
}

impl Default for Tuning {
    fn default() -> Self {
        let prior = |mean, deviation| Prior { mean, deviation };
        Self {
            confirm_share: 0.62,
            searched_anyway: 10.0,
            unlimited_share: 0.5,
            frontier_confirm_share: 0.68,
            earlier_worth: (0.3, 0.8),
            turns_power: 0.5,
            infeasible_confirm_share: 0.2,
            ample_errors: 5.5,
            futile_tests: 1.5,
            designs: (140.0, 6.0),
            usual_replications: 5.0,
            designs_power: 0.2,
            first_share: 0.15,
            rounds: 18.0,
            replications: 0.4..1.4,
            joined_rounds: (3.0, 4),
            aim_share: (0.25, 0.12),
            increment_share: 0.03,
            steady_steps: (2.0, 0.05),
            steady_radii: 0.1,
            near_share: 0.38,
            resolution: 1.0,
            isotropy: 0.3,
            horizon: 10.0,
            rows: (220, 6),
            entries: 450_000,
            wide_range: 100.0,
            low_end: 0.2,
            priors: Priors {
                relevance: prior(-0.9, 1.0),
                relevance_spread: 0.5,
                full: prior(0.4, 1.5),
                additive: prior(0.0, 1.5),
                linear: prior(-0.9, 1.5),
                quadratic: prior(-0.5, 1.5),
                bowl: 1.7,
                sharpness: prior(-0.9, 0.5),
                shear_rate: 3.0,
                most_sheared: 0,
                most_shifts: 0,
                sharing: prior(1.0, 1.5),
                decay: prior(0.0, 1.0),
                misfit: prior(-4.0, 1.5),
                far: prior(-1.7, 0.25),
                remote: prior(-2.6, 1.0),
                remote_power: 2.6,
                noise_power: 1.3,
                variances_weight: 3.0,
                plain_power: 0.5,
            },
            most_sheared: 12,
            most_shifts: 200,
            parts: PartPriors {
                steepness: prior(3.3, 1.0),
                slope_spread: 0.4,
                size_spread: 1.2,
                bend: 0.35,
                offset_spread: 1.5,
                common_offset_spread: 2.0,
            },
            most_sums: 3,
            plain_breach: (2.8, 0.9),
            bernoulli_smoothness: 1.4,
            step_width: 0.25,
            telling_events: 5.0,
            offset: prior(0.5, 0.8),
            shared_events: 0.3,
            sparsest: 5.0,
            tuning_steps: (15, 5),
            retuning: (1.15, 1.3),
            failure_room: 0.7,
            failure_aversion: 5.0,
            margin: 3.0,
            widest_margin: 2.5,
            caution: 0.35,
            basins: 3,
            basin_gap: 2.0,
            reach: 1.5,
            near_draws: 120,
            far_draws: 60,
            gain_radii: 0.6,
            near_steps: 0.15..1.8,
            sheared_steps: 0.75,
            scout_steps: 0.1..0.4,
            contenders: 100,
            probes: 100,
            probe_steps: 0.3..2.5,
            tempering: 0.5,
            rungs: [0.5, 1.5, 2.2, 3.0, 3.8, 4.8, 6.5, 9.0],
            selection_bias: 1.15,
            harmless_error: 0.7,
        }
    }
}
