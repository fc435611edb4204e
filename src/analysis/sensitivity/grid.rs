//! Sobol indices of a full grid, which are exact: an analysis of variance with every level equally likely.

use super::{Indices, Values};
use crate::error::Result;

/// The groups that are summed at once, over all axes. A larger grid is read more than once.
const MAX_GROUPS: u64 = 1 << 21;

/// Sums over the groups that are open, and what the closed ones explain.
struct Groups {
    /// The first group that this pass looks at.
    first: u64,
    /// Each one's count and sum.
    open: Vec<(f64, f64)>,
    /// Σ count·mean², the sum of squares between groups.
    explained: f64,
}

impl Groups {
    fn new(count: u64, pass: u64, window: u64) -> Self {
        let first = pass * window;
        Self { first, open: vec![(0.0, 0.0); count.saturating_sub(first).min(window) as usize], explained: 0.0 }
    }

    fn add(&mut self, group: u64, value: f64) {
        if let Some((count, sum)) = group.checked_sub(self.first).and_then(|place| self.open.get_mut(place as usize)) {
            *count += 1.0;
            *sum += value;
        }
    }

    fn close(&mut self) -> f64 {
        for (count, sum) in self.open.iter_mut().map(std::mem::take).filter(|(count, _)| *count > 0.0) {
            self.explained += sum * sum / count;
        }
        self.explained
    }
}

struct Axis {
    length: u64,
    stride: u64,
    /// Points that share this axis's value.
    levels: Groups,
    /// Points that share all the other values. Those open are of one value of the slower axes.
    lines: Groups,
    slower: u64,
}

pub(super) fn indices(values: &Values, lengths: &[u64]) -> Result<Indices> {
    let window = MAX_GROUPS / lengths.len().max(1) as u64;
    let stride = |axis: usize| lengths[axis + 1..].iter().product::<u64>();
    let passes = (0..lengths.len()).map(|axis| lengths[axis].max(stride(axis)).div_ceil(window)).max().unwrap_or(0);
    let mut explained = vec![(0.0, 0.0); lengths.len()];
    let (mut rows_used, mut squares) = (0, 0.0);
    for pass in 0..passes {
        let start = |(axis, &length)| {
            let stride = stride(axis);
            Axis {
                length,
                stride,
                levels: Groups::new(length, pass, window),
                lines: Groups::new(stride, pass, window),
                slower: 0,
            }
        };
        let mut axes: Vec<Axis> = lengths.iter().enumerate().map(start).collect();
        (rows_used, squares) = (0, 0.0);
        values.for_each(|point, value| {
            rows_used += 1;
            squares += value * value;
            for axis in &mut axes {
                let (step, faster) = (point / axis.stride, point % axis.stride);
                if step / axis.length != axis.slower {
                    axis.slower = step / axis.length;
                    axis.lines.close();
                }
                axis.levels.add(step % axis.length, value);
                axis.lines.add(faster, value);
            }
        })?;
        for (axis, (by_level, by_line)) in axes.iter_mut().zip(&mut explained) {
            *by_level += axis.levels.close();
            *by_line += axis.lines.close();
        }
    }
    let exact = |share: f64| (share.clamp(0.0, 1.0), 0.0);
    let factors = explained
        .iter()
        .map(|(by_level, by_line)| [exact(by_level / squares), exact(1.0 - by_line / squares)])
        .collect();
    Ok(Indices { factors, rows_used })
}
