//! The axes of a plan, and the raw points that they span.

use std::ops::Range;

use super::sample::Sample;
use super::values::Listed;
use crate::contract::{Column, ParameterId, Pattern, Points};
use crate::error::{Error, Result};

const MAX_POINTS: u64 = 1_000_000_000_000_000;

pub(super) enum Axis {
    Listed(Listed),
    Sample(Sample),
}

impl Axis {
    pub fn len(&self) -> u64 {
        match self {
            Self::Listed(listed) => listed.len,
            Self::Sample(sample) => sample.len(),
        }
    }

    pub fn parameters(&self) -> Vec<ParameterId> {
        match self {
            Self::Listed(listed) => listed.columns.iter().map(|(id, _)| *id).collect(),
            Self::Sample(sample) => sample.factors().concat(),
        }
    }
}

/// The last axis varies fastest.
pub(super) struct Grid {
    pub axes: Vec<Axis>,
    /// Each parameter's single value, or NaN.
    pub constants: Vec<f64>,
    pub points: u64,
}

impl Grid {
    pub fn new(axes: Vec<Axis>, constants: Vec<f64>) -> Result<Self> {
        Ok(Self { points: Self::count(&axes)?, axes, constants })
    }

    pub fn count(axes: &[Axis]) -> Result<u64> {
        let points: f64 = axes.iter().map(|axis| axis.len() as f64).product();
        if points > MAX_POINTS as f64 {
            return Err(Error::input(format!(
                "the sweep has {points:.2e} points, and the limit is {:e}",
                MAX_POINTS as f64
            )));
        }
        Ok(points as u64)
    }

    /// How many points pass between two values of the first axis.
    pub fn first_stride(&self) -> u64 {
        self.axes.iter().skip(1).map(Axis::len).product()
    }

    pub fn patterns(&self) -> Vec<Pattern> {
        let (mut patterns, mut stride) = (vec![Pattern::Irregular; self.constants.len()], 1);
        for axis in self.axes.iter().rev() {
            match axis {
                Axis::Listed(listed) => listed
                    .columns
                    .iter()
                    .for_each(|(id, _)| patterns[id.0] = Pattern::Repeating { stride, len: listed.len }),
                Axis::Sample(sample) => {
                    sample.draws().into_iter().for_each(|(id, draw)| patterns[id.0] = Pattern::Drawn(draw.into()))
                }
            }
            stride *= axis.len();
        }
        patterns
    }

    /// `first` at each combination of the values of the shortest axes, which it then holds as constants.
    pub fn along_short_axes(&self, first: &Points) -> impl Iterator<Item = Points> {
        const MAX_COMBINATIONS: u64 = 1024;
        let mut axes: Vec<&Listed> = self
            .axes
            .iter()
            .filter_map(|axis| if let Axis::Listed(listed) = axis { Some(listed) } else { None })
            .collect();
        axes.sort_by_key(|axis| axis.len);
        while axes.iter().map(|axis| axis.len).product::<u64>() > MAX_COMBINATIONS {
            axes.pop();
        }
        (0..axes.iter().map(|axis| axis.len).product()).map(move |mut index: u64| {
            let mut point = first.take(&[0]);
            for axis in &axes {
                for (id, values) in &axis.columns {
                    point.columns[id.0] = Column::Constant(values.get(index % axis.len));
                }
                index /= axis.len;
            }
            point
        })
    }

    /// The points with only the sweep's own values filled in.
    pub fn points(&self, range: Range<u64>) -> Points {
        let rows = (range.end - range.start) as usize;
        let mut columns: Vec<Column> = self.constants.iter().map(|&value| Column::Constant(value)).collect();
        let mut stride = 1;
        for axis in self.axes.iter().rev() {
            let stretches = stretches(&range, stride, axis.len());
            match axis {
                Axis::Listed(listed) => {
                    for (id, values) in &listed.columns {
                        columns[id.0] = expand(stretches.clone(), rows, stride * axis.len(), |index| values.get(index));
                    }
                }
                Axis::Sample(sample) => {
                    // A sample is the last axis, so each point is another of its rows.
                    let drawn: Vec<u64> = stretches.map(|(index, _)| index).collect();
                    for (id, values) in sample.columns(&drawn) {
                        columns[id.0] = Column::Varying(values);
                    }
                }
            }
            stride *= axis.len();
        }
        Points { indices: range.collect(), columns }
    }
}

/// An axis's index at each point of `range`, as (index, repeats).
fn stretches(range: &Range<u64>, stride: u64, len: u64) -> impl Iterator<Item = (u64, usize)> + Clone + use<> {
    let mut left = range.end - range.start;
    let (mut index, mut ahead) = (range.start / stride % len, stride - range.start % stride);
    std::iter::from_fn(move || {
        let stretch = (index, ahead.min(left));
        left -= stretch.1;
        (index, ahead) = (if index + 1 == len { 0 } else { index + 1 }, stride);
        (stretch.1 > 0).then_some((stretch.0, stretch.1 as usize))
    })
}

/// A column of `rows` values. Only its first `period` are computed, and the rest are copied from those.
fn expand(
    stretches: impl Iterator<Item = (u64, usize)>,
    rows: usize,
    period: u64,
    value: impl Fn(u64) -> f64,
) -> Column {
    let (mut column, period) = (Vec::with_capacity(rows), period.min(rows as u64) as usize);
    for (index, repeats) in stretches {
        if column.len() >= period {
            break;
        }
        column.extend(std::iter::repeat_n(value(index), repeats));
    }
    while column.len() < rows {
        let start = column.len() - period;
        column.extend_from_within(start..start + period.min(rows - column.len()));
    }
    Column::Varying(column)
}
