//! Rows as JSON.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;
use serde_json::Value as Json;

pub(crate) fn json_cell(array: &dyn Array, row: usize) -> Json {
    match array.data_type() {
        _ if array.is_null(row) => Json::Null,
        DataType::Float64 => array.as_primitive::<Float64Type>().value(row).into(),
        DataType::Int64 => array.as_primitive::<Int64Type>().value(row).into(),
        DataType::Boolean => array.as_boolean().value(row).into(),
        DataType::List(_) => {
            array.as_list::<i32>().value(row).as_primitive::<Float64Type>().values().iter().copied().collect()
        }
        _ => array.as_string::<i32>().value(row).into(),
    }
}

pub(crate) fn json_rows(batch: &RecordBatch) -> Json {
    let columns = || batch.schema_ref().fields().iter().zip(batch.columns());
    (0..batch.num_rows())
        .map(|row| columns().map(|(field, array)| (field.name().clone(), json_cell(array, row))).collect::<Json>())
        .collect()
}
