//! A solved batch as Arrow arrays. Whatever is not finite becomes null.

use std::sync::Arc;

use arrow_array::builder::{Float64Builder, ListBuilder, StringBuilder};
use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::ArrowError;

use super::Engine;
use super::search::Found;
use crate::contract::{CautionId, Column, Kind, Points, Results, Status, all_finite};
use crate::expression::Expression;
use crate::plan::{ResultColumn, Source, list_item};
use crate::simd::vectorised;

pub(super) fn record_batch(
    engine: &Engine,
    mut points: Points,
    mut results: Results,
    mut found: Found,
) -> Result<RecordBatch, ArrowError> {
    let (plan, rows) = (engine.plan, points.len());
    // These read the columns that the others take.
    let compute = |column: &ResultColumn| match &column.source {
        Source::Computed(expression) => computed_values(expression, &points, &results, &found),
        _ => Vec::new(),
    };
    let computed: Vec<Vec<f64>> = plan.columns.iter().map(compute).collect();
    let mut arrays = Vec::with_capacity(plan.columns.len());
    for ((column, computed), constant) in plan.columns.iter().zip(computed).zip(&engine.constants) {
        let typed = |values| typed_array(&column.kind, values);
        arrays.push(match &column.source {
            Source::Point => Arc::new(Int64Array::from_iter_values(points.indices.iter().map(|&index| index as i64))),
            Source::Computed(_) => typed(computed),
            Source::Parameter(id) if points.is_constant(*id) && !plan.follows_search(*id) => {
                let longest = engine.batch_points().min(plan.points()) as usize;
                let repeated = |rows| typed(vec![points.get(*id, 0); rows]);
                if rows <= longest { constant.get_or_init(|| repeated(longest)).slice(0, rows) } else { repeated(rows) }
            }
            Source::Parameter(id) => typed(
                std::mem::replace(&mut points.columns[id.0], Column::Constant(f64::NAN)).into_values(points.len()),
            ),
            Source::Label(labels) => {
                arrow_select::take::take(labels, &UInt64Array::from(plan.table_rows(&points)), None)?
            }
            Source::Output(id) => match &column.kind {
                Kind::List => list_array(&results.lists[id.0]),
                Kind::Path(names) => path_array(&results.lists[id.0], names),
                _ => typed(std::mem::take(&mut results.scalars[id.0])),
            },
            Source::Caution => {
                results.cautions.resize(points.len(), None);
                caution_array(&results.cautions, &column.kind)
            }
            Source::BindingLimit => typed(std::mem::take(&mut found.binding_limits)),
            Source::Evaluations => typed(std::mem::take(&mut found.evaluations)),
            Source::Confirmation(place) => typed(std::mem::take(&mut found.confirmations[*place])),
            Source::Status if results.all_ok() => Arc::new(StringArray::new_repeated(Status::Ok.name(), points.len())),
            Source::Status => typed(results.statuses.iter().map(|&status| f64::from(status as u8)).collect()),
        });
    }
    RecordBatch::try_new(plan.schema(), arrays)
}

/// Null in the rows that failed.
fn computed_values(expression: &Expression, points: &Points, results: &Results, found: &Found) -> Vec<f64> {
    let fetch = |variable: usize| match variable.checked_sub(points.columns.len()) {
        None => points.columns[variable].clone(),
        Some(place) => {
            let confirmed = || &found.confirmations[place - results.scalars.len()];
            Column::Varying(results.scalars.get(place).unwrap_or_else(confirmed).clone())
        }
    };
    let mut values = expression.evaluate(points.len(), &fetch).into_values(points.len());
    for (value, _) in values.iter_mut().zip(&results.statuses).filter(|(_, status)| **status != Status::Ok) {
        *value = f64::NAN;
    }
    values
}

fn typed_array(kind: &Kind, values: Vec<f64>) -> ArrayRef {
    let nulls = || {
        (!all_finite(&values))
            .then(|| NullBuffer::from(BooleanBuffer::collect_bool(values.len(), |row| values[row].is_finite())))
    };
    match kind {
        Kind::Real | Kind::List | Kind::Path(_) => {
            let nulls = nulls();
            Arc::new(Float64Array::new(values.into(), nulls))
        }
        Kind::Integer | Kind::Limit => {
            if let Some(integers) = small_integers(&values) {
                return Arc::new(Int64Array::from(integers));
            }
            let exact = |value: f64| Some(value as i64).filter(|&whole| whole as f64 == value);
            Arc::new(values.into_iter().map(exact).collect::<Int64Array>())
        }
        Kind::Flag => {
            Arc::new(BooleanArray::new(BooleanBuffer::collect_bool(values.len(), |row| values[row] != 0.0), nulls()))
        }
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

/// Neighbours mostly have the same, so it is built a stretch at a time.
fn caution_array(cautions: &[Option<CautionId>], kind: &Kind) -> ArrayRef {
    let mut builder = StringBuilder::with_capacity(cautions.len(), 0);
    for stretch in cautions.chunk_by(PartialEq::eq) {
        match (stretch[0], kind) {
            (Some(id), Kind::Choice(names)) => builder.append_value_n(&names[usize::from(id.0)], stretch.len()),
            _ => builder.append_nulls(stretch.len()),
        }
    }
    Arc::new(builder.finish())
}

/// The values as integers, if all are whole numbers from 0 to 2^52.
fn small_integers(values: &[f64]) -> Option<Vec<i64>> {
    // Adding this much rounds to an integer and leaves it in the low bits. Unlike a cast, it vectorises.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let mut integers = vec![0; values.len()];
    let all_fit = vectorised(
        #[inline(always)]
        || {
            let mut all_fit = true;
            for (integer, &value) in integers.iter_mut().zip(values) {
                all_fit &= (value + SHIFT - SHIFT == value) & (0.0..SHIFT).contains(&value);
                *integer = (value + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i64;
            }
            all_fit
        },
    );
    all_fit.then_some(integers)
}

fn path_array(paths: &[Option<Vec<f64>>], names: &[String]) -> ArrayRef {
    let spell = |path: &Vec<f64>| path.iter().map(|&place| &*names[place as usize]).collect::<Vec<_>>().join(" > ");
    Arc::new(paths.iter().map(|path| path.as_ref().map(spell)).collect::<StringArray>())
}

fn list_array(lists: &[Option<Vec<f64>>]) -> ArrayRef {
    let mut builder = ListBuilder::new(Float64Builder::new()).with_field(list_item());
    for list in lists {
        builder.values().append_slice(list.as_deref().unwrap_or_default());
        builder.append(list.is_some());
    }
    Arc::new(builder.finish())
}
