//! The saturated fixed point and its optimum, on lanes. The twin is `shaders/dcf/saturated.wgsl`.

use super::Saturated;
use crate::contract::{OutputId, Points, Results, Status};
use crate::models::dcf::cell::CellLanes;
use crate::models::dcf::contention::MBIT_PER_BIT;
use crate::models::dcf::fixed_point::CERTAIN_INTENSITY;
use crate::models::dcf::saturation::Saturation;
use crate::simd::{Real, Simd, WithSimd};

pub(super) struct Solve<'a> {
    pub model: &'a Saturated,
    pub points: &'a Points,
    pub results: &'a mut Results,
}

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { model, points, results } = self;
        let cells = model.cells(points);
        for ((_, didd), runs) in cells.by_shape(|cell, row| (cell.stages, model.is_didd(points, row))) {
            let rows: Vec<usize> = runs.into_iter().flatten().collect();
            for rows in rows.chunks(Real::<S>::LANES) {
                let cell = cells.gather(simd, rows);
                let stations = Stations { cell, saturation: cell.saturated(didd) };
                let data_rate_mbps = Real::gather(simd, rows, |row| cells.of(row).data_rate_mbps);
                stations.store_optima(model, data_rate_mbps, rows, results);
                stations.store_fixed_point(model, rows, results);
            }
        }
        for row in 0..points.len() {
            match model.objection(points, row) {
                Some(objection) => results.fail(row, Status::Invalid, objection),
                None if results.statuses[row] != Status::Ok => {}
                None => results.set(model.aggregate_mean, row, cells.of(row).aggregate_mean),
            }
        }
        cells.fail_forbidden(results);
    }
}

struct Stations<S: Simd> {
    cell: CellLanes<S>,
    saturation: Saturation<S>,
}

impl<S: Simd> Stations<S> {
    #[inline(always)]
    fn store_fixed_point(&self, model: &Saturated, rows: &[usize], results: &mut Results) {
        let (attempt_prob, contention, settled) = self.saturation.solve();
        let [service_time, deviation] = self.saturation.service(&contention);
        let drop_prob = self.saturation.effort(&contention).drop_prob;
        let throughput = self.cell.throughput_mbps(attempt_prob, &contention);
        let values = [attempt_prob, contention.attempt.collision_prob, drop_prob, throughput, service_time, deviation];
        for (column, value) in model.columns.all().into_iter().zip(values) {
            results.scatter(column, rows, value);
        }
        results.scatter(model.loss_prob, rows, drop_prob);
        for (&row, _) in rows.iter().zip(settled.select(1.0, 0.0).lanes()).filter(|(_, settled)| **settled == 0.0) {
            results.fail(row, Status::NotConverged, "the fixed point did not settle");
        }
    }

    /// Xu et al., (29) and (30), rationalised so that one station and T_c = σ need no special case.
    #[inline(always)]
    fn store_optima(&self, model: &Saturated, data_rate_mbps: Real<S>, rows: &[usize], results: &mut Results) {
        let channel = &self.cell.channel;
        let (stations, collision_slots) = (channel.stations, channel.durations.collision / channel.durations.slot);
        let radical = (2.0 * (stations - 1.0) * (collision_slots - 1.0) / stations + 1.0).sqrt();
        let best_prob = 2.0 / (stations * (radical + 1.0));
        let (_, at_best) = channel.contend(best_prob.map(|prob| -(-prob).ln_1p()).min(CERTAIN_INTENSITY));
        let exists = best_prob.le(1.0);
        results.scatter(model.optimal_attempt_prob, rows, exists.select(best_prob, f64::NAN));

        let attempts_per_slot = (2.0 / collision_slots).sqrt();
        let (clear_prob, collision_prob) = attempts_per_slot.decay();
        let one_sends = attempts_per_slot * clear_prob;
        let in_limit = channel.view(collision_prob, clear_prob, one_sends);

        let optima: [([OutputId; 4], _, _, _); 2] = [
            (model.optimal, self.cell.throughput_mbps(best_prob, &at_best), at_best, exists),
            (
                model.limit,
                one_sends * (1.0 - channel.error_prob) * self.cell.bits_per_success * MBIT_PER_BIT / in_limit.mean_slot,
                in_limit,
                clear_prob.gt(0.0),
            ),
        ];
        for (columns, throughput, contention, exists) in optima {
            let [service_time, deviation] = self.saturation.service(&contention);
            for (column, value) in
                columns.into_iter().zip([throughput, throughput / data_rate_mbps, service_time, deviation])
            {
                results.scatter(column, rows, exists.select(value, f64::NAN));
            }
        }
    }
}
