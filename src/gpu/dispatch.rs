//! One upload, its dispatches and its read-back. The other side is `shaders/common/rows.wgsl`.

use std::sync::mpsc::{Receiver, channel};

use wgpu::BufferUsages;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

use super::Gpu;
use crate::model::{OutputId, Program, Results};

/// Enough to fill a large GPU, and few enough to keep a dispatch short and its buffers within default limits.
pub(super) const MOST_ROWS: usize = 32_768;
const WORKGROUP_SIZE: usize = 64;
const SOLVED: u32 = 1;
/// Three rounds of the canary's hash, and their result.
const CANARY: [u32; 2] = [3, (7 * 31 + 7) * 31 + 7];

pub(super) struct Kernel {
    pub pipeline: wgpu::ComputePipeline,
    pub program: Program,
    pub outputs: usize,
}

pub(super) struct Submitted<'a> {
    rows: &'a [usize],
    index: Option<wgpu::SubmissionIndex>,
    read_back: wgpu::Buffer,
    mapped: Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Gpu {
    pub(super) fn submit<'a>(&self, kernel: &Kernel, rows: &'a [usize], inputs: &[f32]) -> Submitted<'a> {
        let filled = |contents: &[u8], usage| {
            self.device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
        };
        let zeroed = |words: usize, usage| {
            let size = (4 * words * rows.len()) as u64;
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
        };
        let buffers = [
            filled(bytemuck::cast_slice(&[rows.len() as u32, CANARY[0], CANARY[1], 0]), BufferUsages::UNIFORM),
            filled(bytemuck::cast_slice(inputs), BufferUsages::STORAGE),
            zeroed(kernel.program.state_words, BufferUsages::STORAGE),
            zeroed(kernel.outputs + 1, BufferUsages::STORAGE | BufferUsages::COPY_SRC),
        ];
        let read_back = zeroed(kernel.outputs + 1, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let entries: Vec<_> = (0..)
            .zip(&buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let bindings = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        });

        let mut encoder = self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        pass.set_pipeline(&kernel.pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        for _ in 0..kernel.program.dispatches {
            pass.dispatch_workgroups(rows.len().div_ceil(WORKGROUP_SIZE) as u32, 1, 1);
        }
        drop(pass);
        encoder.copy_buffer_to_buffer(&buffers[3], 0, &read_back, 0, read_back.size());
        let index = self.queue.submit([encoder.finish()]);
        let (sender, mapped) = channel();
        read_back.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
        Submitted { rows, index, read_back, mapped }
    }

    /// Waits for the work, and keeps the rows that are marked as solved and are finite.
    pub(super) fn collect(
        &self,
        work: Submitted,
        outputs: &[OutputId],
        results: &mut Results,
        solved: &mut [bool],
    ) -> Result<(), String> {
        let mut submission_index = work.index;
        // Another thread's poll may be the one that maps the buffer, or a later submission may hold it up.
        loop {
            self.device
                .poll(wgpu::PollType::Wait { submission_index: submission_index.take(), timeout: None })
                .map_err(|cause| cause.to_string())?;
            match work.mapped.recv_timeout(std::time::Duration::from_millis(20)) {
                Ok(outcome) => break outcome.map_err(|cause| cause.to_string())?,
                Err(std::sync::mpsc::RecvTimeoutError::Timeout) if self.failure().is_none() => {}
                Err(cause) => return Err(cause.to_string()),
            }
        }
        let view = work.read_back.get_mapped_range(..).map_err(|cause| cause.to_string())?;
        let (markers, values) = bytemuck::cast_slice::<u8, u32>(&view).split_at(work.rows.len());
        for (&row, &marker) in work.rows.iter().zip(markers) {
            solved[row] = marker == SOLVED;
        }
        for (&output, column) in outputs.iter().zip(bytemuck::cast_slice::<u32, f32>(values).chunks(work.rows.len())) {
            for (&row, &value) in work.rows.iter().zip(column) {
                solved[row] &= value.is_finite();
                results.set(output, row, value.into());
            }
        }
        Ok(())
    }
}
