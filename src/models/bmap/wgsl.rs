//! What the shaders for BMAP queues share: their matrices, and the traffic as they read it.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use crate::contract::{OPERATIONS_FOR_A_WORD, Packer, SAFE_IN_F32, Table, constants, record};
use crate::models::numerics::storage::MAX_FIXED_PHASES;
use crate::models::traffic::arrivals::Arrivals;
use crate::models::traffic::process::{Bmap, Size};

/// Larger traffic goes to the CPU: its matrices would not fit an invocation's private memory.
const MAX_ENTRIES: usize = 400;
const MAX_BATCH: usize = 63;

/// Below this, second moments and waits near the end of f32's range.
pub(super) const MIN_UTILISATION: f64 = 1e-9;

pub(crate) fn fits(size: Size) -> bool {
    size.phases <= MAX_FIXED_PHASES && size.entries() <= MAX_ENTRIES && size.largest_batch <= MAX_BATCH
}

/// Whether the matrices and sums that a kernel has for each size of batch leave it enough registers to work with.
fn is_in_registers(phases: u32, largest_batch: u32) -> bool {
    (largest_batch + 1) * phases * (phases + 2) <= 72
}

/// For a product of two matrices and a sum.
pub(crate) fn product_operations(phases: u32) -> usize {
    (2 * phases.max(2).pow(2) * (phases + 1)) as usize
}

/// For a product with each of D₀ … D_B, with `words` more to read or write for each.
pub(crate) fn batch_operations(phases: u32, largest_batch: u32, words: u32) -> usize {
    let for_word = if is_in_registers(phases, largest_batch) { 1 } else { OPERATIONS_FOR_A_WORD };
    (largest_batch as usize + 1) * (product_operations(phases) + (phases * phases + words) as usize * for_word)
}

/// For one level of `shaders/bmap/buffer.wgsl`, which reads, moves and writes what it has for each size of batch.
pub(crate) fn level_operations(phases: u32, largest_batch: u32) -> usize {
    batch_operations(phases, largest_batch, 4 * phases * (phases + 3)) + 4 * product_operations(phases)
}

/// For each number of phases, the largest batch that is kept in registers, the next, and the largest of all.
#[cfg(test)]
pub(crate) fn largest_sizes() -> impl Iterator<Item = [u32; 2]> {
    (1..=MAX_FIXED_PHASES).flat_map(|phases| {
        let batches = (1..).take_while(move |&batch| fits(Size { phases, largest_batch: batch as usize }));
        let in_registers = batches.clone().filter(|&batch| is_in_registers(phases as u32, batch)).last();
        let next = in_registers.unwrap_or(1) + 1;
        in_registers.into_iter().chain([next]).chain(batches.last()).map(move |batch| [phases as u32, batch])
    })
}

/// The constants, types and matrix functions for traffic of one size.
pub(crate) fn matrices(phases: u32, largest_batch: u32) -> String {
    let vectors = match phases {
        ..=4 => {
            let numbers = ["0.0", "1.0", "2.0", "3.0"][..phases.max(2) as usize].join(", ");
            format!("alias Vector = vec{}f;\nconst PHASE_NUMBERS = Vector({numbers});\n", phases.max(2))
                + include_str!("../../../shaders/bmap/narrow.wgsl")
        }
        _ => include_str!("../../../shaders/bmap/wide.wgsl").to_owned(),
    };
    constants!(PHASES = phases, BATCH = largest_batch, BATCHES_IN_REGISTERS = is_in_registers(phases, largest_batch))
        + &vectors
        + include_str!("../../../shaders/bmap/matrix.wgsl")
}

record! {
    /// A row's D₀ … D_B, as `base`·`base_factor` + `slope`·`slope_factor`. The tables go row by row.
    pub(crate) struct Traffic {
        base: Table,
        slope: Table,
        base_factor: f64,
        slope_factor: f64,
    }
}

/// A process on the device, divided by its largest entry.
#[derive(Clone, Copy)]
struct Sent {
    table: Table,
    largest: f64,
    /// Of the entries that are not zero.
    smallest: f64,
}

impl Sent {
    fn new(process: &Bmap, packer: &mut Packer) -> Option<Self> {
        // nalgebra stores column by column.
        let mut entries: Vec<f64> = process.d.iter().flat_map(|rates| rates.transpose().as_slice().to_vec()).collect();
        let sizes = || entries.iter().map(|entry| entry.abs()).filter(|&size| size > 0.0);
        let (largest, smallest) = (sizes().fold(0.0, f64::max), sizes().fold(f64::INFINITY, f64::min));
        entries.iter_mut().filter(|entry| **entry != 0.0).for_each(|entry| *entry /= largest);
        Some(Self { table: packer.table(&entries)?, largest, smallest })
    }

    /// What the table is multiplied by for the process times `scale`, if f32 can carry every entry of that.
    fn factor(&self, scale: f64) -> Option<f64> {
        let factor = scale * self.largest;
        (factor == 0.0 || scale * self.smallest >= *SAFE_IN_F32.start()).then_some(factor)
    }
}

/// The phases that are added are never entered, and lead to the first at the rate `leaving`.
fn filled(process: &Bmap, Size { phases, largest_batch }: Size, leaving: f64) -> Bmap {
    let mut d: Vec<_> = process.d.iter().map(|rates| rates.clone().resize(phases, phases, 0.0)).collect();
    d.resize(largest_batch + 1, DMatrix::zeros(phases, phases));
    for added in process.phases()..phases {
        (d[0][(added, 0)], d[0][(added, added)]) = (leaving, -leaving);
    }
    Bmap { d }
}

/// Its origin, its base and its slope.
type SentPiece = (f64, Sent, Sent);

/// Sends each piece of a batch's traffic once.
pub(crate) struct TrafficTables<'a> {
    arrivals: &'a Arrivals<'a>,
    sent: BTreeMap<(u32, Size), Option<SentPiece>>,
}

impl<'a> TrafficTables<'a> {
    pub fn new(arrivals: &'a Arrivals<'a>) -> Self {
        Self { arrivals, sent: BTreeMap::new() }
    }

    /// A valid row's traffic, with `time_unit` seconds as the unit of time. `None` if f32 cannot carry it.
    pub fn traffic(&mut self, row: usize, time_unit: f64, packer: &mut Packer) -> Option<Traffic> {
        self.filled_to(self.arrivals.size(row).ok()?, row, time_unit, packer)
    }

    /// The same in matrices of a larger `size`.
    pub fn filled_to(&mut self, size: Size, row: usize, time_unit: f64, packer: &mut Packer) -> Option<Traffic> {
        let send = || {
            let piece = self.arrivals.piece(row);
            let (base, slope) = (filled(&piece.base, size, 1.0), filled(&piece.slope, size, 0.0));
            Some((piece.origin, Sent::new(&base, packer)?, Sent::new(&slope, packer)?))
        };
        let key = (self.arrivals.piece_number(row), size);
        let (origin, base, slope) = self.sent.entry(key).or_insert_with(send).as_ref()?;
        Some(Traffic {
            base: base.table,
            slope: slope.table,
            base_factor: base.factor(time_unit)?,
            slope_factor: slope.factor(time_unit * (self.arrivals.rates[row] - origin).max(0.0))?,
        })
    }
}
