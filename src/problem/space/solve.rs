//! Finding an integer point of a polyhedron. Floats propose it, and exact integers check it.

use std::collections::HashSet;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use microlp::{
    ComparisonOp, OptimizationDirection, Problem, ResumeOptions, SolveOptions, SolveOutcome,
    Variable,
};

use super::Move;
use super::lattice::{Lattice, NoPoint};
use super::polyhedron::{ExactRow, Polyhedron};
use super::reduce::{approach, combine, dot, floats};

const REPAIR_ROUNDS: usize = 20;
/// What an entry of a programme costs for each variable. One entry in so many counts, even if zero.
const PIVOT_EFFORT: u64 = 16;
const FILL_IN: usize = 8;
/// What a node of branch and bound is taken to cost, in pivots.
const NODE_EFFORT: u64 = 500;
/// The nodes between two counts of the pivots.
const STRIDE: u64 = 4;
/// Rows with larger weights can be too nearly parallel for floats to tell apart.
const TRUSTED_WEIGHT: i128 = 1000;

/// A point near the middle of `polyhedron`, with the lattice of its equalities.
/// `effort` is roughly the operations that each stage may spend.
pub(super) fn find(polyhedron: &Polyhedron, effort: u64) -> Result<Lattice, NoPoint> {
    let sides = polyhedron.low.iter().zip(&polyhedron.high);
    let middle: Vec<i64> = sides.map(|(low, high)| low + (high - low) / 2).collect();
    let mut lattice = Lattice::new(polyhedron, &middle, effort)?;
    if polyhedron.contains(&lattice.point) {
        return Ok(lattice);
    }
    if lattice.basis.is_empty() {
        return Err(NoPoint::Impossible);
    }
    if !is_affordable(polyhedron, effort) {
        return Err(NoPoint::NotFound);
    }
    if let Some(centre) = centre(polyhedron)? {
        approach(&mut lattice.point, &centre, &lattice.basis);
    }
    repair(polyhedron, &mut lattice);
    if !polyhedron.contains(&lattice.point) {
        lattice.point = branch(polyhedron, &lattice, effort)?;
    }
    Ok(lattice)
}

/// Whether a linear programme over `polyhedron` should take no more than `effort`. It needs a few
/// pivots for each variable, and each reads the rows, which fill in as it goes.
fn is_affordable(Polyhedron { rows, .. }: &Polyhedron, effort: u64) -> bool {
    let terms = || rows.iter().flat_map(|row| &row.terms);
    let variables = terms().map(|term| term.0).collect::<HashSet<_>>().len();
    let entries = terms().count().max(rows.len() * variables / FILL_IN);
    PIVOT_EFFORT * (variables * entries) as u64 <= effort
}

/// An empty programme to maximise. It has no time limit, which would make a start depend on the
/// machine. The solver gives up by itself after so many pivots without progress.
fn programme() -> Problem {
    Problem::new(OptimizationDirection::Maximize)
}

/// Adds the sides of `low <= terms <= high` that are finite, each with `margin` to spare.
fn bound(
    problem: &mut Problem,
    terms: &[(Variable, f64)],
    sides: (f64, f64),
    margin: Option<Variable>,
) {
    let terms = || terms.iter().copied().filter(|term| term.1 != 0.0);
    let spared = |sign: f64| terms().chain(margin.map(|margin| (margin, sign)));
    if sides.0 == sides.1 {
        return problem.add_constraint(terms(), ComparisonOp::Eq, sides.0);
    }
    if sides.0.is_finite() {
        problem.add_constraint(spared(-1.0), ComparisonOp::Ge, sides.0);
    }
    if sides.1.is_finite() {
        problem.add_constraint(spared(1.0), ComparisonOp::Le, sides.1);
    }
}

/// The real point with the most room to every face, as a share of the box. `None` if the linear
/// programme fails.
fn centre(polyhedron: &Polyhedron) -> Result<Option<Vec<f64>>, NoPoint> {
    let (low, mut widths) = (floats(&polyhedron.low), floats(&polyhedron.high));
    widths
        .iter_mut()
        .zip(&low)
        .for_each(|(high, low)| *high -= low);
    let mut problem = programme();
    let shares: Vec<Variable> = low
        .iter()
        .map(|_| problem.add_var(0.0, (0.0, 1.0)))
        .collect();
    let margin = Some(problem.add_var(1.0, (0.0, 0.5)));
    for &share in &shares {
        bound(&mut problem, &[(share, 1.0)], (0.0, 1.0), margin);
    }
    for row in polyhedron.rows.iter().map(|row| row.rounded()) {
        let weights = row
            .weights
            .iter()
            .zip(&widths)
            .map(|(weight, width)| weight * width);
        let size = weights.clone().map(f64::abs).sum::<f64>().max(1.0);
        let terms: Vec<_> = shares
            .iter()
            .copied()
            .zip(weights.map(|w| w / size))
            .collect();
        let side = |side: f64| (side - dot(&row.weights, &low)) / size;
        bound(
            &mut problem,
            &terms,
            (side(row.low), side(row.high)),
            margin,
        );
    }
    match problem.solve() {
        Err(microlp::Error::Infeasible) => Err(NoPoint::Impossible),
        Ok(outcome) if !outcome.is_optimal() => Err(NoPoint::NotFound),
        outcome => Ok(outcome.ok().and_then(|outcome| {
            let solution = outcome.solution()?;
            let at = |i: usize| low[i] + widths[i] * solution.var_value(shares[i]);
            Some((0..low.len()).map(at).collect())
        })),
    }
}

