//! One batch on the device: its upload, its dispatches and its read-back. The other side is `shaders/common/rows.wgsl`.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use wgpu::BufferUsages;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

use super::device::Device;
use super::frame::{Window, rows_in_workgroup};
use super::kernel::Portions;
use crate::contract::{Job, Program, Record};

/// What a batch asks of the device.
pub(super) struct Order {
    pub shared: Vec<u32>,
    /// Each with its program, in its frame.
    pub jobs: Vec<(Job, Arc<Program>)>,
    /// A bit for each output to read back.
    pub wanted: u128,
    /// The words that each row writes.
    pub columns: usize,
    /// The place of a search's goal in `shared`.
    pub goal: u32,
}

impl Device {
    /// Returns each job's markers and outputs, mapped. Everything is submitted before anything is awaited, so
    /// read-backs overlap the dispatches.
    pub fn carry_out(&self, order: &Order) -> Result<Vec<wgpu::Buffer>, String> {
        let inputs = self.upload(order)?;
        let (mut records, mut submissions, mut read_backs) = (order.shared.len(), Vec::new(), Vec::new());
        let (sender, mapped) = channel();
        for (job, program) in &order.jobs {
            let window = |rows| Window::new(rows, job, records, order.wanted, order.goal);
            let bytes = 4 * job.rows * order.columns;
            let outputs = self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
            let mut encoders = self.encode(program, job.rows, &window, [&inputs, &outputs])?;
            let read_back = self.buffer(bytes, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
            if let Some(last) = encoders.last_mut() {
                last.copy_buffer_to_buffer(&outputs, 0, &read_back, 0, read_back.size());
            }
            for commands in encoders.into_iter().map(wgpu::CommandEncoder::finish) {
                // Some drivers wait here for the work before.
                submissions.push(self.waiting(|| self.queue.submit([commands])));
            }
            let sender = sender.clone();
            read_back.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
            read_backs.push(read_back);
            records += job.words.len();
        }
        for submission in submissions {
            self.waiting(|| self.poll(submission))?;
        }
        for _ in &read_backs {
            // Another thread's poll may be the one that maps the buffer, or a later submission may hold it up.
            loop {
                match mapped.recv_timeout(Duration::from_millis(20)) {
                    Ok(outcome) => break outcome.map_err(|cause| cause.to_string())?,
                    Err(RecvTimeoutError::Timeout) if self.failure.get().is_none() => self.poll(None)?,
                    Err(cause) => return Err(cause.to_string()),
                }
            }
        }
        Ok(read_backs)
    }

    /// The shared words, and then each job's records.
    fn upload(&self, order: &Order) -> Result<wgpu::Buffer, String> {
        let parts = || std::iter::once(&order.shared).chain(order.jobs.iter().map(|(job, _)| &job.words));
        let size = 4 * parts().map(Vec::len).sum::<usize>() as u64;
        let descriptor =
            wgpu::BufferDescriptor { label: None, size, usage: BufferUsages::STORAGE, mapped_at_creation: true };
        let inputs = self.handle.create_buffer(&descriptor);
        let (mut view, mut start) = (inputs.get_mapped_range_mut(..).map_err(|cause| cause.to_string())?, 0);
        for part in parts() {
            view.slice(start..start + 4 * part.len()).copy_from_slice(bytemuck::cast_slice(part));
            start += 4 * part.len();
        }
        drop(view);
        inputs.unmap();
        self.usage().bytes_up += size;
        Ok(inputs)
    }

    /// A job's dispatches, as one encoder for each submission.
    fn encode(
        &self,
        program: &Program,
        rows: usize,
        window: &dyn Fn(Range<usize>) -> Window,
        [inputs, outputs]: [&wgpu::Buffer; 2],
    ) -> Result<Vec<wgpu::CommandEncoder>, String> {
        let compiled = self.compiled(program).ok_or("its driver refused a kernel")?;
        let portions = Portions::of(program, compiled.state_bytes, rows);
        let states = self.buffer(compiled.state_bytes * portions.window_rows, BufferUsages::STORAGE);
        let mut encoders = Vec::new();
        for first_row in (0..rows).step_by(portions.window_rows) {
            let rows = first_row..rows.min(first_row + portions.window_rows);
            let workgroups = rows.len().div_ceil(rows_in_workgroup(program.lanes)) as u32;
            let bindings = self.bind(&window(rows), [inputs, &states, outputs]);
            for done in (0..program.dispatches).step_by(portions.dispatches) {
                let mut encoder = self.handle.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
                let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
                pass.set_pipeline(&compiled.pipeline);
                pass.set_bind_group(0, &bindings, &[]);
                for _ in done..program.dispatches.min(done + portions.dispatches) {
                    pass.dispatch_workgroups(workgroups, 1, 1);
                }
                drop(pass);
                encoders.push(encoder);
            }
        }
        Ok(encoders)
    }

    fn bind(&self, window: &Window, storage: [&wgpu::Buffer; 3]) -> wgpu::BindGroup {
        let mut words = [0; Window::WORDS.next_multiple_of(4)];
        window.write(&mut words);
        let contents = bytemuck::cast_slice(&words);
        let uniform = self.handle.create_buffer_init(&BufferInitDescriptor {
            label: None,
            contents,
            usage: BufferUsages::UNIFORM,
        });
        let entries: Vec<_> = (0..)
            .zip(std::iter::once(&uniform).chain(storage))
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        self.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }

    /// It starts as zeros.
    fn buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        let size = bytes as u64;
        self.handle.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    /// It has no timeout of its own, since `Gpu::watched` gives up on the whole thread.
    fn poll(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<(), String> {
        let wait = wgpu::PollType::Wait { submission_index, timeout: None };
        self.handle.poll(wait).map(drop).map_err(|cause| cause.to_string())
    }

    fn waiting<T>(&self, wait: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let outcome = wait();
        self.usage().waited += started.elapsed();
        self.note_progress();
        outcome
    }
}
