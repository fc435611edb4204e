//! Rows for the shader that the kernel of `bss` writes.

use super::Aggregate;
use super::station::{MAX_FRAME_RATE, inputs, layout, variant};
use crate::contract::{
    Described, Output, OutputId, Packer, ParameterId, Points, Program, Shader, Shared, Table, Tolerance, Variant,
    constants, record,
};
use crate::models::bss::kernel::figures::Report;
use crate::models::bss::kernel::inputs::Inputs;
use crate::models::bss::wgsl::{program, tolerance};

record! {
    /// What the rows of a run share.
    struct Run {
        /// The kernel's inputs, of which those that are described are passed over.
        fixed: Table,
        payload_bits: f64,
        data_rate_mbps: f64,
        stations: Described,
        buffer_size: Described,
        load: Described,
        arrival_rate: Described,
    }
}

record! {
    struct Row {
        run: Shared<Run>,
    }
}

impl Shader for Aggregate {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let radio = &self.cell.radio;
        // Each of their values needs a shader of its own.
        if [radio.window, radio.doublings, radio.retry_limit].into_iter().any(|id| packer.is_scattered(points, id)) {
            return;
        }
        let free = self.free();
        let [Some(stations), Some(buffer_size), Some(load), Some(arrival_rate)] =
            free.map(|id| packer.describe(points, id))
        else {
            return;
        };
        for run in points.runs(&free) {
            let Ok(radio) = radio.read(points, run.start) else { continue };
            let Some(fixed) = packer.table(&inputs(&radio, 1.0, 1.0, 0.0).collect::<Vec<_>>()) else { continue };
            let (payload_bits, data_rate_mbps) = (radio.payload_bits, radio.data_rate_mbps);
            let shared = Run { fixed, payload_bits, data_rate_mbps, stations, buffer_size, load, arrival_rate };
            if let Some(shared) = packer.share(&shared) {
                packer.push_rows(variant(&radio), run, &Row { run: shared });
            }
        }
    }

    fn program(&self, variant: Variant) -> Program {
        let layout = layout(variant);
        let places: Vec<usize> = (0..layout.inputs_len()).collect();
        let mut inputs: Vec<String> =
            places.iter().map(|place| format!("table_entry(row.run.fixed, {place}u)")).collect();
        let places = Inputs { values: &places, groups: 1 };
        inputs[places.cell().client_buffer] = "row.run.buffer_size".into();
        inputs[places.group(0).count] = "row.run.stations".into();
        inputs[places.flow(0).rate_mbps] = "rate_mbps()".into();
        let source = constants!(MAX_FRAME_RATE) + include_str!("../../../../shaders/bss/stations.wgsl");
        program::<Row>(&layout, Report::Station, &source, inputs, |figures| {
            // The CPU gives a cell that locks up its status.
            format!("out = Outputs({});\nis_misread |= out.collision_prob > 0.99;", figures.join(", "))
        })
    }

    fn cpu_microseconds(&self, _: &Points, _: usize) -> f64 {
        1.0
    }

    fn searchable(&self) -> Vec<ParameterId> {
        self.free().to_vec()
    }

    fn outputs(&self) -> Vec<OutputId> {
        self.figures.list().to_vec()
    }

    fn tolerance(&self, output: &Output) -> Tolerance {
        tolerance(output)
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        self.cautions.columns(&self.figures)
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[16, 6, 7, 1]]
    }
}
