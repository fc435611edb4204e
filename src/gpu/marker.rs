//! What a row's first word says of it.

/// The word is 0 until the row starts. Then it has a marker in these bits, and its steps above them.
pub(super) const MARKER_BITS: u32 = 8;
pub(super) const PENDING: u32 = 1;
pub(super) const SOLVED: u32 = 2;
pub(super) const DOUBTFUL: u32 = 3;
pub(super) const ROUGH: u32 = 4;
