//! Sorting a batch of cells with classes into groups that one kernel can take.

use std::collections::BTreeMap;
use std::ops::Range;

use super::deferral::{self, deferrals};
use super::kernel::MixedCells;
use super::totals::{ClassColumns, Solved, Total};
use super::{Classes, Member, Method, Population, Station};
use crate::contract::{OutputId, Points, Results, Status};
use crate::models::dcf::backoff::Stages;
use crate::models::dcf::cell::Cell;
use crate::models::dcf::fixed_point::{Branch, Problem, solve_runs};
use crate::models::dcf::offered::BranchParameter;
use crate::models::numerics::storage::MAX_FIXED_PHASES;
use crate::models::traffic::arrivals::{Arrivals, FAINTEST_RATE};
use crate::simd::{InstructionSet, Real, Scalar, Simd, WithSimd, scalar};

pub(crate) struct Batch<'a, P> {
    population: &'a P,
    classes: &'a Classes,
    columns: &'a ClassColumns,
    branches: Option<(BranchParameter, OutputId)>,
    points: &'a Points,
    pub members: Vec<Member<'a>>,
    /// For each row, the sum of the classes' rates, or why it has none.
    loads: Vec<Result<f64, &'static str>>,
}

/// What the rows of one kernel have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Shape {
    /// Each class's method, buffer and stages.
    classes: Vec<(Method, usize, Stages)>,
    /// The classes, from the shortest T_c to the longest.
    pub by_collision: Vec<usize>,
    pub branch: Option<Branch>,
}

struct Group<'a, P> {
    batch: &'a Batch<'a, P>,
    shape: &'a Shape,
    runs: &'a [Range<usize>],
    loads: &'a [f64],
    doubts: &'a mut [Option<&'static str>],
    results: &'a mut Results,
}

impl<'a, P: Population> Batch<'a, P> {
    pub(super) fn new(
        population: &'a P,
        classes: &'a Classes,
        columns: &'a ClassColumns,
        branches: Option<(BranchParameter, OutputId)>,
        points: &'a Points,
    ) -> Self {
        let rates: Vec<_> = (0..points.len()).map(|row| classes.arrival_rates(points, row)).collect();
        let member = |(index, class)| {
            let own = rates.iter().map(|rates| rates.as_ref().map_or(f64::NAN, |rates| rates[index]));
            let rates: Vec<f64> = own.map(|rate| if rate < FAINTEST_RATE { FAINTEST_RATE } else { rate }).collect();
            let cells = population.cells(class, points);
            let arrivals = class.traffic.as_ref().map(|traffic| Arrivals::new(traffic, points, rates.clone()));
            Member { class, points, cells, rates, arrivals }
        };
        let members = classes.members.iter().enumerate().map(member).collect();
        let loads = rates.into_iter().map(|rates| Ok(rates?.iter().sum())).collect();
        Self { population, classes, columns, branches, points, members, loads }
    }

    /// Whether the traffic of some class steps or bends between two rows.
    fn differ(&self, one: usize, other: usize) -> bool {
        let mut traffic = self.members.iter().filter_map(|member| member.arrivals.as_ref());
        traffic.any(|arrivals| arrivals.piece_number(one) != arrivals.piece_number(other))
    }

    /// An error says why the row is invalid.
    pub fn shape(&self, row: usize) -> Result<Shape, String> {
        self.classes.cells(self.points, row)?;
        self.loads[row]?;
        let class = |member: &Member| {
            Ok((self.population.method(member, row)?, member.buffer(row), member.cells.of(row).stages))
        };
        let classes = self.members.iter().map(class).collect::<Result<_, &str>>()?;
        let collision = |&class: &usize| self.members[class].cells.of(row).timing.collision;
        let mut by_collision: Vec<usize> = (0..self.members.len()).collect();
        by_collision.sort_by(|a, b| collision(a).total_cmp(&collision(b)));
        Ok(Shape { classes, by_collision, branch: self.branches.map(|(branch, _)| branch.read(self.points, row)) })
    }

