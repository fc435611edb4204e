//! What every Parquet file says about itself. `docs/guide/results.md` lists the keys.

use std::ops::Range;

use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use super::Checksum;
use crate::error::{Error, Result, contain_panic};
use crate::files::Place;
use crate::plan::{Layout, Plan, hexadecimal};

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
    pub backend: String,
    pub device: String,
    /// By column name.
    pub units: Json,
    /// The points that the file covers.
    pub range: Range<u64>,
    /// Only in a dataset.
    pub part: Option<Part>,
    pub checksum: Option<Checksum>,
}

/// How a dataset is cut into files.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartScheme {
    pub part_points: u64,
    pub partition_by: Vec<String>,
}

impl PartScheme {
    pub fn count(&self, points: u64) -> u64 {
        points.div_ceil(self.part_points)
    }

    pub fn range(&self, index: u64, points: u64) -> Range<u64> {
        points.min(index.saturating_mul(self.part_points))..points.min((index + 1).saturating_mul(self.part_points))
    }

    /// Ends the names of a dataset's files, so that two datasets never write to the same name.
    pub fn tag(&self, fingerprint: &str) -> String {
        let identity = format!("{fingerprint} {} {}", self.part_points, self.partition_by.join(" "));
        hexadecimal(&Sha256::digest(identity)[..4])
    }
}

/// A file's place in its dataset.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Part {
    #[serde(flatten)]
    pub scheme: PartScheme,
    pub index: u64,
    /// How many files this part has: one for each partition that its rows fall in.
    pub files: usize,
    /// This file's values of the partition columns, which it does not hold itself.
    pub partition: Vec<Json>,
}

impl Part {
    pub fn file_name(&self, fingerprint: &str) -> String {
        let folder = |(name, value): (&String, &Json)| {
            let text = match value {
                Json::Null => "__HIVE_DEFAULT_PARTITION__".to_owned(),
                Json::String(text) => escape(text),
                other => other.to_string(),
            };
            format!("{}={text}/", escape(name))
        };
        let folders: String = self.scheme.partition_by.iter().zip(&self.partition).map(folder).collect();
        format!("{folders}part-{:06}-{}.parquet", self.index, self.scheme.tag(fingerprint))
    }
}

/// Hive's percent-encoding, which keeps any text within one folder name.
fn escape(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    text.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}

impl Footer {
    pub fn new(plan: &Plan, (backend, device): (&str, &str), range: Range<u64>) -> Self {
        Self {
            sweep: plan.resolved.clone(),
            layout: plan.layout.clone(),
            fingerprint: plan.fingerprint.clone(),
            labels_digest: plan.labels_digest.clone(),
            version: env!("CARGO_PKG_VERSION").into(),
            backend: backend.into(),
            device: device.into(),
            units: plan.columns.iter().map(|column| (column.name.clone(), column.unit)).collect(),
            range,
            part: None,
            checksum: None,
        }
    }

    pub fn has_other_labels_than(&self, plan: &Plan) -> bool {
        self.labels_digest.is_some() && self.labels_digest != plan.labels_digest
    }

    pub fn to_key_values(&self) -> Vec<KeyValue> {
        let pairs = [
            ("format_version", FORMAT_VERSION.to_string()),
            ("sweep", self.sweep.to_string()),
            ("layout", json!(self.layout).to_string()),
            ("fingerprint", self.fingerprint.clone()),
            ("version", self.version.clone()),
            ("backend", self.backend.clone()),
            ("device", self.device.clone()),
            ("units", self.units.to_string()),
            ("range", json!(self.range).to_string()),
        ];
        let part = self.part.as_ref().map(|part| ("part", json!(part).to_string()));
        let checksum = self.checksum.as_ref().map(|checksum| ("checksum", json!(checksum).to_string()));
        pairs
            .into_iter()
            .chain(self.labels_digest.clone().map(|digest| ("labels_sha256", digest)))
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
            sweep: parse(&text("sweep")?)?,
            layout: parse(&text("layout")?)?,
            fingerprint: text("fingerprint")?,
            labels_digest: find("labels_sha256"),
            version: text("version")?,
            backend: text("backend")?,
            device: text("device")?,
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
