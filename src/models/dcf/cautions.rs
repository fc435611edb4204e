//! Where the papers' cell models are far from a simulated cell. `docs/accuracy.md` has the map.
//!
//! The rules look only at finished columns and at airtimes, in loops that vectorise, so they cost a sweep next to
//! nothing and serve both back ends.

use std::ops::Range;

use super::cell::Cell;
use super::classes::{Class, Classes};
use super::contention::MBIT_PER_BIT;
use crate::contract::{Caution, CautionId, Declaration, OutputId, ParameterId, Points, Results};
use crate::simd::vectorised;

pub(super) const SMALL_WINDOW: Caution = Caution {
    name: "small-window",
    advice: "the window is too small for so many senders, and a real cell carries more than the formulas say; use \
             `dcf-sim`",
};
const STARVED_CLASS: Caution = Caution {
    name: "starved-class",
    advice: "a class with a longer AIFS seldom gets the channel, and its share can be off by a third; use `dcf-sim`",
};
const KNEE: Caution = Caution {
    name: "knee",
    advice: "near the cell's capacity busy stations bunch, so delay and loss can be many times off; use `dcf-coupled` \
             or `dcf-sim`, and `confirm` in a search",
};
const SKIPPED_BACKOFF: Caution = Caution {
    name: "skipped-backoff",
    advice: "a frame at an idle station skips a backoff that the formulas charge it, so the delay is far too long; use \
             `dcf-coupled` or `dcf-sim`",
};

/// A winner draws 0 with chance 1/W and then sends unopposed, which the formulas leave out. That matters once
/// collisions are common and the chance of a clear slot is below this many times 1/W.
const MIN_CLEAR_SLOTS: f64 = 3.0;
const COMMON_COLLISIONS: f64 = 0.25;
/// Whatever the window, the stations that have just collided wait and leave the others a quieter channel.
const MAX_COLLISION_PROB: f64 = 0.8;
/// How many times longer than the quickest class a class that defers may take over a transmission.
const MAX_SERVICE_RATIO: f64 = 50.0;
/// The share of time in exchanges from which stations queue behind one another. A long backoff raises it, by up to
/// `KNEE_BACKOFF` squared, because the backoff that the formulas wrongly charge offsets the bunching.
const KNEE_AIRTIME: f64 = 0.4;
const KNEE_BACKOFF: f64 = 0.4;
/// A station that is busier than this seldom finds itself idle.
const MAX_IDLE_UTILISATION: f64 = 0.6;

/// What differs between the two models of stations with buffers.
#[derive(Clone, Copy)]
pub(crate) struct QueueLimits {
    /// With more blocking the buffers are mostly full, stations are independent again, and the knee is past.
    overload_blocking: f64,
    /// The most backoff that may be wrongly charged, in exchanges.
    max_skipped_backoff: f64,
}

impl QueueLimits {
    pub const POISSON: Self = Self { overload_blocking: 0.1, max_skipped_backoff: 0.3 };
    /// Exponential service adds to the delay, and bursts are refused before a cell is overloaded.
    pub const BURSTY: Self = Self { overload_blocking: 0.2, max_skipped_backoff: 0.2 };
}

/// A row's marks, one bit for each caution. The lowest wins.
#[derive(Clone, Copy)]
enum Mark {
    SmallWindow,
    StarvedClass,
    Knee,
    SkippedBackoff,
}

impl Mark {
    #[inline(always)]
    fn when(self, holds: bool) -> u8 {
        u8::from(holds) << self as u8
    }
}

struct ClassColumns {
    class: Class,
    collision_prob: OutputId,
    throughput_mbps: OutputId,
    service_time_s: OutputId,
}

struct Queues {
    limits: QueueLimits,
    blocking_prob: OutputId,
    bistable: OutputId,
    /// Each class's `queue_length` and `delay_s`.
    classes: Vec<[OutputId; 2]>,
}

#[derive(Default)]
pub(crate) struct CellCautions {
    classes: Vec<ClassColumns>,
    /// `None` where the stations are saturated.
    queues: Option<Queues>,
    /// Parameters that leave the airtimes alone.
    timeless: Vec<ParameterId>,
    by_marks: [Option<CautionId>; 16],
}

