//! Hive partitions: splitting rows by the values of some columns.

use std::collections::BTreeMap;

use arrow_array::{RecordBatch, UInt32Array};
use arrow_schema::DataType;
use serde_json::Value as Json;

use crate::error::{Error, Result, unknown};
use crate::plan::{Plan, Source};
use crate::writer::json_cell;

/// The most partitions that one part may spread over. Each holds a file open.
pub(super) const MAX_PARTITIONS: usize = 200;

/// The columns' own spellings, if they can be partitioned by.
pub(super) fn check_columns(plan: &Plan, names: &[String]) -> Result<Vec<String>> {
    let schema = plan.schema();
    let inputs = || {
        plan.columns
            .iter()
            .zip(schema.fields())
            .filter(|(column, _)| matches!(column.source, Source::Parameter(_) | Source::Label(_)))
    };
    let mut checked: Vec<String> = Vec::new();
    for name in names {
        let missing = || {
            Error::input(unknown(
                "varying parameter to partition by:",
                name,
                inputs().map(|(column, _)| column.name.as_str()),
            ))
        };
        let (column, field) =
            inputs().find(|(column, _)| column.name.eq_ignore_ascii_case(name.trim())).ok_or_else(missing)?;
        if *field.data_type() == DataType::Float64 {
            return Err(Error::input(format!(
                "`{name}` is a real number, which makes a bad folder name; partition by an integer or a text"
            )));
        } else if matches!(column.source, Source::Parameter(id) if plan.follows_search(id)) {
            return Err(Error::input(format!("`{name}` is set by the search, so it cannot be partitioned by")));
        } else if !checked.contains(&column.name) {
            checked.push(column.name.clone());
        }
    }
    Ok(checked)
}

pub(super) struct Partitioner {
    keys: Vec<usize>,
    /// The columns that go into the files.
    pub kept: Vec<usize>,
}

impl Partitioner {
    pub fn new(plan: &Plan, names: &[String]) -> Self {
        let keys: Vec<usize> =
            names.iter().filter_map(|name| plan.columns.iter().position(|column| column.name == *name)).collect();
        Self { kept: (0..plan.columns.len()).filter(|column| !keys.contains(column)).collect(), keys }
    }

    pub fn values(&self, batch: &RecordBatch, row: usize) -> Vec<Json> {
        self.keys.iter().map(|&key| json_cell(batch.column(key), row)).collect()
    }

    /// Each partition's values, and its rows without those columns.
    pub fn split(&self, batches: Vec<RecordBatch>) -> Result<Vec<(Vec<Json>, Vec<RecordBatch>)>> {
        if self.keys.is_empty() {
            return Ok(vec![(Vec::new(), batches)]);
        }
        let mut partitions: BTreeMap<String, (Vec<Json>, Vec<RecordBatch>)> = BTreeMap::new();
        for batch in &batches {
            let mut members: std::collections::HashMap<Vec<Json>, Vec<u32>> = std::collections::HashMap::new();
            (0..batch.num_rows()).for_each(|row| members.entry(self.values(batch, row)).or_default().push(row as u32));
            let kept = batch.project(&self.kept).map_err(Error::failure)?;
            for (values, rows) in members {
                let taken =
                    arrow_select::take::take_record_batch(&kept, &UInt32Array::from(rows)).map_err(Error::failure)?;
                partitions.entry(format!("{values:?}")).or_insert((values, Vec::new())).1.push(taken);
            }
        }
        Ok(partitions.into_values().collect())
    }
}
