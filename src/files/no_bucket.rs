//! Stands in for `bucket.rs` in a build without the feature `s3`, in which no bucket can be reached.

use std::fs::File;
use std::ops::Range;

use super::Listed;
use crate::error::{Error, Result};

pub(crate) enum Bucket {}

pub(super) fn spool() -> Result<File> {
    Err(Error::left_out("s3", "writing to s3://"))
}

impl Bucket {
    pub(super) fn connect(name: &str) -> Result<Self> {
        Err(Error::left_out("s3", &format!("s3://{name}")))
    }

    pub(super) fn url(&self, _: &str) -> String {
        match *self {}
    }

    pub(super) fn size(&self, _: &str) -> Result<Option<u64>> {
        match *self {}
    }

    pub(super) fn list(&self, _: &str, _: &mut Vec<Listed>) -> Result<()> {
        match *self {}
    }

    pub(super) fn read_range(&self, _: &str, _: Range<u64>) -> Result<Vec<u8>> {
        match *self {}
    }

    pub(super) fn download(&self, _: &str) -> Result<File> {
        match *self {}
    }

    pub(super) fn upload(&self, _: &str, _: File, _: bool) -> Result<()> {
        match *self {}
    }

    pub(super) fn remove(&self, _: &str) -> Result<()> {
        match *self {}
    }
}
