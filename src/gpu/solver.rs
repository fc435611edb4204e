//! Solving a batch on a device that may fail or hang at any time.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use super::device::{Device, locked};
use super::dispatch::Order;
use super::frame::{NO_VALUE, rows_in_workgroup};
use super::marker::{MARKER_BITS, SOLVED};
use super::{Adapter, Served, Task, Usage, search};
use crate::contract::{Ending, Goal, Job, Outcome, Packer, Points, Program, Results, Variant};
use crate::error::{Error, Result, contain_panic};
use crate::simd::vectorised;

/// How long a device may go without finishing anything. The longest step is compiling a kernel.
const PATIENCE: Duration = Duration::from_secs(60);
const PATIENCE_WITH_SOFTWARE: Duration = Duration::from_secs(900);

/// Each in its frame, by its variant and by whether it searches.
type Programs = HashMap<(Variant, bool), Option<Arc<Program>>>;

/// It serves one plan.
pub(crate) struct Gpu {
    pub name: String,
    pub(super) device: Arc<Device>,
    pub(super) programs: Mutex<Programs>,
    pub(super) patience: Duration,
    #[cfg(test)]
    pub(super) fault: super::tests::Fault,
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let name = format!("{} ({})", adapter.info.name, adapter.info.backend);
        let device = Device::open(adapter)
            .map_err(|cause| Error::failure(format!("cannot open {name}: {cause}; try --backend cpu")))?;
        let patience = if adapter.is_hardware() { PATIENCE } else { PATIENCE_WITH_SOFTWARE };
        Ok(Self {
            name,
            device: Arc::new(device),
            programs: Mutex::default(),
            patience,
            #[cfg(test)]
            fault: super::tests::Fault::of_this_thread(),
        })
    }

    pub fn failure(&self) -> Option<&str> {
        self.device.failure.get().map(String::as_str)
    }

    /// Why the driver refused a kernel, whose rows then went to the CPU.
    pub fn refusal(&self) -> Option<&str> {
        self.device.refusal.get().map(String::as_str)
    }

    /// From now on it solves nothing.
    pub fn give_up(&self, cause: String) {
        drop(self.device.failure.set(cause));
    }

    pub fn usage(&self) -> MutexGuard<'_, Usage> {
        self.device.usage()
    }

    /// Solves what it can. Returns the other rows, in order, which are all once the device has failed; and who solved
    /// the rest.
    pub fn solve(&self, task: &Task, points: &Points, results: &mut Results) -> (Vec<usize>, Vec<Served>) {
        let (solved, mut served) =
            self.attempt(task, points, results, &mut []).unwrap_or_else(|| (vec![false; points.len()], Vec::new()));
        served.iter_mut().for_each(|served| served.rows.retain(|&row| solved[row]));
        ((0..points.len()).filter(|&row| !solved[row]).collect(), served)
    }

    /// Takes each row's search as far as it can. `results` gets the outputs of those that end as solved.
    pub fn search(
        &self,
        task: &Task,
        goal: &Goal,
        points: &Points,
        results: &mut Results,
    ) -> (Vec<Ending>, Vec<Served>) {
        let mut endings = vec![Ending::default(); points.len()];
        let task = Task { goal: Some(goal), ..task.clone() };
        let Some((solved, mut served)) = self.attempt(&task, points, results, &mut endings) else {
            return (vec![Ending::default(); points.len()], Vec::new());
        };
        for (ending, _) in
            endings.iter_mut().zip(solved).filter(|(ending, solved)| ending.outcome == Outcome::Solved && !solved)
        {
            ending.outcome = Outcome::Doubtful;
        }
        served.iter_mut().for_each(|served| served.rows.retain(|&row| endings[row].outcome != Outcome::Doubtful));
        (endings, served)
    }

    /// Whether each row was solved, and the rows that each kernel had. `None` if the device has failed.
    fn attempt(
        &self,
        task: &Task,
        points: &Points,
        results: &mut Results,
        endings: &mut [Ending],
    ) -> Option<(Vec<bool>, Vec<Served>)> {
        if self.failure().is_some() {
            return None;
        }
        let outcome = contain_panic(|| self.run(task, points, results, endings)).flatten();
        let solved = outcome.map_err(|cause| self.give_up(cause)).ok()?;
        self.failure().is_none().then_some(solved)
    }

    fn run(
        &self,
        task: &Task,
        points: &Points,
        results: &mut Results,
        endings: &mut [Ending],
    ) -> Result<(Vec<bool>, Vec<Served>), String> {
        let (mut solved, mut served) = (vec![false; points.len()], Vec::new());
        let Some(mut order) = self.order(task, points) else { return Ok((solved, served)) };
        let (read_backs, order) = self.watched(move |device| {
            order.jobs.retain(|(_, program)| device.compiled(program).is_some());
            Ok((if order.jobs.is_empty() { Vec::new() } else { device.carry_out(&order)? }, order))
        })?;
        for ((job, program), read_back) in order.jobs.iter().zip(read_backs) {
            let view = read_back.get_mapped_range(..).map_err(|cause| cause.to_string())?;
            let (markers, values) = bytemuck::cast_slice::<u8, u32>(&view).split_at(job.rows);
            let (values, answers) = bytemuck::cast_slice::<u32, f32>(values).split_at(task.read_back.len() * job.rows);
            unpack(&job.stretches, markers, &mut solved, |_, marker| marker % (1 << MARKER_BITS) == SOLVED);
            for (output, column) in task.read_back.iter().zip(values.chunks(job.rows)) {
                // The kernel has checked this too, but its compiler may take every value to be finite.
                unpack(&job.stretches, column, &mut solved, |so_far, value| so_far & value.is_finite());
                let widened = |_, value: f32| if value == NO_VALUE as f32 { f64::NAN } else { value.into() };
                unpack(&job.stretches, column, &mut results.scalars[output.0], widened);
            }
            if task.goal.is_some() {
                for (place, row) in job.stretches.iter().cloned().flatten().enumerate() {
                    let answer = std::array::from_fn(|column| answers[column * job.rows + place]);
                    endings[row] = search::ending(markers[place], answer);
                }
            }
            let mut rows = Vec::with_capacity(job.rows);
            job.stretches.iter().for_each(|stretch| rows.extend(stretch.clone()));
            served.push(Served { kernel: (job.variant, task.goal.is_some()), rows });
            let (mut usage, together) = (self.usage(), rows_in_workgroup(program.lanes));
            usage.bytes_down += read_back.size();
            for workgroup in markers.chunks(together) {
                usage.add_workgroup(workgroup.iter().map(|marker| marker >> MARKER_BITS), together);
            }
        }
        Ok((solved, served))
    }

    /// `None` if the device can take no row.
    fn order(&self, task: &Task, points: &Points) -> Option<Order> {
        let mut packer = Packer::new(task.patterns, task.goal.map(|goal| goal.over));
        let goal = task.goal.map_or(Some(0), |goal| search::pack(goal, &task.shader.outputs(), &mut packer))?;
        task.shader.pack(points, &mut packer);
        let with_program = |job: Job| self.program(task, job.variant).map(|program| (job, program));
        let jobs: Vec<_> = packer.jobs.into_iter().filter(|job| job.rows > 0).filter_map(with_program).collect();
        let (wanted, columns) = (task.wanted, task.columns());
        (!jobs.is_empty()).then_some(Order { shared: packer.shared, jobs, wanted, columns, goal })
    }

    fn program(&self, task: &Task, variant: Variant) -> Option<Arc<Program>> {
        let mut programs = locked(&self.programs);
        let framed = || task.framed(variant);
        #[cfg(test)]
        let framed = || framed().map(|program| self.fault.put_in(program));
        programs.entry((variant, task.goal.is_some())).or_insert_with(|| framed().map(Arc::new)).clone()
    }

    /// Does `work` on a thread of its own, which is left behind if the device hangs. A driver can block in any call,
    /// and most have no timeout.
    pub(super) fn watched<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Device) -> Result<T, String> + Send + 'static,
    ) -> Result<T, String> {
        let (device, (sender, outcome)) = (self.device.clone(), channel());
        let work = move || drop(sender.send(contain_panic(|| work(&device)).flatten()));
        let thread = std::thread::Builder::new().spawn(work).map_err(|cause| cause.to_string())?;
        loop {
            let progress = self.device.progress();
            match outcome.recv_timeout(self.patience) {
                Ok(outcome) => {
                    drop(thread.join());
                    return outcome;
                }
                Err(RecvTimeoutError::Timeout) if self.device.progress() != progress => {}
                Err(_) => return Err(format!("it finished nothing in {} s", self.patience.as_secs_f64())),
            }
        }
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
