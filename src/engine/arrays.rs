//! A solved batch as Arrow arrays. Whatever is not finite becomes null.

use std::sync::Arc;

use arrow_array::builder::{Float64Builder, ListBuilder};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::ArrowError;

use super::search::Found;
use crate::model::{Kind, Points, Results};
use crate::plan::{Plan, Source, list_item};

pub(super) fn record_batch(
    plan: &Plan,
    points: Points,
    mut results: Results,
    mut found: Found,
) -> Result<RecordBatch, ArrowError> {
    let mut arrays = Vec::with_capacity(plan.columns.len());
    for column in &plan.columns {
        let typed = |values| typed_array(&column.kind, values);
        arrays.push(match &column.source {
            Source::Point => Arc::new(Int64Array::from_iter_values(points.indices.iter().map(|&index| index as i64))),
            Source::Parameter(id) => typed(points.columns[id.0].clone().into_values(points.len())),
            Source::Label(labels) => {
                arrow_select::take::take(labels, &UInt64Array::from(plan.table_rows(&points)), None)?
            }
            Source::Output(id) if column.kind == Kind::List => list_array(&results.lists[id.0]),
            Source::Output(id) => typed(std::mem::take(&mut results.scalars[id.0])),
            Source::BindingLimit => typed(std::mem::take(&mut found.binding_limits)),
            Source::Evaluations => typed(std::mem::take(&mut found.evaluations)),
            Source::Status => typed(results.statuses.iter().map(|&status| f64::from(status as u8)).collect()),
        });
    }
    RecordBatch::try_new(plan.schema(), arrays)
}

fn typed_array(kind: &Kind, values: Vec<f64>) -> ArrayRef {
    fn nulls(values: &[f64], is_valid: impl Fn(f64) -> bool) -> Option<NullBuffer> {
        let all_valid = values.iter().fold(true, |all, &value| all & is_valid(value));
        (!all_valid).then(|| BooleanBuffer::collect_bool(values.len(), |row| is_valid(values[row])).into())
    }
    match kind {
        Kind::Real | Kind::List => {
            let nulls = nulls(&values, f64::is_finite);
            Arc::new(Float64Array::new(values.into(), nulls))
        }
        Kind::Integer | Kind::Limit => {
            let nulls = nulls(&values, |value| value as i64 as f64 == value);
            Arc::new(Int64Array::new(values.into_iter().map(|value| value as i64).collect::<Vec<_>>().into(), nulls))
        }
        Kind::Flag => Arc::new(BooleanArray::new(
            BooleanBuffer::collect_bool(values.len(), |row| values[row] != 0.0),
            nulls(&values, f64::is_finite),
        )),
        Kind::Choice(names) => {
            let name = |value: f64| names.get(value as usize).filter(|_| value >= 0.0);
            match values.first().and_then(|&first| name(first)) {
                Some(only) if values.iter().fold(true, |all, value| all & (*value == values[0])) => {
                    Arc::new(StringArray::new_repeated(only, values.len()))
                }
                _ => Arc::new(values.into_iter().map(name).collect::<StringArray>()),
            }
        }
    }
}

fn list_array(lists: &[Option<Vec<f64>>]) -> ArrayRef {
    let mut builder = ListBuilder::new(Float64Builder::new()).with_field(list_item());
    for list in lists {
        builder.values().append_slice(list.as_deref().unwrap_or_default());
        builder.append(list.is_some());
    }
    Arc::new(builder.finish())
}
