//! Checking a search that stayed on the device: its outputs at the answer, and that it passed over no better value.
//!
//! Two right searches can end far apart where a limit is flat. So the CPU does not search, but looks for a rival: a
//! value that the device must have ruled out, and that beats its answer by more than rounding could explain.

use crate::contract::{Bound, Column, Ending, Goal, Outcome, OutputId, Points, Results, Status};
use crate::engine::audit::Finding;
use crate::engine::backend::Purpose;
use crate::engine::{Engine, Summary};
use crate::plan::Search;

/// The relative distances of the answer's neighbours that are tried, besides the scan.
const NEIGHBOURS: [f64; 4] = [-1e-2, -1e-3, 1e-3, 1e-2];
/// By how much a rival must be better, relatively, besides the objective's own error.
const MIN_GAIN: f64 = 5e-4;

pub(super) struct Auditor<'a> {
    /// On the CPU.
    pub engine: &'a Engine<'a>,
    pub search: &'a Search,
    pub goal: &'a Goal,
    pub points: &'a Points,
    pub endings: &'a [Ending],
    pub results: &'a Results,
}

impl Auditor<'_> {
    pub fn examine(&self, rows: &[usize]) -> Finding {
        let solved: Vec<usize> =
            rows.iter().copied().filter(|&row| self.endings[row].outcome == Outcome::Solved).collect();
        let answers = solved.iter().map(|&row| self.within_span(self.endings[row].value)).collect();
        let mut worst = self.engine.compare_with_cpu(&self.at(&solved, answers), self.results, &solved);

        let each = self.goal.scan.len() + NEIGHBOURS.len();
        for rows in rows.chunks(self.engine.plan.batch_points() as usize) {
            let values: Vec<f64> = rows.iter().flat_map(|&row| self.rivals(self.endings[row].value)).collect();
            let repeated: Vec<usize> = rows.iter().flat_map(|&row| std::iter::repeat_n(row, each)).collect();
            let tried = self.at(&repeated, values.clone());
            let on_cpu = self.engine.solve(&tried, Purpose::Trial, &mut Summary::default());
            for (&row, first) in rows.iter().zip((0..).step_by(each)) {
                if let Some(fault) = self.fault(row, &values, &on_cpu, first) {
                    worst.note(f64::INFINITY, || format!("at point {}, its search {fault}", self.points.indices[row]));
                }
            }
        }
        worst
    }

    fn at(&self, rows: &[usize], values: Vec<f64>) -> Points {
        let mut points = self.points.take(rows);
        self.engine.plan.set_searched(&mut points, self.search, Column::Varying(values));
        points
    }

    /// It makes a number of anything that a device may have written.
    fn within_span(&self, value: f64) -> f64 {
        value.max(self.search.span.from).min(self.search.span.to)
    }

    /// The scan, and then the neighbours.
    fn rivals(&self, answer: f64) -> impl Iterator<Item = f64> {
        let step = move |share: f64| if self.goal.is_whole { share.signum() } else { share * answer };
        let neighbours = NEIGHBOURS.map(|share| self.within_span(answer + step(share)));
        self.goal.scan.iter().copied().chain(neighbours)
    }

    /// The row's rivals are in `values` and `on_cpu` from `first` on.
    fn fault(&self, row: usize, values: &[f64], on_cpu: &Results, first: usize) -> Option<String> {
        let (Ending { outcome, value: answer, .. }, goal) = (self.endings[row], self.goal);
        let span = self.search.span.from as f32..=self.search.span.to as f32;
        let breaks = |limit: &Bound<OutputId>| slack(limit, self.results.get(limit.variable, row)) < 0.0;
        if outcome == Outcome::Solved && (!span.contains(&(answer as f32)) || goal.limits.iter().any(breaks)) {
            return Some(format!("ended at {answer:.5e}, which is not allowed"));
        }
        let keeps = |limit: &Bound<OutputId>, place: usize| {
            let (value, is_flag) = (on_cpu.get(limit.variable, place), self.is_flag(limit.variable));
            let margin = if is_flag { 0.0 } else { self.engine.tolerance(limit.variable).around(limit.value) };
            on_cpu.statuses[place] == Status::Ok && slack(limit, value) >= margin
        };
        let is_below_ceilings = |place: &usize| {
            goal.limits
                .iter()
                .enumerate()
                .all(|(number, limit)| goal.ceilings >> number & 1 == 0 || keeps(limit, *place))
        };
        let sense = if goal.maximizes { 1.0 } else { -1.0 };
        let is_better = |place: usize| match (outcome, goal.objective) {
            (Outcome::Infeasible, _) => on_cpu.statuses[place] == Status::Ok,
            (_, None) => sense * (values[place] - answer) > MIN_GAIN * answer,
            (_, Some(id)) => {
                let best = self.results.get(id, row);
                sense * (on_cpu.get(id, place) - best) > MIN_GAIN * best.abs() + self.engine.tolerance(id).around(best)
            }
        };
        let scan = first..first + goal.scan.len();
        let neighbours = (scan.end..scan.end + NEIGHBOURS.len()).filter(|_| outcome != Outcome::Infeasible);
        let mut rivals = scan.take_while(is_below_ceilings).chain(neighbours);
        let rival = rivals.find(|&place| is_better(place) && goal.limits.iter().all(|limit| keeps(limit, place)))?;
        Some(format!("passed over {:.5e}, which is better", values[rival]))
    }

    fn is_flag(&self, output: OutputId) -> bool {
        self.engine.plan.declaration.outputs[output.0].kind.is_flag()
    }
}

/// How far a value is within a limit.
fn slack(limit: &Bound<OutputId>, value: f64) -> f64 {
    if limit.is_upper { limit.value - value } else { value - limit.value }
}