    /// The stretches of rows that differ only in their load, and in which no traffic steps or bends.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.members[0].cells.runs.iter().cloned().flat_map(move |mut run| {
            std::iter::from_fn(move || {
                let first = run.next()?;
                let is_other =
                    |&row: &usize| self.differ(first, row) || self.loads[row].is_ok() != self.loads[first].is_ok();
                run.start = run.clone().find(is_other).unwrap_or(run.end);
                Some(first..run.start)
            })
        })
    }

    pub fn solve(&self, instructions: InstructionSet, results: &mut Results) {
        let mut groups: BTreeMap<Shape, Vec<Range<usize>>> = BTreeMap::new();
        for run in self.runs() {
            let cells: Vec<Cell> = self.members.iter().map(|member| *member.cells.of(run.start)).collect();
            match (self.shape(run.start), deferrals(&cells)) {
                (Err(reason), _) => run.for_each(|row| results.fail(row, Status::Invalid, &reason)),
                (Ok(shape), Some(slots)) if slots.iter().any(|&slots| slots > 0) => {
                    let didd = shape.classes[0].0 == Method::Saturated { didd: true };
                    run.for_each(|row| self.solve_deferring(&cells, &slots, didd, row, results));
                }
                (Ok(shape), _) => groups.entry(shape).or_default().push(run),
            }
        }
        let loads: &Vec<f64> = &self.loads.iter().map(|load| load.unwrap_or(0.0)).collect();
        let mut doubts = vec![None; self.points.len()];
        for (shape, runs) in &groups {
            let group = Group { batch: self, shape, runs, loads, doubts: &mut doubts, results };
            let is_large = |method| matches!(method, Method::Matrices(size) if size.phases > MAX_FIXED_PHASES);
            if shape.classes.iter().any(|&(method, ..)| is_large(method)) {
                let stations = self.members.iter().map(|member| self.population.scalar_station(member, runs[0].start));
                group.solve(Scalar::new(), stations.collect());
            } else {
                instructions.dispatch(group);
            }
        }
        for (row, reason) in doubts.into_iter().enumerate().filter_map(|(row, doubt)| Some((row, doubt?))) {
            results.fail(row, Status::NotConverged, reason);
        }
    }

    fn solve_deferring(&self, cells: &[Cell], deferrals: &[usize], didd: bool, row: usize, results: &mut Results) {
        let points = match deferral::solve(cells, deferrals, didd) {
            Ok(points) => points,
            Err(reason) => return results.fail(row, Status::NotConverged, reason),
        };
        let mut classes = Vec::new();
        for ((member, point), columns) in self.members.iter().zip(&points).zip(&self.columns.own) {
            let Some(point) = point else {
                let sums =
                    self.columns.totals.iter().zip(columns).filter(|((_, total), _)| matches!(total, Total::Sum));
                sums.for_each(|(_, &column)| results.set(column, row, 0.0));
                let reason = "a class never gets the channel, since another always sends within its AIFS";
                results.fail_in_part(row, Status::Unstable, reason);
                continue;
            };
            let mut station = self.population.scalar_station(member, row);
            station.load(&[row]);
            let (cell, report) = (member.cells.gather(Scalar::new(), &[row]), station.report(point));
            columns.iter().zip(&report.values).for_each(|(&column, &value)| results.scatter(column, &[row], value));
            classes.push(Solved::new(&cell, scalar(f64::NAN), point, report));
        }
        for (index, &(column, total)) in self.columns.totals.iter().enumerate() {
            results.scatter(column, &[row], total.of(&classes, index));
        }
    }
}

impl<'a, P: Population> Group<'a, P> {
    fn solve<S: Simd>(self, simd: S, stations: Vec<Box<dyn Station<S> + 'a>>) {
        let Self { batch, shape, runs, loads, doubts, results } = self;
        let mut kernel = MixedCells::new(simd, (&batch.members, stations), &shape.by_collision, batch.columns, doubts);
        if let Some((branch, (_, bistable))) = shape.branch.zip(batch.branches) {
            let cells = &batch.members[0].cells;
            let problem = Problem { cells, runs, rates: loads, branch, bistable, attempt_prob: None };
            solve_runs(simd, &mut kernel, &problem, results);
        } else {
            let rows: Vec<usize> = runs.iter().cloned().flatten().collect();
            rows.chunks(Real::<S>::LANES).for_each(|rows| kernel.solve_saturated(rows, results));
        }
    }
}

impl<P: Population> WithSimd for Group<'_, P> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        let (batch, row) = (self.batch, self.runs[0].start);
        self.solve(simd, batch.members.iter().map(|member| batch.population.station(simd, member, row)).collect());
    }
}
