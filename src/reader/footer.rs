//! What every Parquet file says about itself. `docs/guide/results.md` lists the keys.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader};
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use super::Part;
use crate::error::{Error, Location, Result, contain_panic};
use crate::files::{Place, path_from};
use crate::input::Checksum;
use crate::plan::{Layout, Plan, declare_for, find_model, revision};

const FORMAT_VERSION: u32 = 1;
const PREFIX: &str = "airsweep.";

#[derive(Clone, Debug)]
pub(crate) struct Footer {
    /// The resolved sweep.
    pub sweep: Json,
    pub layout: Layout,
    pub fingerprint: String,
    /// Only with labels, and not in every file of format version 1.
    pub labels_digest: Option<String>,
    pub version: String,
    /// Of the model's results. 1 in a file that does not say.
    pub revision: u32,
    pub solver: Solver,
    /// Where the files were that the sweep holds only a digest of, from the result's folder. Version 0.1 wrote whole paths.
    pub input_files: BTreeMap<String, String>,
    /// By column name.
    pub units: Json,
    /// The points that the file covers.
    pub range: Range<u64>,
    /// Only in a dataset.
    pub part: Option<Part>,
    pub checksum: Option<Checksum>,
}

/// What solved a file's rows.
#[derive(Clone, Debug)]
pub(crate) struct Solver {
    pub backend: String,
    pub device: String,
    /// The points that a GPU was offered and the CPU solved.
    pub solved_again: u64,
    /// That of the run that began the file or its dataset.
    pub precision: Precision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    F32,
    F64,
}

impl Precision {
    pub fn of_backend(backend: &str) -> Self {
        if backend == "gpu" { Self::F32 } else { Self::F64 }
    }

    fn name(self) -> &'static str {
        if self == Self::F32 { "f32" } else { "f64" }
    }
}

impl Footer {
    /// For the file or the dataset at `result`.
    pub fn new(plan: &Plan, solver: Solver, range: Range<u64>, result: &Path) -> Self {
        Self {
            sweep: plan.resolved.clone(),
            layout: plan.layout.clone(),
            fingerprint: plan.fingerprint.clone(),
            labels_digest: plan.labels_digest.clone(),
            version: env!("CARGO_PKG_VERSION").into(),
            revision: plan.revision,
            solver,
            input_files: plan.input_files.iter().map(|(key, path)| (key.clone(), path_from(result, path))).collect(),
            units: plan.columns.iter().map(|column| (column.name.clone(), column.unit)).collect(),
            range,
            part: None,
            checksum: None,
        }
    }

    /// The parameters that have a column, as they differ from row to row.
    pub fn varying(&self) -> Vec<String> {
        let on_axes = self.layout.axes.iter().flat_map(|axis| &axis.factors).flat_map(|factor| factor.split('+'));
        let derived = self.sweep["derived"].as_object().into_iter().flatten().map(|(name, _)| name.as_str());
        let varying = on_axes.chain(derived).chain(self.sweep["search"]["over"].as_str());
        varying.filter(|name| !name.is_empty()).map(String::from).collect()
    }

