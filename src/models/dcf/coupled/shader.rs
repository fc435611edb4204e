//! Rows for `shaders/dcf/coupled`. The host makes each cell's table, and the device runs the chain at every load.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::cautions::Cautions;
use super::memory::{Key, Memory};
use super::table::{BLOCK, Level, Table};
use super::{Coupled, first_success};
use crate::contract::{
    self, Described, Output, OutputId, Packer, ParameterId, Points, Program, Shader, Shared, Tolerance, Variant,
    constants, record, unroll,
};
use crate::models::dcf::cell::{Cell, Cells};
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::dcf::timing::Timing;
use crate::models::dcf::wgsl::alike;
use crate::simd::{InstructionSet, Simd, WithSimd};

/// For each bound on an exchange's mean arrivals, the terms that leave out under 1e-7 of its Poisson series.
const TERMS: [(f64, u32); 2] = [(4.0, 20), (20.0, 48)];
/// The host picks the terms in f64, and the device checks them in f32.
const ROUNDING: f64 = 1.0 + 1e-5;
/// Rounding moves each level's factor by less than 1e-6, so this many keep the loss and the congestion time within 1e-2.
const MAX_CAPACITY: usize = 8192;
/// And a ratio of sums whose means are no further apart than this keeps within 1e-3, with room to spare.
const MAX_DISTANCE: f64 = 700.0;
/// These keep every flow and sum within f32.
const MIN_MEAN_ARRIVALS: f64 = 1e-9;
const SECONDS: RangeInclusive<f64> = 1e-8..=10.0;
const MAX_ENTRY: f64 = 1e7;
const MAX_ERROR_PROB: f64 = 0.99;
const MIN_FLOW: f64 = 1e-30;
const MIN_PASSING_PROB: f64 = 1e-30;
/// Below this, f32 loses the terms that decide whether a cell ever tips over.
const MIN_ARRIVALS_TO_TIP: f64 = 0.05;
const NEGLIGIBLE_SHARE: f64 = 1e-6;
const NEGLIGIBLE_PROB: f64 = 1e-25;

record! {
    /// A [`Table`] on the device.
    struct Tables {
        levels: contract::Table,
        longest_gaps: contract::Table,
    }
}

record! {
    /// What the rows of a run of loads share.
    struct Run {
        tables: Tables,
        capacity: u32,
        stations: f64,
        payload_mbit: f64,
        error_prob: f64,
        /// 1/(1 − e)
        exchanges_per_frame: f64,
        slot: f64,
        collision: f64,
        success: f64,
        first_success: f64,
        /// The longest mean time that a frame keeps the channel.
        slowest_turn: f64,
        rate_at_full_load: f64,
        load: Described,
        arrival_rate: Described,
    }
}

record! {
    struct Row {
        run: Shared<Run>,
    }
}

struct MakeTable<'a>(Key, &'a Cell);

impl WithSimd for MakeTable<'_> {
    type Output = Rc<Table>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Rc<Table> {
        Memory::of_this_thread(|memory| memory.whole(simd, self.0, self.1))
    }
}

/// The entries that `level_at` reads, if f32 can carry them.
fn entries(table: &Table) -> Option<Vec<f64>> {
    let mut entries = Vec::with_capacity(7 * table.capacity);
    for number in 1..=table.capacity {
        let Level { full_prob, open_prob, drop_prob, kept_prob, idle_slots, collisions, collision_odds } =
            table.level(number);
        entries.extend([full_prob, open_prob, drop_prob, kept_prob, idle_slots, collisions, collision_odds]);
    }
    entries.iter().all(|&entry| entry <= MAX_ENTRY).then_some(entries)
}

