//! Solving a group of cells with classes on lanes.

use super::medium::Medium;
use super::shares::Shares;
use super::totals::{ClassColumns, Solved};
use super::{Member, Station};
use crate::contract::Results;
use crate::models::dcf::cell::CellLanes;
use crate::models::dcf::fixed_point::{Equation, Evaluation, Folds, Kernel, Root};
use crate::simd::{Mask, Real, Simd, compiled};

pub(super) struct MixedCells<'a, S: Simd> {
    simd: S,
    members: &'a [Member<'a>],
    columns: &'a ClassColumns,
    /// Each class, in the rows that are loaded.
    loaded: Vec<CellLanes<S>>,
    shares: Shares<'a, S>,
    /// Why each row's last solution cannot be vouched for.
    doubts: &'a mut [Option<&'static str>],
}

impl<'a, S: Simd> MixedCells<'a, S> {
    /// There is a station for each member, and `by_collision` lists them from the shortest T_c to the longest.
    pub fn new(
        simd: S,
        (members, stations): (&'a [Member<'a>], Vec<Box<dyn Station<S> + 'a>>),
        by_collision: &[usize],
        columns: &'a ClassColumns,
        doubts: &'a mut [Option<&'static str>],
    ) -> Self {
        let shares = Shares::new(simd, Medium::new(by_collision.to_vec()), stations);
        Self { simd, members, columns, loaded: Vec::new(), shares, doubts }
    }

    #[inline(always)]
    fn doubt(&mut self, rows: &[usize], lanes: Mask<S>, reason: &'static str) {
        for (&row, _) in rows.iter().zip(lanes.select(1.0, 0.0).lanes()).filter(|(_, is)| **is == 1.0) {
            self.doubts[row].get_or_insert(reason);
        }
    }

    /// Up to a vector of rows whose stations always have a frame.
    pub fn solve_saturated(&mut self, rows: &[usize], results: &mut Results) {
        self.load(rows);
        compiled(
            self.simd,
            #[inline(always)]
            || {
                // No station sends more often than it would alone.
                let origin = self.evaluate(Real::splat(self.simd, 0.0));
                let top = self.evaluate(-1.01 * (-origin.ceiling).ln_1p());
                let mut root = Root::between(self, (origin.intensity, origin.gap), (top.intensity, top.gap));
                let settled = root.settle(
                    #[inline(always)]
                    |intensity| self.evaluate(intensity),
                );
                self.store(rows, results);
                self.doubt(rows, !settled, "the fixed point did not settle");
            },
        );
    }
}

impl<S: Simd> Equation<S> for MixedCells<'_, S> {
    fn evaluate(&mut self, intensity: Real<S>) -> Evaluation<S> {
        self.shares.evaluate(intensity)
    }
}

impl<S: Simd> Kernel<S> for MixedCells<'_, S> {
    fn load(&mut self, rows: &[usize]) -> Folds<S> {
        self.shares.stations.iter_mut().for_each(|station| station.load(rows));
        self.shares.medium.classes.clear();
        self.loaded.clear();
        compiled(
            self.simd,
            #[inline(always)]
            || {
                for member in self.members {
                    let cell = member.cells.gather(self.simd, rows);
                    self.shares.medium.classes.push(cell.channel);
                    self.loaded.push(cell);
                }
                let (mut channel, mut window) = (self.loaded[0].channel, self.loaded[0].backoff.window);
                for class in &self.loaded {
                    let (longest, own) = (&mut channel.durations, class.channel.durations);
                    longest.success = longest.success.max(own.success);
                    longest.collision = longest.collision.max(own.collision);
                    channel.error_prob = channel.error_prob.max(class.channel.error_prob);
                    window = window.min(class.backoff.window);
                }
                channel.stations = self.shares.restart();
                Folds { channel, window }
            },
        )
    }

    fn evaluate_fully(&mut self, intensity: Real<S>) -> Evaluation<S> {
        self.evaluate(intensity)
    }

    fn store(&mut self, rows: &[usize], results: &mut Results) {
        rows.iter().for_each(|&row| self.doubts[row] = None);
        compiled(
            self.simd,
            #[inline(always)]
            || {
                for (lanes, reason) in self.shares.doubts() {
                    self.doubt(rows, lanes, reason);
                }
                let mut classes = Vec::with_capacity(self.members.len());
                for (class, station) in self.shares.stations.iter_mut().enumerate() {
                    let rate = Real::gather(self.simd, rows, |row| self.members[class].rates[row]);
                    let point = &self.shares.medium.points[class];
                    classes.push(Solved::new(&self.loaded[class], rate, point, station.report(point)));
                }
                for (index, &(column, total)) in self.columns.totals.iter().enumerate() {
                    results.scatter(column, rows, total.of(&classes, index));
                    for (class, columns) in classes.iter().zip(&self.columns.own) {
                        results.scatter(columns[index], rows, class.values[index]);
                    }
                }
            },
        );
        for (station, &list) in self.shares.stations.iter().zip(&self.columns.distributions) {
            if results.wants(list) {
                rows.iter()
                    .enumerate()
                    .for_each(|(lane, &row)| results.set_list(list, row, station.distribution(lane)));
            }
        }
    }
}
