//! Rows with classes, for `shaders/dcf/classes`.

use super::figures::{FIGURES, PowerParameters};
use super::shader::{self, Station};
use crate::contract::{
    LOOP_BUDGET, OutputId, Packer, Points, Program, Record, Shader, Shared, Variant, constants, record,
};
use crate::models::bmap::wgsl::{TrafficTables, batch_operations, fits};
use crate::models::dcf::cell::Cell;
use crate::models::dcf::classes::{Member, Mixed, Shape};
use crate::models::dcf::fixed_point::Branch;
use crate::models::dcf::wgsl::{
    CellInputs, MAX_STAGES, SOLVER_ITERATIONS, STAGE_OPERATIONS, nested_fixed_point_program,
};
use crate::models::traffic::process::Size;

/// The entries of a vector.
const MAX_CLASSES: usize = 4;
/// With a smaller window one class can capture the channel, and the shares have several solutions.
const MIN_WINDOW: f64 = 4.0;
/// The rounds in which the shares settle at one mean, on average.
const ROUNDS: usize = 4;
/// Each round is a whole step, so short buffers get a kernel that takes more of them in a dispatch.
const SHORT_BUFFER: u32 = 16;

record! {
    /// What the rows of a run of loads share.
    struct Mixture {
        /// All the stations, the longest times and the smallest window, which shape the scan.
        cell: CellInputs,
        wants_high: bool,
        longest_buffer: u32,
        /// Two bits for each class, from the shortest T_c to the longest.
        by_collision: u32,
    }
}

record! {
    struct Row {
        run: Shared<Mixture>,
        /// The place of the classes' records of a [`Station`], which follow one another.
        stations: u32,
    }
}

/// Every class's traffic is filled up to the most phases and the largest batch, so that one kernel serves them all.
fn variant_of(members: &[Member], row: usize) -> Option<(Variant, Size)> {
    let (mut size, mut buffer) = (Size { phases: 1, largest_batch: 1 }, 1);
    for member in members {
        let own = member.arrivals.as_ref()?.size(row).ok()?;
        size = Size { phases: size.phases.max(own.phases), largest_batch: size.largest_batch.max(own.largest_batch) };
        buffer = buffer.max(member.buffer(row) as u32);
    }
    let bound = std::iter::once(SHORT_BUFFER).chain(shader::BUFFERS).find(|&bound| bound >= buffer)?;
    let variant = [size.phases as u32, size.largest_batch as u32, bound, 0];
    (fits(size) && loop_iterations(variant, members.len()) <= LOOP_BUDGET - SOLVER_ITERATIONS)
        .then_some((variant, size))
}

/// Besides its station's, each class has those that load its traffic, and that keep, add up and check its figures.
fn loop_iterations(variant @ [phases, largest_batch, ..]: Variant, classes: usize) -> usize {
    let loading = ((largest_batch + 4) * phases * (phases + 3)) as usize;
    classes * (shader::loop_iterations(variant) + loading + 6 * FIGURES)
}

fn mixture(members: &[Member], shape: &Shape, row: usize) -> Option<Mixture> {
    let mut all = Cell { stations: 0.0, ..*members[0].cells.of(row) };
    for own in members.iter().map(|member| member.cells.of(row)) {
        (all.stations, all.window) = (all.stations + own.stations, all.window.min(own.window));
        all.timing.success = all.timing.success.max(own.timing.success);
        all.timing.collision = all.timing.collision.max(own.timing.collision);
    }
    (all.window >= MIN_WINDOW).then_some(Mixture {
        cell: CellInputs::of(&all),
        wants_high: shape.branch == Some(Branch::High),
        longest_buffer: members.iter().map(|member| member.buffer(row) as u32).max()?,
        by_collision: shape.by_collision.iter().rfold(0, |bits, &class| bits << 2 | class as u32),
    })
}

impl Mixed<PowerParameters> {
    pub(super) fn with_few_classes(&self) -> Option<&dyn Shader> {
        (self.classes() <= MAX_CLASSES).then_some(self)
    }
}

impl Shader for Mixed<PowerParameters> {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let batch = self.batch(points);
        let members = &batch.members;
        let mut tables: Vec<_> = members.iter().flat_map(|member| &member.arrivals).map(TrafficTables::new).collect();
        let mut stations = Vec::new();
        for rows in batch.runs() {
            let first = rows.start;
            let (Ok(shape), Some((variant, size))) = (batch.shape(first), variant_of(members, first)) else { continue };
            let Some(run) = mixture(members, &shape, first).and_then(|run| packer.share(&run)) else { continue };
            let own_run = |member: &Member| {
                let costs = self.population.costs(points, &member.cells, first);
                shader::share_run(member.cells.of(first), member.buffer(first) as u32, false, costs, packer)
            };
            let Some(own_runs) = members.iter().map(own_run).collect::<Option<Vec<_>>>() else { continue };
            for row in rows {
                stations.clear();
                for ((member, tables), &run) in members.iter().zip(&mut tables).zip(&own_runs) {
                    let traffic = tables.filled_to(size, row, 1.0, packer);
                    stations.extend(traffic.map(|traffic| Station { run, rate: member.rates[row], traffic }));
                }
                let mut places = stations.iter().map_while(|station| packer.share(station));
                if let Some(first) = places.next()
                    && 1 + places.count() == members.len()
                {
                    packer.push(variant, row, &Row { run, stations: first.place() });
                }
            }
        }
    }

    fn program(&self, variant @ [phases, largest_batch, ..]: Variant) -> Program {
        let kernel = concat!(
            include_str!("../../../../shaders/dcf/classes/medium.wgsl"),
            include_str!("../../../../shaders/dcf/classes/shares.wgsl"),
            include_str!("../../../../shaders/dcf/classes/totals.wgsl"),
        );
        let classes = self.classes();
        let source = constants!(CLASSES = classes, STATION_WORDS = Station::WORDS)
            + &self.totals_in_wgsl()
            + &shader::station_source(variant)
            + kernel;
        let besides = batch_operations(phases, largest_batch, 2 * phases * phases)
            + STAGE_OPERATIONS * (MAX_STAGES as usize + 2 * FIGURES);
        let operations = classes * (shader::operations(variant) + besides);
        let mut program =
            nested_fixed_point_program::<Row>(&source, ROUNDS, loop_iterations(variant, classes), operations);
        Station::declare(&mut program.source);
        program
    }

    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64 {
        let members = self.batch(points).members;
        let of_class = |member: &Member| {
            let size = member.arrivals.as_ref()?.size(row).ok()?;
            Some(ROUNDS as f64 * shader::cpu_microseconds(size, member.buffer(row) as f64))
        };
        variant_of(&members, row).map_or(0.0, |_| members.iter().filter_map(of_class).sum())
    }

    fn outputs(&self) -> Vec<OutputId> {
        self.scalar_columns()
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        self.cautions.columns()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        vec![[3, 3, SHORT_BUFFER, 0]]
    }

    #[cfg(test)]
    fn largest_variants(&self) -> Vec<Variant> {
        let sizes = crate::models::bmap::wgsl::largest_sizes();
        sizes.map(|[phases, largest_batch]| [phases, largest_batch, SHORT_BUFFER, 0]).collect()
    }
}