fn column(model: &Declaration, class: &str, name: &str) -> OutputId {
    let name = if class.is_empty() { name.to_owned() } else { format!("{class}_{name}") };
    OutputId(model.outputs.iter().position(|output| output.name == name).expect("every cell model has this column"))
}

impl CellCautions {
    /// The cell's and the classes' columns must have been declared.
    pub fn declare(model: &mut Declaration, classes: &Classes, limits: Option<QueueLimits>) -> Self {
        let members = &classes.members;
        let of_class = |class: &Class| {
            let [collision_prob, throughput_mbps, service_time_s] =
                ["collision_prob", "throughput_mbps", "service_time_s"].map(|name| column(model, &class.name, name));
            ClassColumns { class: class.clone(), collision_prob, throughput_mbps, service_time_s }
        };
        let queues = limits.map(|limits| {
            let of_class = |class: &Class| ["queue_length", "delay_s"].map(|name| column(model, &class.name, name));
            let [blocking_prob, bistable] = ["blocking_prob", "bistable"].map(|name| column(model, "", name));
            Queues { limits, blocking_prob, bistable, classes: members.iter().map(of_class).collect() }
        });
        let timeless = members.iter().flat_map(|Class { cell, offered, .. }| {
            let traffic = offered.iter().flat_map(|offered| [offered.buffer, offered.load, offered.arrival_rate]);
            traffic.chain([cell.stations, cell.window, cell.doublings, cell.retry_limit])
        });
        let (classes, timeless) = (members.iter().map(of_class).collect(), timeless.collect());
        let (with_queues, with_classes) = (limits.is_some(), limits.is_none() && members.len() > 1);
        let ids =
            [(SMALL_WINDOW, true), (STARVED_CLASS, with_classes), (KNEE, with_queues), (SKIPPED_BACKOFF, with_queues)]
                .map(|(caution, applies)| applies.then(|| model.caution(caution)));
        let by_marks = std::array::from_fn(|marks| *ids.get(marks.trailing_zeros() as usize)?);
        Self { classes, queues, timeless, by_marks }
    }

    /// The columns that the rules read, unless saturated stations have classes.
    pub fn columns(&self) -> Vec<OutputId> {
        let of_queues = self.queues.iter().flat_map(|Queues { blocking_prob, bistable, classes, .. }| {
            let of_classes = self.classes.iter().flat_map(|class| [class.throughput_mbps, class.service_time_s]);
            of_classes.chain([*blocking_prob, *bistable]).chain(classes.concat())
        });
        of_queues.chain(self.classes.iter().map(|class| class.collision_prob)).collect()
    }

    /// The rows that failed are null, and so meet no rule.
    pub fn add(&self, points: &Points, results: &mut Results) {
        let window = |columns: &ClassColumns| points.columns[columns.class.cell.window.0].clone();
        let windows: Vec<Vec<f64>> = self.classes.iter().map(|class| window(class).into_values(points.len())).collect();
        let mut marks = vec![0; points.len()];
        for (class, windows) in self.classes.iter().zip(&windows) {
            mark_small_windows(&mut marks, windows, &results.scalars[class.collision_prob.0]);
        }
        if self.queues.is_some() || self.classes.len() > 1 {
            let (mut cells, mut airtimes) = (Vec::new(), vec![0.0; points.len()]);
            for rows in points.runs(&self.timeless) {
                cells.clear();
                cells.extend(self.classes.iter().map_while(|class| class.class.cell.read(points, rows.start).ok()));
                let run = Run { classes: &self.classes, cells: &cells, windows: &windows, results, rows };
                match &self.queues {
                    Some(queues) => run.mark_queues(queues, &mut airtimes, &mut marks),
                    None => run.mark_starved_classes(&mut marks),
                }
            }
        }
        if marks.iter().any(|&marks| marks != 0) {
            results.add_cautions(marks.iter().map(|&marks| self.by_marks[usize::from(marks & 15)]));
        }
    }
}

/// The rule of [`SMALL_WINDOW`], which every analytical cell model has.
#[inline(always)]
pub(super) fn is_window_small(window: f64, collision_prob: f64) -> bool {
    let is_captured = window * (1.0 - collision_prob) < MIN_CLEAR_SLOTS;
    collision_prob > if is_captured { COMMON_COLLISIONS } else { MAX_COLLISION_PROB }
}