/// `polyhedron` with the inequalities that can only hold with no slack made equalities, as in
/// a <= b <= c <= a, so that moves respect them. `None` if there are none. `point` is inside.
pub(super) fn with_implied_equalities(
    polyhedron: &Polyhedron,
    point: &[i64],
    effort: u64,
) -> Option<Polyhedron> {
    let Polyhedron { low, high, rows } = polyhedron;
    let tight = |row: &ExactRow| [row.low, row.high].contains(&row.at(point));
    let trusted = |row: &ExactRow| row.terms.iter().all(|term| term.1.abs() <= TRUSTED_WEIGHT);
    if !rows.iter().any(tight) || !is_affordable(polyhedron, effort) {
        return None;
    }
    // Look for one direction from the point that opens as many tight sides as can be opened.
    let mut problem = programme();
    let direction: Vec<Variable> = point
        .iter()
        .map(|_| problem.add_var(0.0, (f64::NEG_INFINITY, f64::INFINITY)))
        .collect();
    let mut opening = |terms: &[(usize, i128)], at_low: bool, at_high: bool| {
        let terms: Vec<_> = terms
            .iter()
            .map(|&(i, weight)| (direction[i], weight as f64))
            .collect();
        let gap = (at_low != at_high).then(|| problem.add_var(1.0, (0.0, 1.0)));
        let side = |at: bool| if at { 0.0 } else { f64::INFINITY };
        bound(&mut problem, &terms, (-side(at_low), side(at_high)), gap);
        gap
    };
    let of_bound = |i: usize| opening(&[(i, 1)], point[i] == low[i], point[i] == high[i]);
    let bound_gaps: Vec<_> = (0..point.len()).map(of_bound).collect();
    let of_row = |row: &ExactRow| {
        let value = row.at(point);
        trusted(row).then(|| opening(&row.terms, value == row.low, value == row.high))?
    };
    let row_gaps: Vec<_> = rows.iter().map(of_row).collect();
    let outcome = problem
        .solve()
        .ok()
        .filter(|outcome| outcome.is_optimal())?;
    let solution = outcome.solution()?;
    let shut = |gap: &Option<Variable>| gap.is_some_and(|gap| solution.var_value(gap) < 0.5);
    let mut tighter = bound_gaps
        .iter()
        .chain(&row_gaps)
        .any(shut)
        .then(|| polyhedron.clone())?;
    for i in (0..point.len()).filter(|&i| shut(&bound_gaps[i])) {
        (tighter.low[i], tighter.high[i]) = (point[i], point[i]);
    }
    for (row, _) in tighter
        .rows
        .iter_mut()
        .zip(&row_gaps)
        .filter(|(_, gap)| shut(gap))
    {
        (row.low, row.high) = (row.at(point), row.at(point));
    }
    tighter.simplified()
}

/// Mends what rounding broke, by single moves that lessen the violation.
fn repair(polyhedron: &Polyhedron, lattice: &mut Lattice) {
    let Polyhedron { low, high, rows } = polyhedron;
    let violation = |point: &[i64]| {
        let outside = (0..low.len()).map(|i| (low[i] - point[i]).max(point[i] - high[i]).max(0));
        match outside.map(|gap| gap as f64).sum::<f64>() {
            0.0 => (
                0.0,
                rows.iter()
                    .map(|row| row.excess(row.at(point)) as f64)
                    .sum(),
            ),
            outside => (outside, 0.0),
        }
    };
    let moves: Vec<Move> = lattice
        .basis
        .iter()
        .map(|vector| Move::along(vector))
        .collect();
    let mut least = violation(&lattice.point);
    for _ in 0..REPAIR_ROUNDS {
        let before = least;
        for (step, times) in moves.iter().flat_map(|step| [(step, -1), (step, 1)]) {
            if least == (0.0, 0.0) {
                return;
            }
            let next = step.from(&lattice.point, times);
            let left = violation(&next);
            if left < least {
                (lattice.point, least) = (next, left);
            }
        }
        if least == before {
            return;
        }
    }
}

