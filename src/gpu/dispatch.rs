//! One upload, its dispatches and its read-back. The other side is `shaders/common/rows.wgsl`.

use std::ops::Range;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use wgpu::BufferUsages;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

use super::Gpu;
use crate::contract::{Job, OutputId, Program, Results};
use crate::simd::vectorised;

const WORKGROUP_SIZE: usize = 64;
const SOLVED: u32 = 1;
/// A row's first word holds its marker in these bits, and its steps above them.
const MARKER_BITS: u32 = 8;
/// Three rounds of the canary's hash, and their result.
const CANARY: [u32; 2] = [3, (7 * 31 + 7) * 31 + 7];

pub(super) struct Kernel {
    pub pipeline: wgpu::ComputePipeline,
    pub program: Program,
    pub outputs: usize,
}

pub(super) struct Submitted {
    stretches: Vec<Range<usize>>,
    rows: usize,
    index: Option<wgpu::SubmissionIndex>,
    read_back: wgpu::Buffer,
    mapped: Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Gpu {
    pub(super) fn submit(&self, kernel: &Kernel, Job { stretches, rows, inputs, .. }: Job) -> Submitted {
        let filled = |contents: &[u8], usage| {
            self.device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
        };
        let zeroed = |words: usize, usage| {
            let size = (4 * words * rows) as u64;
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
        };
        let buffers = [
            filled(bytemuck::cast_slice(&[rows as u32, CANARY[0], CANARY[1], 0]), BufferUsages::UNIFORM),
            filled(bytemuck::cast_slice(&inputs), BufferUsages::STORAGE),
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
            pass.dispatch_workgroups(rows.div_ceil(WORKGROUP_SIZE) as u32, 1, 1);
        }
        drop(pass);
        encoder.copy_buffer_to_buffer(&buffers[3], 0, &read_back, 0, read_back.size());
        let (commands, started) = (encoder.finish(), Instant::now());
        let index = self.queue.submit([commands]);
        // Some drivers wait here for the work before.
        let waited = started.elapsed();
        let (sender, mapped) = channel();
        read_back.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
        let mut usage = self.usage();
        usage.waited += waited;
        usage.bytes_up += buffers[1].size();
        Submitted { stretches, rows, index, read_back, mapped }
    }

    fn wait_for(&self, work: &mut Submitted) -> Result<(), String> {
        // Another thread's poll may be the one that maps the buffer, or a later submission may hold it up.
        loop {
            let wait = wgpu::PollType::Wait { submission_index: work.index.take(), timeout: None };
            self.device.poll(wait).map_err(|cause| cause.to_string())?;
            match work.mapped.recv_timeout(Duration::from_millis(20)) {
                Ok(outcome) => return outcome.map_err(|cause| cause.to_string()),
                Err(RecvTimeoutError::Timeout) if self.failure().is_none() => {}
                Err(cause) => return Err(cause.to_string()),
            }
        }
    }

    /// Waits for the work, and keeps the rows that are marked as solved and are finite.
    pub(super) fn collect(
        &self,
        mut work: Submitted,
        outputs: &[OutputId],
        results: &mut Results,
        solved: &mut [bool],
    ) -> Result<(), String> {
        let started = Instant::now();
        self.wait_for(&mut work)?;
        let waited = started.elapsed();
        let view = work.read_back.get_mapped_range(..).map_err(|cause| cause.to_string())?;
        let (markers, values) = bytemuck::cast_slice::<u8, u32>(&view).split_at(work.rows);
        unpack(&work.stretches, markers, solved, |_, marker| marker % (1 << MARKER_BITS) == SOLVED);
        for (output, column) in outputs.iter().zip(bytemuck::cast_slice::<u32, f32>(values).chunks(work.rows)) {
            unpack(&work.stretches, column, solved, |so_far, value| so_far & value.is_finite());
            unpack(&work.stretches, column, &mut results.scalars[output.0], |_, value| value.into());
        }

        let mut usage = self.usage();
        usage.waited += waited;
        usage.bytes_down += work.read_back.size();
        for workgroup in markers.chunks(WORKGROUP_SIZE) {
            usage.add_workgroup(workgroup.iter().map(|marker| marker >> MARKER_BITS), WORKGROUP_SIZE);
        }
        Ok(())
    }
}

/// Puts a job's values in their rows. `update` gets what the row holds, and its value.
fn unpack<T: Copy, Row: Copy>(
    stretches: &[Range<usize>],
    mut values: &[T],
    rows: &mut [Row],
    update: impl Fn(Row, T) -> Row,
) {
    vectorised(
        #[inline(always)]
        || {
            for stretch in stretches {
                for (row, &value) in rows[stretch.clone()].iter_mut().zip(values) {
                    *row = update(*row, value);
                }
                values = &values[stretch.len()..];
            }
        },
    );
}
