//! A point that meets the linear constraints, or which of them leave none.
//!
//! Without `x0`, the start is near the middle and does not depend on the seed. It is found by solving
//! the equalities in integers, rounding the centre of the relaxation and, if need be, by branch and
//! bound. The work is capped at some seconds, but counted in operations, so no machine finds another.

use super::definition::Encoding;
use super::lattice::{Lattice, NoPoint};
use super::polyhedron::Polyhedron;
use super::{Definition, Linear, Move, solve};
use crate::{Error, Result};

/// How many subsets of the constraints are tried, to name only those at fault.
const BLAME_ATTEMPTS: usize = 100;
/// The operations that each stage may spend on the start, and on each of those subsets.
const START_EFFORT: u64 = 3_000_000_000;
const BLAME_EFFORT: u64 = 40_000_000;
const NAMES_SHOWN: usize = 12;

/// The linear constraints in exact form, the basis of their moves, and a point that meets them.
pub(super) fn settle(
    definition: &Definition,
    encoding: &Encoding,
) -> Result<(Polyhedron, Vec<Move>, Vec<i64>)> {
    let constraints: Vec<&Linear> = definition.linear.iter().collect();
    let given = definition.x0.as_ref().and_then(|x0| encoding.point(x0));
    let broken: Vec<&String> = given
        .iter()
        .flat_map(|point| {
            let holds =
                |linear| Polyhedron::new(encoding, &[linear]).is_some_and(|p| p.contains(point));
            constraints
                .iter()
                .filter(move |linear| !holds(linear))
                .map(|linear| &linear.name)
        })
        .collect();
    let solved = solve_all(encoding, &constraints, given.as_deref(), START_EFFORT);
    // A start cannot be blamed for constraints that nothing meets.
    if !broken.is_empty() && !matches!(solved, Err(NoPoint::Impossible)) {
        return Err(broken_start(broken.into_iter()));
    }
    let (polyhedron, lattice) = solved.map_err(|cause| refusal(cause, encoding, &constraints))?;
    let tighter = solve::with_implied_equalities(&polyhedron, &lattice.point, START_EFFORT);
    let (polyhedron, lattice) = tighter
        .and_then(|tighter| {
            Lattice::new(&tighter, &lattice.point, START_EFFORT)
                .ok()
                .map(|l| (tighter, l))
        })
        .unwrap_or((polyhedron, lattice));
    let basis = lattice
        .basis
        .iter()
        .map(|vector| Move::along(vector))
        .collect();
    Ok((polyhedron, basis, lattice.point))
}

fn solve_all(
    encoding: &Encoding,
    constraints: &[&Linear],
    given: Option<&[i64]>,
    effort: u64,
) -> std::result::Result<(Polyhedron, Lattice), NoPoint> {
    let polyhedron = Polyhedron::new(encoding, constraints).ok_or(NoPoint::Impossible)?;
    let lattice = match given {
        Some(point) if polyhedron.contains(point) => Lattice::new(&polyhedron, point, effort)?,
        _ => solve::find(&polyhedron, effort)?,
    };
    Ok((polyhedron, lattice))
}

pub(crate) fn listed<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let mut names: Vec<String> = names.cloned().collect();
    names.dedup();
    if names.len() > NAMES_SHOWN {
        let rest = names.split_off(NAMES_SHOWN - 1).len();
        names.push(format!("{rest} more"));
    }
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

pub(crate) fn broken_start<'a>(names: impl Iterator<Item = &'a String>) -> Error {
    let reason = format!(
        "breaks {}; give a start that meets every constraint on the variables",
        listed(names)
    );
    Error::argument("x0", reason)
}

fn refusal(cause: NoPoint, encoding: &Encoding, constraints: &[&Linear]) -> Error {
    let names = |constraints: &[&Linear]| listed(constraints.iter().map(|linear| &linear.name));
    let reason = match cause {
        NoPoint::Impossible => match &blame(encoding, constraints)[..] {
            [one] => format!(
                "{} cannot hold for any whole values that the bounds allow; relax it or widen them",
                one.name
            ),
            some => format!(
                "{} contradict each other, for the whole values that the bounds allow; relax or remove one",
                names(some)
            ),
        },
        NoPoint::NotFound => format!(
            "found no design that meets {}; if there is one, give it as x0",
            names(constraints)
        ),
        NoPoint::TooLarge => format!(
            "the equalities among {} are too many, or have too many digits, to solve exactly; round their coefficients, or substitute variables away",
            names(constraints)
        ),
    };
    Error::argument("constraints", reason)
}

/// Drops constraints, in ever smaller runs, for as long as the rest still contradict each other.
fn blame<'a>(encoding: &Encoding, constraints: &[&'a Linear]) -> Vec<&'a Linear> {
    let (mut kept, mut run, mut next) = (constraints.to_vec(), constraints.len().div_ceil(2), 0);
    let mut undecided = 0;
    for _ in 0..BLAME_ATTEMPTS {
        if next >= kept.len() {
            (run, next) = (run / 2, 0);
        }
        // A search that ends undecided has used all its effort, and a few of those are enough.
        if run == 0 || undecided == 3 {
            break;
        }
        let rest = [&kept[..next], &kept[kept.len().min(next + run)..]].concat();
        match solve_all(encoding, &rest, None, BLAME_EFFORT).err() {
            Some(NoPoint::Impossible) => kept = rest,
            cause => {
                undecided += usize::from(cause.is_some());
                next += run;
            }
        }
    }
    kept
}
