//! Why a row is infeasible. A few values across the range say so alike on either back end.

use super::rounds::judge;
use super::scan;
use super::trials::{Answer, Trial};
use crate::contract::{Column, Points};
use crate::engine::backend::Purpose;
use crate::engine::{Engine, Summary};
use crate::plan::Search;

const PROBES: usize = 5;

pub(super) struct Miss {
    /// The limit that fails most often, unless no value could be solved.
    pub limit: Option<usize>,
    /// The value that comes nearest to the limits, and the side of it on which the objective is better.
    pub nearest: f64,
    pub better: f64,
}

impl Miss {
    /// As in [`Answer::binding`].
    pub fn binding(&self) -> usize {
        self.limit.map_or(Answer::FIRST_LIMIT - 1, |limit| Answer::FIRST_LIMIT + limit)
    }
}

/// One for each of `rows`.
pub(super) fn diagnose(
    engine: &Engine,
    search: &Search,
    points: &Points,
    rows: &[usize],
    summary: &mut Summary,
) -> Vec<Miss> {
    let plan = engine.plan;
    let scanned = scan::few_values(plan, search).unwrap_or_else(|| scan::even_steps(plan, search).into());
    let mut values: Vec<f64> = (0..PROBES).map(|probe| scanned[probe * (scanned.len() - 1) / (PROBES - 1)]).collect();
    values.dedup();
    let mut probes = points.take(&rows.iter().flat_map(|&row| vec![row; values.len()]).collect::<Vec<_>>());
    plan.set_searched(&mut probes, search, Column::Varying(values.repeat(rows.len())));
    let trials = judge(search, &probes, &engine.solve(&probes, Purpose::Trial, summary));
    trials.chunks(values.len()).map(|trials| miss(search, trials)).collect()
}

fn miss(search: &Search, trials: &[Trial]) -> Miss {
    let failures = |limit: usize| trials.iter().filter(|trial| trial.broken & Trial::bit_of(limit) != 0).count();
    let limit =
        (0..search.limits.len()).rev().max_by_key(|&limit| failures(limit)).filter(|&limit| failures(limit) > 0);
    let solved = || trials.iter().filter(|trial| !trial.merit.is_nan());
    let order = if search.maximizes { 1.0 } else { -1.0 };
    let modest = if search.maximizes { search.span.from } else { search.span.to };
    // An excess without a measure is NaN, which sorts last.
    let by_excess =
        |a: &&Trial, b: &&Trial| a.excess.abs().total_cmp(&b.excess.abs()).then(a.merit.total_cmp(&b.merit));
    let nearest = solved().min_by(by_excess).map_or(modest, |trial| trial.value);
    let best = solved().max_by(|a, b| a.merit.total_cmp(&b.merit)).filter(|_| !search.is_ordered());
    Miss { limit, nearest, better: best.map_or(order, |best| (best.value - nearest).signum()) }
}
