//! Reading the rows of a result file, a dataset or any table, a batch at a time.

use std::io::Seek;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, NullArray, RecordBatch, StringArray, UInt32Array};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value as Json;

use super::Part;
use super::footer::{Footer, read_metadata};
use super::survey::Survey;
use crate::error::{Error, Result, contain_panic, unknown};
use crate::files::Place;
use crate::input::{Checksum, is_own_writer, numbers};

const BATCH_ROWS: usize = 65_536;

pub(super) enum Rows {
    /// The files of each part, in order. A lone file is one part.
    Parts(Vec<Vec<(Place, Option<Part>)>>),
    /// A table without a footer, which is read whole.
    Loaded(RecordBatch),
    Several(Vec<ResultReader>),
}

pub(crate) struct ResultReader {
    pub(super) name: String,
    pub(super) rows: Rows,
    pub(super) footer: Option<Footer>,
    /// What was left out in reading it.
    pub(super) notes: Vec<String>,
    /// Whether a pass has held every file against its checksum.
    pub(super) is_checked: AtomicBool,
    pub schema: SchemaRef,
    pub row_count: u64,
    /// Says what is lacking, if these are not all the rows of their plan.
    pub incomplete: Option<String>,
}

impl ResultReader {
    pub(super) fn new(name: String, rows: Rows, footer: Option<Footer>, row_count: u64) -> Self {
        let (schema, notes, is_checked) = (Arc::new(Schema::empty()), Vec::new(), AtomicBool::new(false));
        Self { name, rows, footer, notes, is_checked, schema, row_count, incomplete: None }
    }

