//! Judging an expression of simulated figures by their 95 % intervals.

use crate::contract::Column;
use crate::expression::Expression;

/// Any further figures move with the last of these.
const MAX_FIGURES: usize = 10;

pub(super) type Fetch<'a> = dyn Fn(usize) -> Column + 'a;

/// Calls `visit` with the variables at each corner of the intervals, or once if `half_width` gives none.
pub(super) fn for_each_corner(
    expression: &Expression,
    mean: &Fetch,
    half_width: &dyn Fn(usize) -> Option<Vec<f64>>,
    mut visit: impl FnMut(&Fetch),
) {
    let figures: Vec<(usize, Vec<f64>)> =
        expression.variables.iter().filter_map(|&variable| Some((variable, half_width(variable)?))).collect();
    for corner in 0..1 << figures.len().min(MAX_FIGURES) {
        visit(&|variable| {
            let Some(place) = figures.iter().position(|(figure, _)| *figure == variable) else { return mean(variable) };
            let (means, side) =
                (mean(variable), if corner >> place.min(MAX_FIGURES - 1) & 1 == 0 { -1.0 } else { 1.0 });
            // One replication has no interval.
            let moved = |(row, half): (usize, &f64)| means.get(row) + side * half.max(0.0);
            Column::Varying(figures[place].1.iter().enumerate().map(moved).collect())
        });
    }
}
