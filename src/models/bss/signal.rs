//! From a distance to a signal, and from a signal to an MCS.

use crate::models::dcf::airtime::{Forbidden, Link, Mode};

/// The weakest signal at which the standard has a receiver decode each MCS in 20 MHz, in dBm.
pub(super) const SENSITIVITIES_DBM: [f64; 14] =
    [-82.0, -79.0, -77.0, -74.0, -70.0, -66.0, -65.0, -64.0, -59.0, -57.0, -54.0, -52.0, -49.0, -46.0];

/// TGn's channel model D (Erceg et al., "TGn Channel Models"): free space up to 10 m, and an exponent of 3.5 beyond.
pub(super) fn path_loss_db(distance_m: f64, band_ghz: f64) -> f64 {
    let beyond = if distance_m > 10.0 { 15.0 * (distance_m / 10.0).log10() } else { 0.0 };
    40.05 + 20.0 * (band_ghz / 2.4 * distance_m).log10() + beyond
}

/// The signal that `mcs` needs. Each doubling of the width lets in twice the noise.
pub(super) fn sensitivity_dbm(mcs: usize, width_mhz: usize) -> f64 {
    SENSITIVITIES_DBM[mcs] + 3.0 * f64::from((width_mhz / 20).max(1).ilog2())
}

/// `mode` at the highest MCS that the standard allows and the signal reaches. `None` if it reaches none.
pub(super) fn fastest_link(mode: Mode, signal_dbm: f64) -> Result<Option<Link>, Forbidden> {
    Mode { mcs: 0, ..mode }.link()?;
    let reached = (0..=mode.amendment.table().max_mcs).rev();
    let reached = reached.skip_while(|&mcs| signal_dbm < sensitivity_dbm(mcs, mode.width_mhz));
    Ok(reached.into_iter().find_map(|mcs| Mode { mcs, ..mode }.link().ok()))
}