    pub fn open(path: &Path) -> Result<Self> {
        let place = Place::new(path)?;
        let name = place.to_string();
        let placed = |error: Error| error.at(&crate::error::Location::new(&name));
        let (mut stored, first) = match place.file_size()? {
            Some(bytes) => match Self::open_file(&place, bytes).map_err(placed)? {
                Some(stored) => (stored, place),
                None => {
                    let (batch, notes) = super::table::read(path)?;
                    let (schema, row_count) = (batch.schema(), batch.num_rows() as u64);
                    return Ok(Self { schema, notes, ..Self::new(name, Rows::Loaded(batch), None, row_count) });
                }
            },
            None => Self::open_dataset(&place).map_err(placed)?,
        };
        let metadata = read_metadata(&first, first.file_size()?.unwrap_or(0)).map_err(placed)?;
        let file = metadata.file_metadata();
        let schema = parquet::arrow::parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata());
        let mut fields = schema.map_err(|cause| placed(Error::input(cause)))?.fields().to_vec();
        fields.extend(stored.partition_fields().into_iter().map(Arc::new));
        stored.schema = Arc::new(Schema::new(fields));
        Ok(stored)
    }

    /// `None` if it is no result in Parquet, and so is to be read as a table.
    fn open_file(place: &Place, bytes: u64) -> Result<Option<Self>> {
        let is_named = place.to_string().to_lowercase().ends_with(".parquet");
        if !is_named && (bytes < 4 || place.read_range(0..4)? != b"PAR1") {
            return Ok(None);
        }
        let metadata = read_metadata(place, bytes)?;
        // Another library keeps a result's metadata when it saves some of the rows.
        let footer = Footer::of(&metadata)
            .or_else(|error| if is_own_writer(metadata.file_metadata()) { Err(error) } else { Ok(None) });
        let Some(footer) = footer? else { return Ok(None) };
        let (covered, points) = (footer.range.end - footer.range.start, footer.layout.points);
        let incomplete = (covered != points)
            .then(|| format!("{place} is incomplete: it covers {covered} of its plan's {points} points"));
        let rows = Rows::Parts(vec![vec![(place.clone(), footer.part.clone())]]);
        let row_count = metadata.file_metadata().num_rows() as u64;
        Ok(Some(Self { incomplete, ..Self::new(place.to_string(), rows, Some(footer), row_count) }))
    }

    /// Returns one of its files too.
    fn open_dataset(folder: &Place) -> Result<(Self, Place)> {
        let survey = Survey::take(folder, None)?;
        let is_missing = || folder.local().is_some_and(|path| !path.exists());
        let lacking = || Error::input(if is_missing() { "it does not exist" } else { "there are no results here" });
        let first = survey.parts.values().flatten().next().ok_or_else(lacking)?;
        let (first, faults) = (folder.join(&first.name), survey.faults());
        let incomplete = faults.first().map(|fault| {
            let state = if survey.missing().is_empty() { "not a clean dataset" } else { "incomplete" };
            format!("{folder} is {state} ({fault}); `airsweep verify` says more")
        });
        let row_count = survey.rows();
        let files = |files: Vec<super::survey::PartFile>| {
            files.into_iter().map(|file| (folder.join(&file.name), Some(file.part))).collect()
        };
        let rows = Rows::Parts(survey.parts.into_values().map(files).collect());
        Ok((Self { incomplete, ..Self::new(folder.to_string(), rows, survey.footer, row_count) }, first))
    }

    fn partition_fields(&self) -> Vec<Field> {
        let Rows::Parts(parts) = &self.rows else { return Vec::new() };
        let all = || parts.iter().flatten().filter_map(|(_, part)| part.as_ref());
        let field = |(column, name): (usize, &String)| {
            let data_type = match all().filter_map(|part| part.partition.get(column)).find(|value| !value.is_null()) {
                Some(Json::String(_)) => DataType::Utf8,
                Some(Json::Bool(_)) => DataType::Boolean,
                _ => DataType::Int64,
            };
            Field::new(name, data_type, true)
        };
        all().next().map_or(Vec::new(), |part| part.scheme.partition_by.iter().enumerate().map(field).collect())
    }

    pub fn warnings(&self) -> Vec<String> {
        self.incomplete
            .iter()
            .chain(&self.notes)
            .cloned()
            .chain(self.footer.as_ref().and_then(Footer::outdated))
            .collect()
    }

    pub fn footer(&self) -> Result<&Footer> {
        let lacking =
            || Error::input(format!("{} does not record its sweep; this needs Parquet that airsweep wrote", self.name));
        self.footer.as_ref().ok_or_else(lacking)
    }

    /// The column with this name, in any letter case.
    pub fn field(&self, name: &str) -> Result<&Field> {
        let fields = self.schema.fields();
        let found = fields.iter().find(|field| field.name().eq_ignore_ascii_case(name.trim()));
        let unknown = || Error::input(unknown("column", name, fields.iter().map(|field| field.name().as_str())));
        found.map(AsRef::as_ref).ok_or_else(|| self.held_constant(name).unwrap_or_else(unknown))
    }

    /// The error for a column that should hold numbers, with the cell that is to blame if there is one.
    pub fn no_number(&self, name: &str) -> Error {
        let ending = format!("`{}` is text", name.trim()).to_lowercase();
        let cause = self.notes.iter().find(|note| note.to_lowercase().ends_with(&ending));
        Error::input(format!("`{name}` is not a number{}", cause.map(|cause| format!(": {cause}")).unwrap_or_default()))
    }

    /// Says why there is no such column, if `name` is a parameter that the sweep did not vary.
    pub fn held_constant(&self, name: &str) -> Option<Error> {
        let is_asked = |other: &String| other.eq_ignore_ascii_case(name.trim());
        let parameters = self.footer.as_ref()?.sweep["parameters"].as_object()?;
        let (name, value) = parameters.iter().find(|(name, _)| is_asked(name))?;
        let is_column = self.schema.fields().iter().any(|field| is_asked(field.name()));
        (!is_column).then(|| Error::input(format!("`{name}` is {value} at every point, so it is not a column")))
    }

    /// Gives `consume` the named columns, in that order, for all the rows in plan order.
    pub fn read(&self, names: &[&str], mut consume: impl FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        self.read_batches(names, &mut consume)
    }

    pub(super) fn read_batches(
        &self,
        names: &[&str],
        consume: &mut dyn FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let fields = names.iter().map(|name| self.field(name).cloned()).collect::<Result<Vec<Field>>>()?;
        let parts = match &self.rows {
            Rows::Loaded(batch) => return consume(select(batch, None, &fields)?),
            Rows::Several(members) => return members.iter().try_for_each(|member| member.read_as(&fields, consume)),
            Rows::Parts(parts) => parts,
        };
        for files in parts {
            match &files[..] {
                [(file, part)] => self.read_file(file, part.as_ref(), &fields, consume)?,
                _ => consume(self.merge(files, &fields)?)?,
            }
        }
        self.is_checked.store(true, Relaxed);
        Ok(())
    }

    /// The files whose bytes are not those that were written.
    pub fn corrupted_files(&self) -> Result<Vec<String>> {
        let Rows::Parts(parts) = &self.rows else { return Ok(Vec::new()) };
        let mut corrupted = Vec::new();
        for (file, _) in parts.iter().flatten() {
            let footer = Footer::of(&read_metadata(file, file.file_size()?.unwrap_or(0))?)?;
            let Some(expected) = footer.and_then(|footer| footer.checksum) else { continue };
            let is_intact =
                expected.holds_for(file.open()?).map_err(|cause| Error::io(format!("read {file}"), &cause))?;
            corrupted.extend((!is_intact).then(|| file.to_string()));
        }
        Ok(corrupted)
    }

    /// The rows of a part that is spread over partitions, back in order.
    fn merge(&self, files: &[(Place, Option<Part>)], fields: &[Field]) -> Result<RecordBatch> {
        let with_point = [fields, &[self.field("point")?.clone()]].concat();
        let mut batches = Vec::new();
        for (file, part) in files {
            self.read_file(file, part.as_ref(), &with_point, &mut |batch| {
                batches.push(batch);
                Ok(())
            })?;
        }
        let all =
            arrow_select::concat::concat_batches(&Arc::new(Schema::new(with_point)), &batches).map_err(Error::input)?;
        let points = numbers(all.column(fields.len()));
        let mut order: Vec<u32> = (0..all.num_rows() as u32).collect();
        order.sort_by(|&a, &b| points[a as usize].total_cmp(&points[b as usize]));
        select(
            &arrow_select::take::take_record_batch(&all, &UInt32Array::from(order)).map_err(Error::input)?,
            None,
            fields,
        )
    }

    fn read_file(
        &self,
        file: &Place,
        part: Option<&Part>,
        fields: &[Field],
        consume: &mut dyn FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let damaged = |cause: &dyn std::fmt::Display| Error::input(format!("{file} is damaged: {cause}"));
        let mut opened = file.open()?;
        let copy = opened.try_clone().map_err(|cause| Error::io(format!("read {file}"), &cause))?;
        let builder = ParquetRecordBatchReaderBuilder::try_new(copy).map_err(|cause| damaged(&cause))?;
        if !self.is_checked.load(Relaxed) {
            opened.rewind().map_err(|cause| Error::io(format!("read {file}"), &cause))?;
            let whole = std::io::BufReader::with_capacity(1 << 18, opened);
            Checksum::check(builder.metadata().file_metadata(), whole).map_err(|cause| damaged(&cause))?;
        }
        let roots: Vec<usize> =
            fields.iter().filter_map(|field| builder.schema().index_of(field.name()).ok()).collect();
        let projection = ProjectionMask::roots(builder.parquet_schema(), roots);
        let mut reader =
            builder.with_projection(projection).with_batch_size(BATCH_ROWS).build().map_err(|cause| damaged(&cause))?;
        while let Some(batch) = contain_panic(|| reader.next()).map_err(|cause| damaged(&cause))? {
            consume(select(&batch.map_err(|cause| damaged(&cause))?, part, fields)?)?;
        }
        Ok(())
    }
}

