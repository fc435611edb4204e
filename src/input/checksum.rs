//! The two checksums of a Parquet file: one of its pages, and one of the footer that holds both.

use std::io::{self, Read};

use flate2::{Crc, CrcWriter};
use parquet::file::metadata::FileMetaData;
use serde::{Deserialize, Serialize};

/// What precedes the footer's own checksum in its bytes.
const SEAL_KEY: &[u8] = b"\"footer_crc32\":\"";
const BLANK_SEAL: &str = "00000000";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Checksum {
    /// All that precedes the footer.
    bytes: u64,
    crc32: u32,
    /// Of the rest of the file, with these digits as zeros. Not every file of format version 1 has it.
    footer_crc32: Option<String>,
}

impl Checksum {
    /// For a footer that is to go through [`Self::seal`] once it is encoded.
    pub fn unsealed(bytes: u64, crc32: u32) -> Self {
        Self { bytes, crc32, footer_crc32: Some(BLANK_SEAL.into()) }
    }

    /// Writes an encoded footer's checksum into it. `None` if it has no place for one.
    pub fn seal(footer: &mut [u8]) -> Option<()> {
        let start = footer.windows(SEAL_KEY.len()).rposition(|text| text == SEAL_KEY)? + SEAL_KEY.len();
        let digits = start..start + BLANK_SEAL.len();
        footer.get_mut(digits.clone())?.copy_from_slice(BLANK_SEAL.as_bytes());
        let mut crc = Crc::new();
        crc.update(footer);
        footer[digits].copy_from_slice(format!("{:08x}", crc.sum()).as_bytes());
        Some(())
    }

    /// Refuses a result whose bytes are not those that were written. A table that another library saved may have kept a
    /// result's metadata, and passes.
    pub fn check(metadata: &FileMetaData, file: impl Read) -> Result<(), String> {
        let stored = metadata.key_value_metadata().into_iter().flatten().find(|pair| pair.key == "airsweep.checksum");
        let Some(stored) = stored.filter(|_| is_own_writer(metadata)).and_then(|pair| pair.value.as_deref()) else {
            return Ok(());
        };
        let holds = serde_json::from_str::<Self>(stored).map_or(Ok(false), |checksum| checksum.holds_for(file));
        match holds.map_err(|cause| cause.to_string())? {
            true => Ok(()),
            false => Err("it fails its checksum; restore it from a copy, or remove it and run its sweep again".into()),
        }
    }

    pub fn holds_for(&self, mut file: impl Read) -> io::Result<bool> {
        let mut pages = CrcWriter::new(io::sink());
        io::copy(&mut file.by_ref().take(self.bytes), &mut pages)?;
        if pages.crc().sum() != self.crc32 {
            return Ok(false);
        }
        let mut footer = Vec::new();
        file.read_to_end(&mut footer)?;
        let mut sealed_again = footer.clone();
        Ok(self.footer_crc32.is_none() || (Self::seal(&mut sealed_again).is_some() && sealed_again == footer))
    }
}

pub(crate) fn is_own_writer(metadata: &FileMetaData) -> bool {
    metadata.created_by().is_some_and(|writer| writer.starts_with("parquet-rs"))
}
