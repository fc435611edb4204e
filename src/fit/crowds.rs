//! Instants that hold more frames than a BMAP's batch can, as a coarse clock makes them.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::input::Recording;
use crate::models::traffic::process::LARGEST_FRAME_BATCH;
use crate::trace::rounded;

const MAX_ADDED_BATCHES: u64 = 50_000_000;

/// Splits each such instant into equal batches over the clock's tick before it, which keeps the rate and the span.
pub(super) fn spread<'a>(trace: &'a Recording, notes: &mut Vec<String>) -> Result<Cow<'a, Recording>> {
    let parts_of = |batch: u32| batch.div_ceil(LARGEST_FRAME_BATCH as u32);
    let crowded = trace.batches.iter().filter(|&&batch| parts_of(batch) > 1).count();
    if crowded == 0 {
        return Ok(Cow::Borrowed(trace));
    } else if trace.batches.iter().map(|&batch| u64::from(parts_of(batch) - 1)).sum::<u64>() > MAX_ADDED_BATCHES {
        return Err(Error::input(format!(
            "its instants of up to {} frames would make more than the limit of {MAX_ADDED_BATCHES} batches; pass \
             --first N, or count fewer frames to a packet",
            trace.largest_batch()
        )));
    }
    let tick = trace.gaps.iter().copied().fold(f64::INFINITY, f64::min);
    let mut spread = Recording { opening: trace.opening, ..Recording::default() };
    for (&gap, &batch) in trace.gaps.iter().zip(&trace.batches) {
        let parts = parts_of(batch);
        let step = tick / f64::from(parts);
        spread.gaps.extend((0..parts).map(|part| if part == 0 { gap - f64::from(parts - 1) * step } else { step }));
        spread.batches.extend((0..parts).map(|part| batch / parts + u32::from(part < batch % parts)));
    }
    notes.push(format!(
        "a batch holds at most {LARGEST_FRAME_BATCH} frames, so the {crowded} instant{} with more (up to {} frames) \
         became equal batches, spread over the clock's tick of {} s",
        if crowded == 1 { "" } else { "s" },
        trace.largest_batch(),
        rounded(tick, 6)
    ));
    Ok(Cow::Owned(spread))
}
