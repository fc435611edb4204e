//! G by cyclic reduction (Bini and Meini), with no subtraction. It is far slower than Newton's method, and
//! keeps every entry's digits however far apart the traffic's time scales lie.
//!
//! Each round watches the queue at every other one of the levels left. A_k is then the chance of moving
//! k − 1 of those levels, and Â_k that of moving k from the first, which falls to the empty queue by the
//! original A₀.

use nalgebra::DMatrix;

use crate::models::bmap::counts::{RAREST_DESCENT, arrivals_in_service};
use crate::models::bmap::service::within_work;
use crate::models::numerics::matrix::{Matrix, sum};
use crate::models::numerics::storage::{WithMatrixOn, with_scalar_phases};
use crate::models::traffic::Bmap;
use crate::simd::{Scalar, scalar};

/// Each round doubles the length of queue that is accounted for.
const MAX_ROUNDS: usize = 400;

/// Q = D[G] off the diagonal, for traffic whose unit of time is a mean service.
pub(super) fn solve(process: &Bmap, scv: f64) -> Result<DMatrix<f64>, &'static str> {
    let g = with_scalar_phases(process.phases(), Reduction { process, scv })?;
    let mut rates = process.d.iter().rev().fold(g.zeroed(), |total, rates| total * &g + rates);
    rates.fill_diagonal(0.0);
    Ok(rates)
}

struct Reduction<'a> {
    process: &'a Bmap,
    scv: f64,
}

impl WithMatrixOn<Scalar> for Reduction<'_> {
    type Output = Result<DMatrix<f64>, &'static str>;

    fn with_matrix_on<M: Matrix<Scalar>>(self) -> Self::Output {
        let generator = self.process.generator();
        let slowest = generator.iter().filter(|rate| **rate > 0.0).fold(1.0, |least, &rate| rate.min(least));
        let cut = (1e-18 * slowest).max(1e-90);
        let d: Vec<M> = self.process.d.iter().map(|rates| M::splat(Scalar::new(), rates)).collect();
        let [mut moves, _] = arrivals_in_service(&d, scalar(self.scv), usize::MAX, cut)?;
        moves[0] = moves[0].clone().plus_diagonal(scalar(RAREST_DESCENT));
        trim(&mut moves, cut);
        let mut products = 0.0;

        let (descent, mut from_first) = (moves[0].clone(), moves[1..].to_vec());
        for _ in 0..MAX_ROUNDS {
            let visits = from_first[0].sojourns(total(from_first[1..].iter().chain([&descent]), &descent).row_sums());
            if sum(&visits.before(&total(&from_first[1..], &descent).row_sums())).lanes()[0] <= cut {
                let g = visits.times(&descent);
                return Ok(DMatrix::from_fn(g.phases(), g.phases(), |from, to| g.at(from, to).lanes()[0]));
            }
            let [even, odd] = halves(&moves);
            let onwards = past_odd_levels(&even, &odd, cut, &mut products)?;
            moves = product_add(&even, &onwards, [vec![descent.zeroed()], odd].concat());
            trim(&mut moves, cut);
            // The chances of leaving the first level upwards shrink together, so only their tail is cut.
            let [even, odd] = halves(&from_first);
            from_first = product_add(&odd, &onwards, even);
            let upwards = from_first.get(1).map_or(0.0, mass);
            trim(&mut from_first, cut * upwards.min(1.0));
        }
        Err("the matrix G did not settle")
    }
}

fn mass<M: Matrix<Scalar>>(matrix: &M) -> f64 {
    sum(&matrix.row_sums()).lanes()[0]
}

fn total<'a, M: Matrix<Scalar> + 'a>(matrices: impl IntoIterator<Item = &'a M>, like: &M) -> M {
    matrices.into_iter().fold(like.zeroed(), |total, matrix| matrix.scale_add(scalar(1.0), &total))
}

/// Whether each entry of `term` is rounding beside the same one of `total`, or is below `cut`.
fn is_negligible<M: Matrix<Scalar>>(term: &M, total: &M, cut: f64) -> bool {
    let counts = |from, to| term.at(from, to).gt(total.at(from, to) * 1e-17 + cut).any();
    !(0..term.phases()).any(|from| (0..term.phases()).any(|to| counts(from, to)))
}

/// Drops the last terms while they are negligible beside all but the first.
fn trim<M: Matrix<Scalar>>(series: &mut Vec<M>, cut: f64) {
    let total = total(&series[1..], &series[0]);
    while series.len() > 3 && series.last().is_some_and(|last| is_negligible(last, &total, cut)) {
        series.pop();
    }
}

/// The even terms and the odd ones.
fn halves<M: Clone>(series: &[M]) -> [Vec<M>; 2] {
    [0, 1].map(|first| series.iter().skip(first).step_by(2).cloned().collect())
}

/// `left(z)·right(z) + term(z)`
fn product_add<M: Matrix<Scalar>>(left: &[M], right: &[M], mut term: Vec<M>) -> Vec<M> {
    term.resize(term.len().max(left.len() + right.len() - 1), right[0].zeroed());
    for (shift, factor) in left.iter().enumerate() {
        for (total, other) in term[shift..].iter_mut().zip(right) {
            *total = factor.mul_add(other, total);
        }
    }
    term
}

/// (I − odd(z))⁻¹·even(z): the first even level that is reached from an odd one.
/// `products` counts the work of all the rounds.
fn past_odd_levels<M: Matrix<Scalar>>(
    even: &[M],
    odd: &[M],
    cut: f64,
    products: &mut f64,
) -> Result<Vec<M>, &'static str> {
    let visits = odd[0].sojourns(total(even.iter().chain(&odd[1..]), &odd[0]).row_sums());
    let mut onwards: Vec<M> = Vec::new();
    // Later terms are mixtures of the last few, so the series ends when all of those are negligible.
    let (mut negligible, mut so_far) = (0, visits.zeroed());
    while onwards.len() < even.len() || negligible < odd.len() {
        // Each term also enters the two products of its round.
        *products += 3.0 * odd.len() as f64;
        within_work(visits.phases(), *products)?;
        let direct = even.get(onwards.len()).cloned().unwrap_or_else(|| visits.zeroed());
        let jumps = odd[1..].iter().zip(onwards.iter().rev());
        let term = visits.times(&jumps.fold(direct, |total, (jump, rest)| jump.mul_add(rest, &total)));
        so_far = term.scale_add(scalar(1.0), &so_far);
        negligible = if is_negligible(&term, &so_far, cut) { negligible + 1 } else { 0 };
        onwards.push(term);
    }
    trim(&mut onwards, cut);
    Ok(onwards)
}