/// A column of one value.
pub(super) fn repeated(value: &Json, rows: usize) -> ArrayRef {
    match (value, value.as_i64(), value.as_f64()) {
        (Json::String(text), ..) => Arc::new(StringArray::new_repeated(text, rows)),
        (Json::Bool(flag), ..) => Arc::new(BooleanArray::from(vec![*flag; rows])),
        (_, Some(integer), _) => Arc::new(Int64Array::from_value(integer, rows)),
        (.., Some(real)) => Arc::new(Float64Array::from_value(real, rows)),
        _ => Arc::new(NullArray::new(rows)),
    }
}

/// The wanted columns of a batch, with those of its partition filled in.
fn select(batch: &RecordBatch, part: Option<&Part>, fields: &[Field]) -> Result<RecordBatch> {
    let rows = batch.num_rows();
    let column = |field: &Field| -> ArrayRef {
        let mut partition = part.into_iter().flat_map(|part| part.scheme.partition_by.iter().zip(&part.partition));
        match (
            batch.column_by_name(field.name()),
            partition.find(|(name, _)| *name == field.name()).map(|(_, value)| value),
        ) {
            (Some(array), _) => array.clone(),
            (_, Some(value)) if !value.is_null() => repeated(value, rows),
            _ => arrow_array::new_null_array(field.data_type(), rows),
        }
    };
    RecordBatch::try_new(Arc::new(Schema::new(fields.to_vec())), fields.iter().map(column).collect())
        .map_err(Error::input)
}
