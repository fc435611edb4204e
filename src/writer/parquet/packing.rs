//! How bytes are packed within a page: runs, bits and Snappy.

use arrow_buffer::BooleanBuffer;
use bytes::Bytes;
use parquet::errors::{ParquetError, Result};

/// Of a page that is several times as long, this much is first compressed as a trial.
const TRIAL_BYTES: usize = 32 << 10;

pub(super) fn put_varint(page: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        page.push(number as u8 | 0x80);
        number >>= 7;
    }
    page.push(number as u8);
}

/// One run in Parquet's run-length encoding.
pub(super) fn put_run(page: &mut Vec<u8>, value: &[u8], repeats: usize) {
    put_varint(page, repeats << 1);
    page.extend_from_slice(value);
}

/// Parquet packs bits as Arrow does.
pub(super) fn put_bits(page: &mut Vec<u8>, bits: &BooleanBuffer) {
    page.extend_from_slice(&bits.sliced()[..bits.len().div_ceil(8)]);
}

/// Snappy is slowest on what it shrinks a little, as it does a GPU's results, whose last bits are zero. That would
/// be the largest cost on the host, so long pages that it cannot halve are left as they are.
pub(super) fn compressed(plain: &[u8]) -> Result<Bytes> {
    let snappy =
        |bytes| snap::raw::Encoder::new().compress_vec(bytes).map_err(|cause| ParquetError::External(cause.into()));
    if plain.len() > 4 * TRIAL_BYTES && snappy(&plain[plain.len() - TRIAL_BYTES..])?.len() > TRIAL_BYTES / 2 {
        return Ok(as_literals(plain).into());
    }
    let mut packed = snappy(plain)?;
    packed.shrink_to_fit();
    Ok(packed.into())
}

/// A Snappy stream with no back references.
fn as_literals(plain: &[u8]) -> Vec<u8> {
    /// A literal whose length, less one, is in the next two bytes.
    const TAG: u8 = 61 << 2;
    let blocks = plain.chunks(1 << 16);
    let mut stream = Vec::with_capacity(plain.len() + 3 * blocks.len() + 5);
    put_varint(&mut stream, plain.len());
    for block in blocks {
        stream.push(TAG);
        stream.extend(((block.len() - 1) as u16).to_le_bytes());
        stream.extend_from_slice(block);
    }
    stream
}
