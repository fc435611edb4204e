//! Rows as CSV, with as many digits as it takes to read each number back.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Schema};

pub(super) fn header(schema: &Schema) -> Vec<u8> {
    let mut text = Vec::new();
    for field in schema.fields() {
        put_text(&mut text, field.name());
        text.push(b',');
    }
    end_line(&mut text);
    text
}

pub(super) fn rows(batches: &[RecordBatch]) -> Vec<u8> {
    let mut text = Vec::with_capacity(batches.iter().map(|batch| 16 * batch.num_rows() * batch.num_columns()).sum());
    for batch in batches {
        let columns: Vec<Box<PutCell>> = batch.columns().iter().map(|array| cell_writer(array.as_ref())).collect();
        for row in 0..batch.num_rows() {
            for put in &columns {
                put(&mut text, row);
                text.push(b',');
            }
            end_line(&mut text);
        }
    }
    text
}

fn end_line(text: &mut Vec<u8>) {
    text.pop();
    text.push(b'\n');
}

type PutCell<'a> = dyn Fn(&mut Vec<u8>, usize) + 'a;

fn cell_writer<'a>(array: &'a dyn Array) -> Box<PutCell<'a>> {
    let put_real =
        |text: &mut Vec<u8>, value: f64| text.extend_from_slice(zmij::Buffer::new().format(value).as_bytes());
    let put: Box<PutCell> = match array.data_type() {
        DataType::Float64 => {
            let values = array.as_primitive::<Float64Type>();
            Box::new(move |text, row| put_real(text, values.value(row)))
        }
        DataType::Int64 => {
            let values = array.as_primitive::<Int64Type>();
            Box::new(|text, row| text.extend_from_slice(itoa::Buffer::new().format(values.value(row)).as_bytes()))
        }
        DataType::Boolean => {
            Box::new(|text, row| text.extend_from_slice(if array.as_boolean().value(row) { b"true" } else { b"false" }))
        }
        DataType::List(_) => Box::new(move |text, row| {
            text.extend_from_slice(b"\"[");
            for (index, &value) in
                array.as_list::<i32>().value(row).as_primitive::<Float64Type>().values().iter().enumerate()
            {
                text.extend_from_slice(if index == 0 { b"" } else { b"," });
                put_real(text, value);
            }
            text.extend_from_slice(b"]\"");
        }),
        _ => Box::new(|text, row| put_text(text, array.as_string::<i32>().value(row))),
    };
    match array.nulls() {
        None => put,
        Some(nulls) => Box::new(move |text, row| {
            if nulls.is_valid(row) {
                put(text, row);
            }
        }),
    }
}

fn put_text(text: &mut Vec<u8>, cell: &str) {
    // A spreadsheet would run these as formulas. A leading apostrophe makes them text.
    let is_formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    let guard = if is_formula { "'" } else { "" };
    if cell.contains([',', '"', '\n', '\r', ';', '\t']) {
        text.extend_from_slice(format!("\"{guard}{}\"", cell.replace('"', "\"\"")).as_bytes());
    } else {
        text.extend_from_slice(guard.as_bytes());
        text.extend_from_slice(cell.as_bytes());
    }
}
