//! A file's bytes on their way out: pages are summed as they pass, and the footer is held back to be sealed.

use std::io::{self, BufWriter, IntoInnerError, Write};

use flate2::CrcWriter;

use crate::input::Checksum;

/// The Parquet writer hands bytes over 8 kB at a time.
const BUFFER_BYTES: usize = 256 << 10;

pub(super) struct Sink<W: Write> {
    out: CrcWriter<BufWriter<W>>,
    footer: Option<Vec<u8>>,
}

impl<W: Write> Sink<W> {
    pub fn new(out: W) -> Self {
        Self { out: CrcWriter::new(BufWriter::with_capacity(BUFFER_BYTES, out)), footer: None }
    }

    /// `bytes` have been written so far. Returns the checksum that the footer must hold.
    pub fn start_footer(&mut self, bytes: u64) -> Checksum {
        self.footer = Some(Vec::new());
        Checksum::unsealed(bytes, self.out.crc().sum())
    }

    pub fn finish(self) -> io::Result<W> {
        let (mut out, mut footer) = (self.out.into_inner(), self.footer.unwrap_or_default());
        Checksum::seal(&mut footer).ok_or_else(|| io::Error::other("the footer lacks its checksum"))?;
        out.write_all(&footer)?;
        out.into_inner().map_err(IntoInnerError::into_error)
    }
}

impl<W: Write> Write for Sink<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.footer {
            Some(footer) => footer.write(bytes),
            None => self.out.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
