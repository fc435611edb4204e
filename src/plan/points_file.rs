//! `points`: rows of parameters from a table, and the labels that ride along.

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_schema::DataType;
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use super::describe::hexadecimal;
use super::values::{Listed, Values};
use crate::contract::{Declaration, Kind, Parameter};
use crate::error::{Result, shortened, unknown};
use crate::input::{Cell, Entry, Table};

/// These are no slips, though `notes` is one letter from `nodes`.
const NAMES_OF_REMARKS: [&str; 2] = ["note", "notes"];

pub(super) struct PointsFile {
    pub axis: Listed,
    pub labels: Vec<(String, ArrayRef)>,
    /// Its size and a digest of its values, which the file's format and spelling do not change.
    pub json: Json,
    pub warnings: Vec<String>,
}

impl PointsFile {
    pub fn read(table: &Table, labels: &[Entry], declaration: &Declaration) -> Result<Self> {
        if table.rows() == 0 {
            return Err(table.header.error("there are no rows below the header"));
        }
        let names = || table.columns.iter().map(|(name, _)| name.as_str());
        let mut label_columns = Vec::new();
        for label in labels {
            let name = label.text()?;
            let column = names().position(|known| known.eq_ignore_ascii_case(name));
            let column = column.ok_or_else(|| label.error(unknown("label column", name, names())))?;
            // A parameter is carried into the results anyway.
            if declaration.find_parameter(name).is_none() && label_columns.iter().all(|(_, other)| *other != column) {
                label_columns.push((name.to_owned(), column));
            }
        }

        let mut digest = Sha256::new();
        let (mut columns, mut warnings) = (Vec::new(), table.notes.clone());
        for (column, name) in names().enumerate() {
            if label_columns.iter().any(|(_, label)| *label == column) {
                (0..table.rows()).for_each(|row| digest_cell(&mut digest, table.raw_cell(column, row)));
                continue;
            }
            let is_meant = NAMES_OF_REMARKS.iter().any(|remarks| remarks.eq_ignore_ascii_case(name));
            let is_remark = declaration.find_parameter(name).is_none() && (is_meant || !declaration.is_near_miss(name));
            if is_remark && table.holds_remarks(column) {
                if let Some(meant) = parameter_taking(table, column, declaration).filter(|_| !is_meant) {
                    return Err(table.header.error(format!(
                        "the column `{}` is no parameter, but holds values of `{meant}`; rename it, or list it in `labels`",
                        shortened(name)
                    )));
                }
                let note =
                    format!("the column `{name}` is no parameter, and is left out; list it in `labels` to keep it");
                warnings.push(table.header.error(note).to_string());
                continue;
            }
            let id = declaration.find_parameter(name).ok_or_else(|| {
                let problem = declaration.unknown_parameter(name, None);
                table.header.error(format!("{problem} (to carry the column into the results, list it in `labels`)"))
            })?;
            let parameter = &declaration[id];
            let values: Vec<f64> =
                (0..table.rows()).map(|row| value(table, column, row, parameter)).collect::<Result<_>>()?;
            for &value in &values {
                // A choice's index may change from one release to the next; its name does not.
                match &parameter.kind {
                    Kind::Choice(names) if value.is_finite() => {
                        digest_cell(&mut digest, Cell::Text(&names[value as usize]))
                    }
                    _ => digest_cell(&mut digest, if value.is_nan() { Cell::Empty } else { Cell::Number(value) }),
                }
            }
            columns.push((id, Values::List(values)));
        }

        if columns.is_empty() && label_columns.is_empty() {
            return Err(table.header.error("none of the columns is a parameter or a label"));
        }
        let names: Vec<&str> = columns.iter().map(|(id, _)| declaration[*id].name.as_str()).collect();
        Ok(Self {
            json: json!({ "columns": names, "rows": table.rows(), "sha256": hexadecimal(&digest.finalize()) }),
            warnings,
            axis: Listed { columns, len: table.rows() as u64 },
            labels: label_columns
                .into_iter()
                .map(|(name, column)| (name, without_nan(&table.columns[column].1)))
                .collect(),
        })
    }
}

/// Column statistics cannot cover NaN, so readers that trust them would filter wrongly.
fn without_nan(label: &ArrayRef) -> ArrayRef {
    let Some(reals) = label.as_primitive_opt::<Float64Type>() else { return label.clone() };
    Arc::new(reals.unary_opt::<_, Float64Type>(|real| (!real.is_nan()).then_some(real)))
}

/// The labels' types and exact integers. The fingerprint takes every number as an f64, and must stay as it is.
pub(super) fn digest_labels(labels: &[(String, ArrayRef)]) -> Option<String> {
    let mut digest = Sha256::new();
    for (_, label) in labels {
        let kind = match label.data_type() {
            DataType::Int64 => b"i",
            DataType::Float64 => b"r",
            DataType::Boolean => b"f",
            _ => b"s",
        };
        digest.update(kind);
        let integers = label.as_primitive_opt::<Int64Type>().into_iter().flatten().flatten();
        integers.for_each(|integer| digest.update(integer.to_le_bytes()));
    }
    (!labels.is_empty()).then(|| hexadecimal(&digest.finalize()))
}

/// The parameter that the table does not set, and whose choices are all that a column holds.
pub(super) fn parameter_taking<'a>(table: &Table, column: usize, declaration: &'a Declaration) -> Option<&'a str> {
    let words = || (0..table.rows()).filter(|&row| !table.is_blank(column, row)).map(|row| table.text(column, row));
    let takes_all = |parameter: &&Parameter| {
        matches!(parameter.kind, Kind::Choice(_))
            && !table.names().iter().any(|name| name.eq_ignore_ascii_case(&parameter.name))
            && words().all(|word| word.is_some_and(|word| parameter.value_of_word(word).is_ok()))
    };
    words().next().and(declaration.parameters.iter().find(takes_all)).map(|parameter| parameter.name.as_str())
}

/// NaN for an empty cell, which takes the default. A value that was lost, such as `#N/A`, is out of every range, and so
/// makes its row `invalid`.
fn value(table: &Table, column: usize, row: usize, parameter: &Parameter) -> Result<f64> {
    let cell = if parameter.kind.is_numeric() { table.cell(column, row)? } else { table.raw_cell(column, row) };
    let value = match cell {
        Cell::Empty => Ok(f64::NAN),
        Cell::Number(number) if parameter.kind.is_numeric() && number.is_finite() => Ok(number + 0.0),
        Cell::Number(f64::INFINITY) if parameter.kind == Kind::Limit => Ok(f64::INFINITY),
        Cell::Number(number) => parameter.value_of_word(&number.to_string()),
        Cell::Flag(flag) => parameter.value_of_word(&flag.to_string()),
        Cell::Text(word) => parameter.value_of_word(word),
    };
    value.or_else(
        |message| if table.is_blank(column, row) { Ok(f64::NEG_INFINITY) } else { Err(table.error(row, message)) },
    )
}

fn digest_cell(digest: &mut Sha256, cell: Cell) {
    match cell {
        Cell::Empty => digest.update(b"e"),
        Cell::Flag(flag) => digest.update(if flag { b"t" } else { b"f" }),
        Cell::Number(number) => {
            digest.update(b"n");
            digest.update(number.to_le_bytes());
        }
        Cell::Text(text) => {
            digest.update(b"s");
            digest.update((text.len() as u64).to_le_bytes());
            digest.update(text);
        }
    }
}
