//! Multi-hop networks, diffusion queues, meshes and office LANs.

mod cautions;
mod chain_simulation;
mod diffusion;
mod diffusion_in_time;
mod lan;
mod large;
mod media;
mod mesh;
mod mesh_accuracy;
mod mesh_cautions;
mod mesh_in_time;
mod mesh_lists;
mod mesh_quantiles;
mod mesh_simulation;
mod multihop;
mod outages;
#[cfg(feature = "plot")]
mod pictures;
mod planning;

use airsweep::arrow_array::cast::AsArray;
use airsweep::arrow_array::types::Float64Type;

use crate::support::Rows;

const ACCURACY_PAGE: &str = "docs/accuracy-networks.md";

fn list(rows: &Rows, name: &str, row: usize) -> Vec<f64> {
    rows.batch[name].as_list::<i32>().value(row).as_primitive::<Float64Type>().values().to_vec()
}

#[track_caller]
fn assert_all_ok(rows: &Rows) {
    assert!((0..rows.len()).all(|row| rows.text("status", row) == "ok"), "{}", rows.summary);
}

/// Checks a column against another, to `relative` of the value plus `absolute`.
#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], relative: f64, absolute: f64) {
    assert_eq!(found.len(), expected.len());
    for (row, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= relative * expected.abs() + absolute,
            "row {row}: {found:e}, not {expected:e}"
        );
    }
}