impl Shader for Coupled {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let cells = Cells::read(&self.cell, points, &self.offered.loads());
        let [Some(load), Some(arrival_rate)] = self.offered.loads().map(|id| packer.describe(points, id)) else {
            return;
        };
        let instructions = InstructionSet::available()[0];
        let (mut sent, mut has_room) = (HashMap::new(), true);
        for (run, cell) in cells.allowed() {
            let Ok(key) = self.buffer(points, run.start).map(|buffer| Key::new(cell, buffer)) else { continue };
            let Timing { slot, success, collision, .. } = cell.timing;
            let has_usual_times = [slot, success, collision].iter().all(|time| SECONDS.contains(time));
            if key.capacity > MAX_CAPACITY || cell.frame_error_prob > MAX_ERROR_PROB || !has_usual_times {
                continue;
            }
            let send = || {
                let table = has_room.then(|| instructions.dispatch(MakeTable(key, cell)))?;
                let places = packer.table(&entries(&table)?).zip(packer.table(table.longest_gaps.as_flattened()));
                has_room = places.is_some();
                places.map(|(levels, longest_gaps)| (Tables { levels, longest_gaps }, table.longest_gaps[0]))
            };
            let Some((tables, [idle_slots, collisions])) = *sent.entry(key).or_insert_with(send) else { continue };
            let Some(shared) = packer.share(&Run {
                tables,
                capacity: key.capacity as u32,
                stations: cell.stations,
                payload_mbit: cell.payload_bits * MBIT_PER_BIT,
                error_prob: cell.frame_error_prob,
                exchanges_per_frame: 1.0 / (1.0 - cell.frame_error_prob),
                slot,
                collision,
                success,
                first_success: first_success(cell),
                slowest_turn: (success + idle_slots * slot + collisions * collision) / (1.0 - cell.frame_error_prob),
                rate_at_full_load: cell.rate_at_full_load(),
                load,
                arrival_rate,
            }) else {
                continue;
            };
            let longest = success.max(first_success(cell));
            let (given, per_unit) = match points.get(self.offered.load, run.start).is_nan() {
                true => (self.offered.arrival_rate, cell.stations),
                false => (self.offered.load, cell.rate_at_full_load()),
            };
            let (given, busy_from) = (&points.columns[given.0], TERMS[0].0 / (per_unit * longest));
            for (rows, is_busy) in alike(run.clone(), |row| given.get(row) > busy_from) {
                packer.push_rows([TERMS[usize::from(is_busy)].1, 0, 0, 0], rows, &Row { run: shared });
            }
        }
    }

    fn program(&self, [terms, ..]: Variant) -> Program {
        let kernel = concat!(
            include_str!("../../../../shaders/dcf/coupled/steady.wgsl"),
            include_str!("../../../../shaders/dcf/coupled/congestion.wgsl"),
        );
        let limits = constants!(
            TERMS = terms,
            MIN_MEAN_ARRIVALS,
            MIN_ARRIVALS_TO_TIP,
            MAX_MEAN_ARRIVALS = TERMS[usize::from(terms > TERMS[0].1)].0 * ROUNDING,
            BLOCK,
            MAX_DISTANCE,
            MIN_FLOW,
            MIN_PASSING_PROB,
            NEGLIGIBLE_SHARE,
            NEGLIGIBLE_PROB
        );
        // The levels are the only loops: one pass up, and one down from half way.
        let operations = MAX_CAPACITY * 3 / 2 * (6 * terms as usize + 60);
        Program { operations, ..Program::new::<Row>(&(limits + &unroll(kernel, terms))) }
    }

    fn cpu_microseconds(&self, points: &Points, row: usize) -> f64 {
        let capacity = points.get(self.cell.stations, row) * points.get(self.offered.buffer, row);
        if capacity > MAX_CAPACITY as f64 { 0.0 } else { 0.1 + 0.005 * capacity }
    }

    fn searchable(&self) -> Vec<ParameterId> {
        self.offered.loads().to_vec()
    }

    fn outputs(&self) -> Vec<OutputId> {
        [&self.columns.all()[..], &[self.congestion_time_s]].concat()
    }

    fn tolerance(&self, output: &Output) -> Tolerance {
        let is_tail = ["blocking_prob", "loss_prob", "congestion_time_s"].contains(&output.name.as_str());
        Tolerance { relative: if is_tail { 1e-2 } else { 1e-3 }, absolute: 1e-20 }
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        Cautions::columns(self).to_vec()
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        TERMS.map(|(_, terms)| [terms, 0, 0, 0]).to_vec()
    }
}
