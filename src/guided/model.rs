//! A surface for the objective, for each limit and for the chance of failing.

use super::Tuning;
use super::focus::{self, Data};
use super::pool::Candidate;
use crate::halt::{Halt, Halted};
use crate::search::State;
use crate::search::archive::Character;
use crate::simd::dot;
use crate::stats::Moments;
use crate::surrogate::{
    Axes, Axis, Cursor, Evidence, Link, Parameters, Plane, Prediction, Process, Row, Surface,
    Variation,
};
use crate::{Fit, Guidance};

/// Predictions are made this many at a time, which keeps each step short.
const CHUNK: usize = 128;
/// On a log or logit scale, a wider margin would ask for an output as good as at its bound.
const WIDEST_MARGIN: f64 = 2.5;
/// The root mean square distance of two points of a range, as a part of it.
const TYPICAL_GAP: f64 = 0.41;

/// What one fit hands on to the next.
#[derive(Debug, Clone, Default)]
pub struct Memory {
    /// Where to centre the model, and the value from which to measure the objective.
    pub centre: Option<(Vec<i64>, f64)>,
    /// Each term's hyperparameters, and how many designs had been visited at their last tuning.
    parameters: Vec<Option<Parameters>>,
    tuned_at: usize,
    /// The least part of each range that the radii may narrow to.
    least_radius: f64,
}

/// One surface, signed so that less is better. For a limit, zero is its bound.
pub struct Term {
    pub surface: Surface,
    pub sign: f64,
    rows: usize,
    /// Whether confirmation will test it.
    is_tested: bool,
}

impl Term {
    /// The standard error, on the link scale, of a test of `replications` at the bound.
    pub fn test_error(&self, replications: f64) -> f64 {
        if self.is_tested {
            self.surface.noise(0.0) / replications.max(1.0).sqrt()
        } else {
            0.0
        }
    }

    /// The output's own value at a signed latent one.
    pub fn mean(&self, signed: f64) -> f64 {
        self.surface.link().mean(self.sign * signed)
    }

    /// The unit vector, in the coordinates of `axes`, along which it worsens fastest at their centre.
    fn uphill(&self, axes: &Axes) -> Vec<f64> {
        let mut cursor = Cursor::new(&self.surface, &axes.centre());
        let here = cursor.peek(&[]);
        let slope = |(k, axis): (usize, &Axis)| {
            self.sign * (cursor.peek(&[(k, axis.centre + 1)]) - here) * axis.radius
        };
        let slopes: Vec<f64> = axes.0.iter().enumerate().map(slope).collect();
        let length = dot(&slopes, &slopes).sqrt().max(f64::MIN_POSITIVE);
        slopes.iter().map(|slope| slope / length).collect()
    }

    /// A prediction's standard error and one replication's deviation, in the output's own units.
    pub fn deviations(&self, prediction: &Prediction) -> (f64, f64) {
        let latent = self.sign * prediction.mean;
        let slope = self.surface.link().slope(latent);
        (
            slope * prediction.error(),
            slope * self.surface.noise(latent),
        )
    }
}

/// What a term is fitted to.
struct Subject<'a> {
    rows: Vec<Row<'a>>,
    character: Character,
    sign: f64,
    /// The bound, or for the objective the best value so far.
    reference: f64,
    is_objective: bool,
}

pub struct Model<'a> {
    pub state: &'a State,
    pub tuning: Tuning,
    pub halt: Halt<'a>,
    pub axes: Axes,
    /// The visited designs that it was given.
    pub designs: Vec<usize>,
    /// The objective, each limit, and then the failures, if there are any nearby.
    pub terms: Vec<Term>,
}

