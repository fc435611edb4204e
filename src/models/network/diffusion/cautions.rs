//! Where the diffusion is far from the queue that it stands for. `docs/accuracy-networks.md` has the map.

use super::process::Process;
use crate::contract::Caution;

pub(super) const ALL: [Caution; 2] = [
    Caution {
        name: "short-buffer",
        advice: "one burst or one long service fills much of this buffer, which a diffusion cannot follow, so the \
                 delay is far too short; use `bmap-buffer` or `queue-sim`",
    },
    Caution {
        name: "moderate-load",
        advice: "below heavy load, a mean and an SCV say too little of arrivals that are so far from Poisson; use \
                 `bmap-buffer` or `queue-sim`",
    },
];

/// The length moves in jumps of about C_A² + C_B² frames. They matter when they are long, and few fill the buffer.
#[inline]
pub(super) fn is_short_buffer(process: &Process) -> bool {
    const MIN_JUMP: f64 = 4.0;
    const MIN_JUMPS_IN_BUFFER: f64 = 4.0;
    let jump = process.arrival_scv + process.service_scv;
    jump > MIN_JUMP && process.buffer < MIN_JUMPS_IN_BUFFER * jump
}

/// The diffusion rests at 0 as if arrivals were Poisson. That matters while the queue is often empty, but not so
/// often that no frame waits.
#[inline]
pub(super) fn is_moderate_load(process: &Process) -> bool {
    const REGULAR_SCV: f64 = 0.4;
    const REGULAR_TOTAL_SCV: f64 = 1.2;
    const BURSTY_SCV: f64 = 8.0;
    let Process { load, arrival_scv, service_scv, .. } = *process;
    let is_regular = arrival_scv < REGULAR_SCV && arrival_scv + service_scv < REGULAR_TOTAL_SCV;
    (is_regular && (0.2..0.9).contains(&load)) || (arrival_scv >= BURSTY_SCV && (0.1..0.7).contains(&load))
}
