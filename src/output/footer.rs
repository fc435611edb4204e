//! What every Parquet file says about itself. `docs/results.md` lists the keys.

use std::ops::Range;

use parquet::file::metadata::KeyValue;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::plan::Layout;

const FORMAT_VERSION: u32 = 1;
const PREFIX: &str = "airsweep.";

#[derive(Clone, Debug)]
pub(crate) struct Footer {
    /// The resolved sweep.
    pub sweep: Json,
    pub layout: Layout,
    pub fingerprint: String,
    pub version: String,
    pub backend: String,
    pub device: String,
    /// By column name.
    pub units: Json,
    /// The points that the file covers.
    pub range: Range<u64>,
}

impl Footer {
    pub fn new(engine: &Engine, range: Range<u64>) -> Self {
        let (plan, (backend, device)) = (engine.plan, engine.device());
        Self {
            sweep: plan.resolved.clone(),
            layout: plan.layout.clone(),
            fingerprint: plan.fingerprint.clone(),
            version: env!("CARGO_PKG_VERSION").into(),
            backend: backend.into(),
            device: device.into(),
            units: plan.columns.iter().map(|column| (column.name.clone(), column.unit)).collect(),
            range,
        }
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
        pairs.into_iter().map(|(key, value)| KeyValue::new(format!("{PREFIX}{key}"), value)).collect()
    }

    pub fn from_key_values(pairs: &[KeyValue]) -> Result<Self> {
        let find = |key: &str| {
            pairs.iter().find(|pair| pair.key.strip_prefix(PREFIX) == Some(key)).and_then(|pair| pair.value.clone())
        };
        let text = |key: &str| find(key).ok_or_else(|| Error::input("it was not written by airsweep"));
        let format: u32 = parse(&text("format_version")?)?;
        if format > FORMAT_VERSION {
            return Err(Error::input(format!("it has format version {format}, which needs a newer airsweep")));
        }
        Ok(Self {
            sweep: parse(&text("sweep")?)?,
            layout: parse(&text("layout")?)?,
            fingerprint: text("fingerprint")?,
            version: text("version")?,
            backend: text("backend")?,
            device: text("device")?,
            units: parse(&text("units")?)?,
            range: parse(&text("range")?)?,
        })
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| Error::input(format!("its footer is damaged: {cause}")))
}
