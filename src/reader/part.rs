//! How a dataset is cut into files, and what they are called.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use crate::plan::hexadecimal;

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
pub(crate) fn escape(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    text.bytes()
        .map(|byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}