impl<'a> Model<'a> {
    /// `None` where there is nothing to fit, or the outputs are too large to.
    pub fn fit(
        state: &'a State,
        tuning: Tuning,
        memory: &mut Memory,
        halt: Halt<'a>,
    ) -> Result<Option<Self>, Halted> {
        let (goal, archive) = (&state.goal, &state.archive);
        let by_samples = || {
            archive.best(goal).map(|best| {
                (
                    archive.points[best].clone(),
                    archive.designs[best].all[goal.objective].mean(),
                )
            })
        };
        let Some((centre, best)) = memory
            .centre
            .clone()
            .or_else(by_samples)
            .filter(|_| state.space.freedom() > 0)
        else {
            return Ok(None);
        };
        let axes = focus::axes(state, &tuning, &centre, memory.least_radius);
        let data = Data::new(state, &tuning, &axes);
        let subject = |rows, character, sign, reference| Subject {
            rows,
            character,
            sign,
            reference,
            is_objective: false,
        };
        let objective = Subject {
            is_objective: true,
            ..subject(
                data.rows(0),
                archive.characters[goal.objective],
                goal.sign(),
                best,
            )
        };
        let limits = (1..).zip(&goal.limits).map(|(j, limit)| {
            subject(
                data.rows(j),
                archive.characters[limit.output],
                limit.sign(),
                limit.bound,
            )
        });
        let failures = subject(
            data.failures(),
            Character::COIN,
            1.0,
            tolerable_failures(state, &tuning),
        );
        let subjects = [objective]
            .into_iter()
            .chain(limits)
            .chain(Some(failures).filter(|failures| !failures.rows.is_empty()));

        let is_due = archive.designs.len() as f64 >= tuning.retuning * memory.tuned_at as f64;
        if is_due {
            memory.tuned_at = archive.designs.len();
        }
        memory.parameters.resize(goal.limits.len() + 2, None);
        let mut terms: Vec<Term> = Vec::new();
        for (subject, stored) in subjects.zip(&mut memory.parameters) {
            halt.check()?;
            let is_limit = (1..=goal.limits.len()).contains(&terms.len());
            let (link, variation) = subject.scale();
            let is_coin = is_limit && variation == Variation::Binary;
            // A yes-or-no output that has not varied yet may be a rare event, and is no plane.
            let plane = if is_coin {
                None
            } else {
                subject.plane(state.space.freedom())
            };
            let surface = if let Some(plane) = plane {
                Surface::Known(plane)
            } else {
                let priors = if is_coin {
                    tuning.coin_priors()
                } else {
                    tuning.priors
                };
                let (start, steps) = match stored.take() {
                    Some(last) => (last, if is_due { tuning.tuning_steps.1 } else { 0 }),
                    None => (
                        Parameters::expected(&priors, centre.len()),
                        tuning.tuning_steps.0,
                    ),
                };
                let mut evidence = Evidence::new(&subject.rows, &axes, link, variation, &priors);
                if is_coin {
                    // Few events tell little, but a limit that binds must ease where the cost rises.
                    let size = -subject.sign * tuning.trade_off / goal.limits.len() as f64;
                    evidence.slopes = terms[0]
                        .uphill(&axes)
                        .iter()
                        .map(|slope| size * slope)
                        .collect();
                }
                let Some(process) = Process::fit(evidence, start, steps, halt)? else {
                    return Ok(None);
                };
                *stored = Some(process.parameters.clone());
                Surface::Fitted(Box::new(process))
            };
            let is_tested = is_limit && state.settings.confidence.is_some();
            terms.push(Term {
                surface,
                sign: subject.sign,
                rows: subject.rows.len(),
                is_tested,
            });
        }
        let limits = terms.iter().skip(1).take(goal.limits.len());
        let blurs = limits
            .filter_map(|term| term.surface.process())
            .filter(|process| !process.link.is_plain())
            .map(|process| process.blur);
        memory.least_radius = (tuning.resolution * blurs.fold(0.0, f64::max)).min(TYPICAL_GAP);
        Ok(Some(Self {
            state,
            tuning,
            halt,
            axes,
            designs: data.designs,
            terms,
        }))
    }

    /// Each point's signed prediction for each term.
    pub fn predict(&self, points: &[&[i64]]) -> Result<Vec<Vec<Prediction>>, Halted> {
        let mut all = vec![Vec::with_capacity(self.terms.len()); points.len()];
        for (points, all) in points.chunks(CHUNK).zip(all.chunks_mut(CHUNK)) {
            for term in &self.terms {
                self.halt.check()?;
                for (own, prediction) in all.iter_mut().zip(term.surface.predict(points)) {
                    own.push(Prediction {
                        mean: term.sign * prediction.mean,
                        ..prediction
                    });
                }
            }
        }
        Ok(all)
    }

