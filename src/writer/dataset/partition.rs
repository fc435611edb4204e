//! Hive partitions: splitting rows by the values of some columns.

use std::collections::{BTreeMap, HashMap, HashSet};

use arrow_array::{RecordBatch, UInt32Array};
use arrow_schema::DataType;
use serde_json::Value as Json;

use crate::contract::Kind;
use crate::error::{Error, Result, shortened, unknown};
use crate::plan::{Plan, Source};
use crate::reader::escape;
use crate::writer::json_cell;

/// The most partitions that one part may spread over. Each holds a file open.
const MAX_PARTITIONS: usize = 200;
/// The limit of the usual file systems.
const LONGEST_NAME: usize = 255;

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
    for name in names.iter().filter(|name| !name.is_empty()) {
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

/// Refuses values that DuckDB, Polars, pyarrow, pandas or Spark would not give back as they were.
pub(super) fn check_values(plan: &Plan, names: &[String], is_local: bool) -> Result<()> {
    for column in plan.columns.iter().filter(|column| names.contains(&column.name)) {
        let values: Vec<Json> = match &column.source {
            Source::Label(labels) => {
                let distinct: HashSet<Json> = (0..labels.len()).map(|row| json_cell(labels, row)).collect();
                distinct.into_iter().collect()
            }
            Source::Parameter(id) => {
                let json = |value: f64| match &column.kind {
                    Kind::Choice(names) if value >= 0.0 => names.get(value as usize).cloned().into(),
                    _ => Some(0).filter(|_| value.fract() == 0.0).into(),
                };
                plan.values_taken(*id).into_iter().map(json).collect()
            }
            _ => continue,
        };
        let fault =
            if column.name.is_ascii() && !column.name.starts_with(['_', '.']) && escape(&column.name) == column.name {
                misreading(&values).or_else(|| too_long(&column.name, &values).filter(|_| is_local))
            } else {
                Some("its name is more than ASCII letters and digits, and readers differ on such folders".into())
            };
        if let Some(fault) = fault {
            let advice = "change that, or partition by another column";
            return Err(Error::input(format!("cannot partition by `{}`: {fault}; {advice}", shortened(&column.name))));
        }
    }
    Ok(())
}

/// Refuses a part with so many partitions.
pub(super) fn check_spread(partitions: usize) -> Result<()> {
    if partitions > MAX_PARTITIONS {
        return Err(Error::input(format!(
            "one part would spread over more than the limit of {MAX_PARTITIONS} partitions; partition by a parameter \
             that varies more slowly, or lower --part-points"
        )));
    }
    Ok(())
}

fn too_long(column: &str, values: &[Json]) -> Option<String> {
    let is_too_long = |label: &&str| column.len() + "=".len() + escape(label).len() > LONGEST_NAME;
    let label = shortened(values.iter().filter_map(Json::as_str).find(is_too_long)?);
    Some(format!("`{label}` is longer than a folder's name may be, {LONGEST_NAME} bytes once it is percent-encoded"))
}

/// By Rust's rules, by Java's, which allow `1F` and `2d`, or in hexadecimal.
fn is_number(label: &str) -> bool {
    let label = label.trim().to_ascii_lowercase();
    let is_hexadecimal = label.strip_prefix("0x").is_some_and(|digits| u64::from_str_radix(digits, 16).is_ok());
    is_hexadecimal
        || [&label, label.strip_suffix(['f', 'd']).unwrap_or(&label)].iter().any(|number| number.parse::<f64>().is_ok())
}

/// How many digits each field has, if a label has the form of a date.
fn date_digits(label: &str) -> Option<[usize; 3]> {
    let digits = label.split('-').map(|field| field.parse::<u32>().ok().map(|_| field.len()));
    digits.collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Why some reader would get a column of these distinct values wrong.
fn misreading(values: &[Json]) -> Option<String> {
    if values.contains(&Json::Null) {
        return Some("it is null, blank or `none` in some rows, and pandas cannot read a null partition".into());
    }
    let mut labels: Vec<&str> = values.iter().filter_map(Json::as_str).collect();
    labels.sort_by_cached_key(|label| (label.to_lowercase(), *label));
    // Readers guess a partition's type from its folders' names, which is harmless only for plain integers and dates.
    let are_dates = labels.iter().all(|label| date_digits(label).is_some());
    let are_numbers = labels.iter().all(|label| is_number(label));
    let fault_of = |label: &str| match label {
        "" => Some("is empty, which Spark cannot read"),
        _ if !label.is_ascii() => Some("is not ASCII, which Spark garbles"),
        _ if ["null", "__HIVE_DEFAULT_PARTITION__"].iter().any(|null| null.eq_ignore_ascii_case(label)) => {
            Some("would be read as null")
        }
        _ if are_numbers && !label.parse::<i64>().is_ok_and(|integer| integer.to_string() == label) => {
            Some("would be read as a number, and lose its spelling")
        }
        _ if are_dates && date_digits(label) != Some([4, 2, 2]) => {
            Some("would be read as a date, and lose its spelling")
        }
        _ => None,
    };
    let single = labels.iter().find_map(|label| Some(format!("the label `{}` {}", shortened(label), fault_of(label)?)));
    single.or_else(|| {
        let [one, other] = labels.array_windows().find(|[one, other]| one.eq_ignore_ascii_case(other))?.map(shortened);
        Some(format!(
            "the labels `{one}` and `{other}` differ only in case, and would share a folder on macOS and Windows"
        ))
    })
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

    /// How many partitions the whole plan can have, as far as that shows without going through its points.
    pub fn most_partitions(&self, plan: &Plan) -> usize {
        let values = |&key: &usize| match &plan.columns[key].source {
            Source::Label(labels) => (0..labels.len()).map(|row| json_cell(labels, row)).collect::<HashSet<_>>().len(),
            Source::Parameter(id) if !plan.is_derived(*id) && !plan.layout.filtered => plan.values_taken(*id).len(),
            _ => usize::MAX,
        };
        self.keys.iter().map(values).fold(1, usize::saturating_mul)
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
            let mut members: HashMap<Vec<Json>, Vec<u32>> = HashMap::new();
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