/// For each basis vector, a range that holds its multiple at every point of the box.
fn ranges(
    polyhedron: &Polyhedron,
    Lattice { point, basis, .. }: &Lattice,
) -> Option<Vec<(f64, f64)>> {
    let vectors = Mat::from_fn(basis.len(), point.len(), |j, i| basis[j][i] as f64);
    let duals = (&vectors * vectors.transpose())
        .llt(Side::Lower)
        .ok()?
        .solve(&vectors);
    let range = |j: usize| {
        (0..point.len()).fold((-1.0, 1.0), |(least, most), i| {
            let at = |end: i64| duals[(j, i)] * (end - point[i]) as f64;
            let (a, b) = (at(polyhedron.low[i]), at(polyhedron.high[i]));
            (least + a.min(b), most + a.max(b))
        })
    };
    Some((0..basis.len()).map(range).collect())
}

/// Branches until there is a point, or it has used so many `nodes` or `pivots`.
fn explore(problem: &Problem, nodes: u64, pivots: u64) -> Result<SolveOutcome, microlp::Error> {
    let (mut first, mut further) = (SolveOptions::default(), ResumeOptions::default());
    (first.node_limit, further.node_limit) = (Some(nodes.min(STRIDE)), Some(STRIDE));
    let mut outcome = problem.solve_with(first)?;
    for _ in 1..nodes / STRIDE {
        if outcome.solution().is_some() || outcome.stats().lp_iterations > pivots {
            break;
        }
        outcome = outcome.resume_with(further.clone())?;
    }
    Ok(outcome)
}

/// Branch and bound on the multiples of the reduced basis (Aardal, Hurkens and Lenstra, 2000).
fn branch(polyhedron: &Polyhedron, lattice: &Lattice, effort: u64) -> Result<Vec<i64>, NoPoint> {
    let Polyhedron { low, high, rows } = polyhedron;
    let Lattice { point, basis, .. } = lattice;
    let mut problem = programme();
    let ranges = ranges(polyhedron, lattice).ok_or(NoPoint::NotFound)?;
    let mut multiple =
        |&(least, most): &(f64, f64)| problem.add_integer_var(0.0, (least as i32, most as i32));
    let multiples: Vec<Variable> = ranges.iter().map(&mut multiple).collect();
    let mut require = |weights: Vec<f64>, low: f64, high: f64| {
        let size = weights
            .iter()
            .fold(1.0, |size, weight| weight.abs().max(size));
        let terms = multiples
            .iter()
            .zip(weights)
            .map(|(&multiple, w)| (multiple, w / size));
        bound(
            &mut problem,
            &terms.collect::<Vec<_>>(),
            (low / size, high / size),
            None,
        );
    };
    for (i, &x) in point.iter().enumerate() {
        let weights = basis.iter().map(|vector| vector[i] as f64).collect();
        require(weights, (low[i] - x) as f64, (high[i] - x) as f64);
    }
    let images: Vec<Vec<f64>> = basis.iter().map(|vector| floats(vector)).collect();
    for row in rows
        .iter()
        .filter(|row| !row.is_equality())
        .map(|row| row.rounded())
    {
        let weights = images
            .iter()
            .map(|image| dot(&row.weights, image))
            .collect();
        let value = dot(&row.weights, &floats(point));
        require(weights, row.low - value, row.high - value);
    }
    let size = ((rows.len() + low.len()) * basis.len() + 500) as u64;
    // The solver's integers have 32 bits, so it proves nothing about a wider range.
    let covered = ranges
        .iter()
        .all(|(least, most)| most.max(-least) < i32::MAX.into());
    let outcome = explore(&problem, effort / (NODE_EFFORT * size), effort / size).map_err(
        |error| match error {
            microlp::Error::Infeasible if covered => NoPoint::Impossible,
            _ => NoPoint::NotFound,
        },
    )?;
    let found = outcome.solution().and_then(|solution| {
        basis
            .iter()
            .zip(multiples)
            .try_fold(point.clone(), |point, (vector, multiple)| {
                combine(&point, solution.var_value(multiple).round() as i128, vector)
            })
    });
    found
        .filter(|point| polyhedron.contains(point))
        .ok_or(NoPoint::NotFound)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Even weights cannot make an odd total, which branching takes millions of nodes to find out.
    fn odd_total() -> Problem {
        let mut problem = programme();
        let term = |k: u32| (problem.add_binary_var(0.0), f64::from(2000 + 2 * k * k));
        let terms: Vec<_> = (0..40).map(term).collect();
        problem.add_constraint(terms, ComparisonOp::Eq, 60_001.0);
        problem
    }

    #[test]
    fn branching_ends_by_its_count_of_pivots() {
        for allowed in [100, 3000] {
            let used = || {
                let outcome = explore(&odd_total(), u64::MAX, allowed).unwrap();
                assert!(outcome.solution().is_none());
                outcome.stats().lp_iterations
            };
            let first = used();
            assert!(allowed < first && first < allowed + 100, "{first}");
            assert_eq!(used(), first);
        }
    }
}
