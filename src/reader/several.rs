//! Several results as one table: the rows of each in turn, under the columns of them all.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use serde_json::Value as Json;

use super::rows::{ResultReader, Rows, repeated};
use crate::error::{Error, Result};

/// The column that names each row's result.
pub(crate) const RESULT: &str = "result";

impl ResultReader {
    /// Opens one result or table, or more.
    pub fn open_all(paths: &[PathBuf]) -> Result<Self> {
        let mut members = paths.iter().map(|path| Self::open(path)).collect::<Result<Vec<_>>>()?;
        if members.len() < 2 {
            return members.pop().ok_or_else(|| Error::input("no result is named"));
        }
        let mut fields = vec![Field::new(RESULT, DataType::Utf8, true)];
        for own in members.iter().flat_map(|member| member.schema.fields()) {
            if fields.iter().all(|field| !field.name().eq_ignore_ascii_case(own.name())) {
                let kind_in = |member: &Self| match member.field(own.name()) {
                    Ok(field) => Some(field.data_type().clone()),
                    Err(_) => member.constant(own.name()).map(|value| repeated(value, 0).data_type().clone()),
                };
                let kind = members.iter().filter_map(kind_in).fold(own.data_type().clone(), widest);
                fields.push(own.as_ref().clone().with_data_type(kind).with_nullable(true));
            }
        }
        let names: Vec<&str> = members.iter().map(|member| member.name.as_str()).collect();
        let (name, rows) = (names.join(", "), members.iter().map(|member| member.row_count).sum());
        let notes = members.iter().flat_map(Self::warnings).collect();
        Ok(Self { schema: Arc::new(Schema::new(fields)), notes, ..Self::new(name, Rows::Several(members), None, rows) })
    }

    /// The results that it is made of.
    pub fn members(&self) -> &[Self] {
        if let Rows::Several(members) = &self.rows { members } else { std::slice::from_ref(self) }
    }

    /// The one value that the sweep gave a parameter. A limit of `none` is null, as in a column.
    pub fn constant(&self, name: &str) -> Option<&Json> {
        let value = &self.footer().ok()?.sweep["parameters"][name];
        (value.is_number() || value.is_boolean() || value.as_str().is_some_and(|word| word != "none")).then_some(value)
    }

    /// As [`Self::read`], for one of several. A column that it lacks holds its sweep's constant, or else nulls.
    pub(super) fn read_as(&self, fields: &[Field], consume: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let own = fields.iter().filter_map(|field| self.field(field.name()).ok());
        // The first column is there so that some column is read.
        let names: Vec<&str> = own.chain([self.schema.field(0)]).map(|field| field.name().as_str()).collect();
        let (name, schema) = (Json::from(self.name.as_str()), Arc::new(Schema::new(fields.to_vec())));
        self.read_batches(&names, &mut |batch| {
            let column = |field: &Field| -> Result<ArrayRef, _> {
                let stored = self.field(field.name()).ok().and_then(|own| batch.column_by_name(own.name())).cloned();
                let value = if field.name() == RESULT { Some(&name) } else { self.constant(field.name()) };
                let array = stored.unwrap_or_else(|| repeated(value.unwrap_or(&Json::Null), batch.num_rows()));
                arrow_cast::cast(&array, field.data_type())
            };
            let columns = fields.iter().map(column).collect::<Result<_, _>>();
            let rows = columns.and_then(|columns| RecordBatch::try_new(schema.clone(), columns));
            consume(rows.map_err(|cause| Error::input(format!("{} does not go with the others: {cause}", self.name)))?)
        })
    }
}

fn widest(one: DataType, other: DataType) -> DataType {
    match (one, other) {
        (one, other) if one == other => one,
        (DataType::Utf8 | DataType::List(_), _) | (_, DataType::Utf8 | DataType::List(_)) => DataType::Utf8,
        _ => DataType::Float64,
    }
}
