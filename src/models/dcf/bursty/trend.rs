//! How a cell's outputs follow its load. `docs/internals/solver.md` gives the argument.

use super::Bursty;
use crate::contract::{Points, Rising, Trend};
use crate::models::dcf::cell::Cells;
use crate::models::dcf::lengthening::services_lengthen;

impl Trend for Bursty {
    fn rising(&self, points: &Points) -> Vec<Rising> {
        let [attempt, collision, drop, _, service, _, blocking, loss, length, delay, wait, ..] = self.columns;
        let lengthens = services_lengthen(&Cells::read(&self.cell, points, &self.offered.loads()), points);
        let (all, is_poisson) = (0..points.len(), self.traffic.poisson_rows(points));
        vec![
            Rising {
                outputs: vec![attempt, collision, drop, service, blocking, loss, length],
                rows: all.clone().map(|row| lengthens[row] && self.traffic.only_grows(points, row)).collect(),
            },
            Rising { outputs: vec![delay, wait], rows: all.map(|row| lengthens[row] && is_poisson[row]).collect() },
        ]
    }
}
