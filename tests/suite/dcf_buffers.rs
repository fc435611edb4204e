//! The ways in which `dcf-poisson` solves exact service: short series, long ones that are cut, and a GPU's workgroup.

use airsweep::Sweep;

use crate::support::golden::{compare, on_gpu};
use crate::support::reference_cell::{HEADER, ReferenceCell};
use crate::support::*;

const CELL: ReferenceCell = ReferenceCell {
    stations: 6.0,
    buffer: 120,
    window: 20,
    doublings: 4,
    retry_limit: None,
    payload_bits: 8000.0,
    rts: false,
    eifs: false,
    exact: true,
    is_ax: false,
    error: 0.0,
};

#[test]
fn tiny_blocking_keeps_its_digits() {
    let cases = [
        (CELL, 0.44),
        (CELL, 0.7),
        (ReferenceCell { stations: 1.0, ..CELL }, 0.3),
        (ReferenceCell { retry_limit: Some(5), error: 0.2, ..CELL }, 0.34),
        (ReferenceCell { buffer: 30, ..CELL }, 0.1),
        (ReferenceCell { buffer: 10, window: 4, ..CELL }, 0.001),
        (ReferenceCell { buffer: 7, window: 77, error: 0.3, ..CELL }, 0.02),
        (ReferenceCell { buffer: 2, window: 5, ..CELL }, 0.5),
    ];
    let lines: String = cases.iter().map(|(cell, load)| cell.line(*load, "low")).collect();
    let rows = solve_points("model = 'dcf-poisson'", &(HEADER.to_owned() + &lines), &cpu());
    for (row, (cell, load)) in cases.iter().enumerate() {
        let expected = cell.blocking(rows.get("attempt_prob", row), *load, 500);
        assert!(expected > 1e-60, "{cell:?}: {expected:e}");
        assert_close(rows.get("blocking_prob", row), expected, 1e-9);
    }
}

#[test]
fn the_gpu_takes_buffers_up_to_257() {
    let Some(gpu) = gpu() else { return };
    let sweep = "model = 'dcf-poisson'
        zip = ['buffer', 'stations', 'retry_limit', 'frame_error_prob']
        [parameters]
        buffer = [52, 100, 257]
        stations = [30, 3, 8]
        retry_limit = ['none', 6, 'none']
        frame_error_prob = [0, 0.2, 0]
        load = [0.2, 0.47, 1.2]";
    let sweep = Sweep::from_toml(sweep).unwrap();
    let on_device = Rows::of(&sweep, &gpu);
    compare(&on_device, &Rows::of(&sweep, &cpu()), &on_gpu);
    assert!(on_device.summary.solved_again_on_cpu() <= 1, "{}", on_device.summary);
}
