//! The `airsweep` command, with one more model.

use airsweep::{Inputs, Model, ModelError, Outputs, Signature};

/// Bianchi's saturated cell, in which a share of the collisions still deliver one frame.
pub struct Capture;

impl Model for Capture {
    fn signature(&self) -> Signature {
        let cell = Signature::new("capture").integer("stations", None).integer("window", Some(32));
        cell.real("capture_prob", Some(0.0)).output("throughput_mbps", "Mbit/s")
    }

    fn solve(&self, inputs: &Inputs, outputs: &mut Outputs) -> Result<(), ModelError> {
        for row in 0..inputs.rows() {
            let [n, window, capture] = ["stations", "window", "capture_prob"].map(|name| inputs[name][row]);
            // The window never doubles, so a station sends in a slot with a fixed probability.
            let silent = 1.0 - 2.0 / (window + 1.0);
            let (idle, alone) = (silent.powf(n), n * (1.0 - silent) * silent.powf(n - 1.0));
            let delivered = alone + capture * (1.0 - idle - alone);
            outputs["throughput_mbps"][row] = 8000.0 * delivered / (20.0 * idle + 1307.636 * (1.0 - idle));
        }
        Ok(())
    }
}

fn main() -> std::process::ExitCode {
    airsweep::command_line_with(vec![std::sync::Arc::new(Capture)])
}
