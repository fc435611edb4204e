//! What the shaders for BMAP queues share.

use crate::models::traffic::process::Size;
use crate::models::traffic::storage::MAX_FIXED_PHASES;

/// Larger traffic goes to the CPU: its matrices would not fit an invocation's private memory.
const MAX_ENTRIES: usize = 400;

pub(crate) fn fits(size: Size) -> bool {
    size.phases <= MAX_FIXED_PHASES && size.entries() <= MAX_ENTRIES
}

/// The constants, types and matrix functions for traffic of one size.
pub(crate) fn matrices(phases: u32, largest_batch: u32) -> String {
    let vectors = match phases {
        ..=4 => format!("alias Vector = vec{}f;\n{}", phases.max(2), include_str!("../../../shaders/bmap/narrow.wgsl")),
        _ => include_str!("../../../shaders/bmap/wide.wgsl").to_owned(),
    };
    let functions = include_str!("../../../shaders/bmap/matrix.wgsl");
    format!("const PHASES = {phases}u;\nconst BATCH = {largest_batch}u;\n{vectors}{functions}")
}
