//! A batch of points, column by column.

use std::ops::Range;

use super::{Choice, ChoiceId, ParameterId};

#[derive(Clone, Debug)]
pub(crate) enum Column {
    Constant(f64),
    Varying(Vec<f64>),
}

impl Column {
    #[inline]
    pub fn get(&self, row: usize) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Varying(values) => values[row],
        }
    }

    pub fn into_values(self, rows: usize) -> Vec<f64> {
        match self {
            Self::Constant(value) => vec![value; rows],
            Self::Varying(values) => values,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Points {
    /// Each row's index in the plan.
    pub indices: Vec<u64>,
    /// One for each declared parameter.
    pub columns: Vec<Column>,
}

impl Points {
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// NaN if the parameter is optional and not given.
    #[inline]
    pub fn get(&self, parameter: ParameterId, row: usize) -> f64 {
        self.columns[parameter.0].get(row)
    }

    #[inline]
    pub fn choice<T: Choice>(&self, parameter: ChoiceId<T>, row: usize) -> T {
        T::ALL[self.whole(parameter.id, row)].0
    }

    #[inline]
    pub fn flag(&self, parameter: ParameterId, row: usize) -> bool {
        self.get(parameter, row) == 1.0
    }

    /// Whether the parameter is the same at every point of the sweep.
    pub fn is_constant(&self, parameter: ParameterId) -> bool {
        matches!(self.columns[parameter.0], Column::Constant(_))
    }

    /// An integer's value.
    #[inline]
    pub fn whole(&self, parameter: ParameterId, row: usize) -> usize {
        self.get(parameter, row) as usize
    }

    /// The given rows, in the given order.
    pub fn take(&self, rows: &[usize]) -> Self {
        let take = |column: &Column| match column {
            Column::Constant(value) => Column::Constant(*value),
            Column::Varying(values) => Column::Varying(rows.iter().map(|&row| values[row]).collect()),
        };
        Self {
            indices: rows.iter().map(|&row| self.indices[row]).collect(),
            columns: self.columns.iter().map(take).collect(),
        }
    }

    /// Splits the rows into stretches within which only the `free` parameters change, so that
    /// whatever depends on the others is worked out once for a stretch.
    pub fn runs(&self, free: &[ParameterId]) -> Vec<Range<usize>> {
        let mut ends = vec![self.len(); usize::from(self.len() > 0)];
        for (index, column) in self.columns.iter().enumerate() {
            if let (Column::Varying(values), false) = (column, free.contains(&ParameterId(index))) {
                add_changes(values, &mut ends);
                // This sort merges the two ordered lists in one pass.
                ends.sort();
                ends.dedup();
            }
        }
        let mut start = 0;
        ends.into_iter().map(|end| std::mem::replace(&mut start, end)..end).collect()
    }
}

/// Adds each row whose value is not that of the row before.
fn add_changes(values: &[f64], rows: &mut Vec<usize>) {
    const BLOCK: usize = 32;
    for start in (1..values.len()).step_by(BLOCK) {
        let (before, block) = (values[start - 1].to_bits(), &values[start..values.len().min(start + BLOCK)]);
        // Most blocks of a grid have no change, which a loop without branches finds fastest.
        if block.iter().fold(0, |differences, value| differences | (value.to_bits() ^ before)) != 0 {
            rows.extend((start..start + block.len()).filter(|&row| values[row].to_bits() != values[row - 1].to_bits()));
        }
    }
}