    /// The step that its sweep needs, where a release gave a radio without an `mcs` another rate than today's and no
    /// rule of the model says so.
    pub fn upgrade_step(&self) -> Option<&'static str> {
        let (parameters, varying) = (self.sweep["parameters"].as_object()?, self.varying());
        let names = || {
            parameters
                .keys()
                .chain(&varying)
                .chain(self.sweep["varying_defaults"].as_object().into_iter().flat_map(|all| all.keys()))
        };
        let has = |name: &str| names().any(|other| other == name);
        if has("mcs") {
            None
        } else if names().any(|name| name.ends_with("_mcs")) {
            has("load").then_some("`load` is measured against the cell's own rate, so give the cell its classes' `mcs`")
        } else {
            let is_listed = parameters.get("phy")?.as_array()?.contains(&"80211ax".into());
            (is_listed && has("mac_header_bits"))
                .then_some("80211ax takes its rate from an `mcs`, so sweep it apart from the fixed rates")
        }
    }

    /// Says so, if the model's results have been corrected since.
    pub fn outdated(&self) -> Option<String> {
        let definition = find_model(self.sweep["model"].as_str()?).ok()?;
        let (model, _) = declare_for(definition, &self.sweep, &self.varying(), &Location::new("")).ok()?;
        (self.revision < revision(&*model, self.sweep["search"]["confirm"].is_object())).then(|| {
            format!(
                "outdated: these are results of revision {} of `{}`, which has been corrected; run them again",
                self.revision, definition.name
            )
        })
    }

    pub fn to_key_values(&self) -> Vec<KeyValue> {
        let pairs = [
            ("format_version", FORMAT_VERSION.to_string()),
            ("sweep", self.sweep.to_string()),
            ("layout", json!(self.layout).to_string()),
            ("fingerprint", self.fingerprint.clone()),
            ("version", self.version.clone()),
            ("revision", self.revision.to_string()),
            ("backend", self.solver.backend.clone()),
            ("device", self.solver.device.clone()),
            ("solved_again", self.solver.solved_again.to_string()),
            ("precision", self.solver.precision.name().into()),
            ("units", self.units.to_string()),
            ("range", json!(self.range).to_string()),
        ];
        let part = self.part.as_ref().map(|part| ("part", json!(part).to_string()));
        let checksum = self.checksum.as_ref().map(|checksum| ("checksum", json!(checksum).to_string()));
        pairs
            .into_iter()
            .chain(self.labels_digest.clone().map(|digest| ("labels_sha256", digest)))
            .chain((!self.input_files.is_empty()).then(|| ("input_files", json!(self.input_files).to_string())))
            .chain(part)
            .chain(checksum)
            .map(|(key, value)| KeyValue::new(format!("{PREFIX}{key}"), value))
            .collect()
    }

    /// `None` if airsweep did not write the file.
    pub fn of(metadata: &ParquetMetaData) -> Result<Option<Self>> {
        let pairs = metadata.file_metadata().key_value_metadata().map_or(&[][..], Vec::as_slice);
        let find = |key: &str| pairs.iter().find(|pair| pair.key.strip_prefix(PREFIX) == Some(key))?.value.clone();
        let text = |key: &str| find(key).ok_or_else(|| Error::input(format!("its footer lacks {PREFIX}{key}")));
        let Some(format) = find("format_version") else { return Ok(None) };
        if parse::<u32>(&format)? > FORMAT_VERSION {
            // Not bad input, which a resumed run would mend by writing the file anew.
            return Err(Error::failure(format!(
                "these results have format version {format}, which needs a newer airsweep"
            )));
        }
        let footer = Self {
            sweep: migrated(parse(&text("sweep")?)?),
            layout: parse(&text("layout")?)?,
            fingerprint: text("fingerprint")?,
            labels_digest: find("labels_sha256"),
            version: text("version")?,
            revision: find("revision").map_or(Ok(1), |revision| parse(&revision))?,
            solver: Solver {
                precision: match find("precision") {
                    Some(name) if name == Precision::F32.name() => Precision::F32,
                    _ => Precision::of_backend(&text("backend")?),
                },
                backend: text("backend")?,
                device: text("device")?,
                solved_again: find("solved_again").map_or(Ok(0), |count| parse(&count))?,
            },
            input_files: find("input_files").map_or(Ok(BTreeMap::new()), |files| parse(&files))?,
            units: parse(&text("units")?)?,
            range: parse(&text("range")?)?,
            part: find("part").map(|part| parse(&part)).transpose()?,
            checksum: find("checksum").map(|checksum| parse(&checksum)).transpose()?,
        };
        let points = footer.layout.points;
        let axes_fit =
            footer.layout.axes.iter().try_fold(1u64, |product, axis| product.checked_mul(axis.length)) == Some(points);
        let part_fits = footer
            .part
            .as_ref()
            .is_none_or(|part| part.scheme.part_points > 0 && part.index < part.scheme.count(points));
        let (covered, rows) =
            (footer.range.end.saturating_sub(footer.range.start), metadata.file_metadata().num_rows() as u64);
        let may_have_fewer = footer.layout.filtered || footer.part.as_ref().is_some_and(|part| part.files > 1);
        if !axes_fit || !part_fits || points == 0 {
            return Err(Error::input("its footer contradicts itself"));
        } else if rows > covered || (rows < covered && !may_have_fewer) {
            return Err(Error::input(format!("it has {rows} rows for {covered} points")));
        }
        Ok(Some(footer))
    }
}

/// Spells out what a stored sweep meant by its silence, where today's default is another.
fn migrated(mut sweep: Json) -> Json {
    let is_multihop = sweep["model"] == "multihop";
    let is_varied = sweep["derived"]["contention"].is_string()
        || sweep["points"]["columns"].as_array().is_some_and(|columns| columns.contains(&"contention".into()));
    if let Some(parameters) =
        sweep.get_mut("parameters").and_then(Json::as_object_mut).filter(|_| is_multihop && !is_varied)
    {
        parameters.entry("contention").or_insert("saturated".into());
    }
    if let Some(search) = sweep.get_mut("search").and_then(Json::as_object_mut) {
        search.entry("confirm").or_insert(false.into());
    }
    sweep
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| Error::input(format!("its footer is damaged: {cause}")))
}

/// Reads only the end of a Parquet file of `bytes` bytes. Damage is reported as bad input.
pub(super) fn read_metadata(file: &Place, bytes: u64) -> Result<ParquetMetaData> {
    const MAGIC: &[u8] = b"PAR1";
    const USUAL_TAIL: u64 = 64 << 10;
    let cut_short = || Error::input("it does not end in a Parquet footer");
    let mut tail = if bytes < 12 { Vec::new() } else { file.read_range(bytes.saturating_sub(USUAL_TAIL)..bytes)? };
    let length = tail.strip_suffix(MAGIC).and_then(|rest| rest.last_chunk()).ok_or_else(cut_short)?;
    let length = u64::from(u32::from_le_bytes(*length)) + 8;
    let start = bytes.checked_sub(length).ok_or_else(cut_short)?;
    if length > tail.len() as u64 {
        tail = file.read_range(start..bytes)?;
    }
    let encoded =
        tail.len().checked_sub(length as usize).map(|from| &tail[from..tail.len() - 8]).ok_or_else(cut_short)?;
    let decoded = contain_panic(|| {
        let metadata = ParquetMetaDataReader::decode_metadata(encoded).map_err(|cause| cause.to_string())?;
        let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
        match chunks.map(|chunk| chunk.byte_range()).any(|(offset, size)| offset + size > start) {
            true => Err("it is shorter than its footer says".to_owned()),
            false => Ok(metadata),
        }
    });
    decoded.and_then(|metadata| metadata).map_err(Error::input)
}