    /// How far inside each term's bound the search aims, if a test will have `replications`.
    pub fn margins(&self, replications: f64) -> Vec<f64> {
        let margin = |term: &Term| {
            let widest = if term.surface.link().is_plain() {
                f64::INFINITY
            } else {
                WIDEST_MARGIN
            };
            (self.tuning.margin * term.test_error(replications)).min(widest)
        };
        self.terms.iter().map(margin).collect()
    }

    /// The failures' prediction at `candidate`, if they are modelled.
    pub fn failing<'c>(&self, candidate: &'c Candidate) -> Option<&'c Prediction> {
        candidate.predictions.get(1 + self.state.goal.limits.len())
    }

    /// The model as the trace shows it.
    pub fn describe(&self, aim: &Candidate) -> Guidance {
        let fit = |(term, prediction): (&Term, &Prediction)| {
            let ((error, noise), process) = (term.deviations(prediction), term.surface.process());
            Fit {
                link: process.map_or("known", |process| process.link.name()),
                rows: term.rows,
                mean: term.mean(prediction.mean),
                error,
                noise,
                lengths: process.map_or_else(Vec::new, Process::lengths),
            }
        };
        Guidance {
            centre: self.state.space.values(&self.axes.centre()),
            radii: self.axes.0.iter().map(|axis| axis.radius).collect(),
            aim: self.state.space.values(&aim.point),
            fits: self.terms.iter().zip(&aim.predictions).map(fit).collect(),
        }
    }
}

/// The share of failures above which a design is avoided. It is above that of the designs that
/// work, since failures that strike everywhere alike are no reason to move.
fn tolerable_failures(state: &State, tuning: &Tuning) -> f64 {
    let shares: Moments = state
        .archive
        .observed()
        .map(|(_, design)| design.failure_share())
        .collect();
    shares.mean() + (1.0 - shares.mean()) * tuning.failure_share
}

impl Subject<'_> {
    fn plane(&self, freedom: usize) -> Option<Plane> {
        let Character {
            min, max, noisy, ..
        } = self.character;
        // A constant has no slopes to show.
        (!noisy).then(|| {
            Plane::through(
                &self.rows,
                self.reference,
                if min == max { 0 } else { freedom },
            )
        })?
    }

    /// The link that the output's values allow, and its kind of noise.
    fn scale(&self) -> (Link, Variation) {
        let Self {
            character,
            reference,
            ..
        } = *self;
        let variation = if character.noisy {
            Variation::General
        } else {
            Variation::None
        };
        let inside = |low: f64, high: f64| {
            low <= character.min && character.max <= high && low < reference && reference < high
        };
        if let Some((low, high)) = character.levels().filter(|&(low, high)| inside(low, high)) {
            return (
                Link::Logit {
                    reference,
                    low,
                    high,
                },
                Variation::Binary,
            );
        }
        // An objective is mostly a sum of parts, which another scale would entangle.
        if !self.is_objective {
            // A share, or a service level in percent. One that is always small may be neither.
            let high = if self.sign < 0.0 && reference > 50.0 {
                100.0
            } else {
                1.0
            };
            if inside(0.0, high) && character.max > 0.5 * high {
                return (
                    Link::Logit {
                        reference,
                        low: 0.0,
                        high,
                    },
                    variation,
                );
            }
            if inside(0.0, f64::INFINITY) && self.sign > 0.0 {
                return (Link::Log { reference }, variation);
            }
        }
        (
            Link::Plain {
                reference,
                unit: self.unit(),
            },
            variation,
        )
    }

    /// A usual distance from the reference among the nearer half of the rows.
    fn unit(&self) -> f64 {
        let mut gaps: Vec<f64> = self
            .rows
            .iter()
            .map(|row| (row.mean - self.reference).abs())
            .collect();
        let widest = gaps.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        gaps.truncate(gaps.len().div_ceil(2).max(8));
        gaps.sort_by(f64::total_cmp);
        Some(gaps[3 * gaps.len() / 4])
            .filter(|&usual| usual > 1e-12 * widest)
            .unwrap_or(widest)
    }
}