fn mark_small_windows(marks: &mut [u8], windows: &[f64], collision_probs: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for ((marks, &window), &collision_prob) in marks.iter_mut().zip(windows).zip(collision_probs) {
                *marks |= Mark::SmallWindow.when(is_window_small(window, collision_prob));
            }
        },
    );
}

/// Rows that share their airtimes.
struct Run<'a> {
    classes: &'a [ClassColumns],
    cells: &'a [Cell],
    windows: &'a [Vec<f64>],
    results: &'a Results,
    rows: Range<usize>,
}

impl Run<'_> {
    #[inline(always)]
    fn values(&self, column: OutputId) -> &[f64] {
        &self.results.scalars[column.0][self.rows.clone()]
    }

    fn mark_starved_classes(&self, marks: &mut [u8]) {
        let least_aifs = self.cells.iter().map(|cell| cell.timing.aifs).fold(f64::INFINITY, f64::min);
        for row in self.rows.clone() {
            let service = |class: &ClassColumns| self.results.get(class.service_time_s, row);
            let quickest = self.classes.iter().map(service).fold(f64::INFINITY, f64::min);
            for (class, cell) in self.classes.iter().zip(self.cells) {
                let defers = cell.timing.aifs > least_aifs + cell.timing.slot / 2.0;
                marks[row] |= Mark::StarvedClass.when(defers && service(class) > MAX_SERVICE_RATIO * quickest);
            }
        }
    }

    /// `airtimes` is zero, and gets the share of time that exchanges fill, without collisions.
    fn mark_queues(&self, queues: &Queues, airtimes: &mut [f64], marks: &mut [u8]) {
        let (airtimes, marks) = (&mut airtimes[self.rows.clone()], &mut marks[self.rows.clone()]);
        let (limits, rows) = (queues.limits, marks.len());
        vectorised(
            #[inline(always)]
            || {
                for (class, cell) in self.classes.iter().zip(self.cells) {
                    let per_mbps =
                        cell.timing.success / (MBIT_PER_BIT * cell.payload_bits * (1.0 - cell.frame_error_prob));
                    let carried = airtimes.iter_mut().zip(self.values(class.throughput_mbps));
                    carried.for_each(|(airtime, mbps)| *airtime += mbps * per_mbps);
                }
                for (index, (class, cell)) in self.classes.iter().zip(self.cells).enumerate() {
                    // Under EDCA a frame at an idle station is spared its AIFS too.
                    let spared = if cell.is_edca { cell.timing.aifs } else { 0.0 };
                    let exchange = cell.timing.success - spared;
                    let (half_slot, spared) = (0.5 * cell.timing.slot / exchange, spared / exchange);
                    let (windows, airtimes) = (&self.windows[index][self.rows.clone()][..rows], &airtimes[..rows]);
                    let (blocking, bistable) = (self.values(queues.blocking_prob), self.values(queues.bistable));
                    let (collision_prob, service) =
                        (self.values(class.collision_prob), self.values(class.service_time_s));
                    let (length, delay) =
                        (self.values(queues.classes[index][0]), self.values(queues.classes[index][1]));
                    for row in 0..rows {
                        // What a frame at an idle station skips, in exchanges.
                        let backoff = (windows[row] - 1.0) * half_slot + spared;
                        let offset = KNEE_BACKOFF * if backoff < KNEE_BACKOFF { backoff } else { KNEE_BACKOFF };
                        let is_busy = (airtimes[row] > KNEE_AIRTIME + offset) & (collision_prob[row] > 0.0);
                        let is_at_knee = is_busy & (blocking[row] < limits.overload_blocking) | (bistable[row] == 1.0);
                        // By Little's law, length over delay is the rate of frames that a station serves.
                        let is_often_idle = length[row] * service[row] < MAX_IDLE_UTILISATION * delay[row];
                        let skips = is_often_idle & (backoff * (1.0 - airtimes[row]) > limits.max_skipped_backoff);
                        marks[row] |= Mark::Knee.when(is_at_knee) | Mark::SkippedBackoff.when(skips);
                    }
                }
            },
        );
    }
}
