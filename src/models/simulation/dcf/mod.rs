//! `dcf-sim`: a cell, transmission by transmission.

mod replication;
mod scenario;

use std::ops::RangeInclusive;

use self::scenario::{Class, Feed, Scenario};
use super::estimates::{Measure, buffer_values, declare_buffer_columns, declare_measures, measure_values};
use super::parameters::RunParameters;
use super::radio::{shortest_frame, spacing_of};
use super::run::{Observations, Run};
use super::settling::{Evidence, Failure};
use super::source::Sampler;
use super::tally::{Record, Tally};
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup,
};
use crate::error::Result;
use crate::models::dcf::classes::Classes;
use crate::models::dcf::columns::LOSS_ABOUT;
use crate::models::dcf::offered::OfferedParameters;
use crate::models::dcf::parameters::CellParameters;
use crate::models::traffic::TrafficParameters;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "dcf-sim",
    summary: "an event simulation of a Wi-Fi cell, with 95 % intervals and delay quantiles",
    sections: &["traffic", "class"],
    build,
};

const CELL_MEASURES: [Measure; 7] = [
    Measure::chance("attempt_prob", "a station's probability of sending in a slot", |t| (t.attempts, t.observed_slots)),
    Measure::chance("collision_prob", "the probability that an attempt collides", |t| (t.collisions, t.attempts)),
    Measure::chance("drop_prob", "the probability that a frame reaches the retry limit", |t| (t.dropped, t.served)),
    Measure::mean("throughput_mbps", "Mbit/s", "payload delivered in the whole cell", |t| (t.throughput_mbps, 1.0)),
    Measure::mean("service_time_s", "s", "mean time from the head of the queue to success or drop", |t| {
        (t.service_s, t.served)
    }),
    Measure::chance("loss_prob", LOSS_ABOUT, |t| (t.refused + t.dropped, t.refused + t.served)),
    Measure::mean("aggregate_mean", "frames", "mean frames in an attempt", |t| (t.carried, t.attempts)),
];

/// The association identifiers that an access point has to give.
const MAX_RECEIVERS: f64 = 2007.0;

struct CellSimulation {
    classes: Classes,
    /// One for each class.
    receivers: Vec<ParameterId>,
    run: RunParameters,
    columns: Vec<OutputId>,
    /// For each named class.
    class_columns: Vec<Vec<OutputId>>,
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let cell = CellParameters::declare_aggregating(model);
    let offered = OfferedParameters::declare(model);
    let traffic = TrafficParameters::declare(setup, model, "poisson", &["saturated"])?;
    // Saturated stations need neither a buffer nor a rate, and which rows have them is not known yet.
    let may_be_saturated = setup.given.iter().any(|name| name.to_ascii_lowercase().ends_with("traffic"));
    model.parameters[offered.buffer.0].required = !may_be_saturated;
    let classes = Classes::declare(setup, model, &cell, Some(&offered), Some(&traffic)).with_any_aifs();
    classes.declare_rates(model, !may_be_saturated);
    let receivers = declare_receivers(model, &classes);
    let run = RunParameters::declare(setup, model);

    let mut columns = declare_measures(model, &CELL_MEASURES);
    let deviation = Output::real("service_time_std_s", "s", "standard deviation of the service time");
    columns.push(model.output(deviation.nullable()));
    columns.extend(declare_buffer_columns(model));
    let class_columns = classes.declare_columns(model, &columns);
    Ok(Box::new(CellSimulation { classes, receivers, run, columns, class_columns }))
}

fn declare_receivers(model: &mut Declaration, classes: &Classes) -> Vec<ParameterId> {
    let about = "each frame goes to one of so many, equally likely; an aggregate holds frames for one";
    let shared = Parameter::integer("receivers", "", about).at_least(1.0).at_most(MAX_RECEIVERS).default(1.0);
    let shared = model.parameter(shared);
    let own = |name: &str| if name.is_empty() { shared } else { model.class_parameter(name, shared) };
    classes.members.iter().map(|class| class.name.as_str()).map(own).collect()
}

/// The values of the columns, in order. Those of the buffers are left out where a station is saturated.
fn values(seen: &Observations, classes: &[Class]) -> Vec<f64> {
    let mut values = measure_values(&CELL_MEASURES, &seen.tallies);
    let all = seen.tallies.iter().fold(Tally::default(), |all, tally| all + *tally);
    let variance = (all.service_squared - all.service_s * all.service_s / all.served) / (all.served - 1.0);
    values.push(if all.served > 1.0 { variance.max(0.0).sqrt() } else { f64::NAN });
    if !classes.iter().any(|class| matches!(class.feed, Feed::Saturated)) {
        values.extend(buffer_values(&seen.tallies, &seen.delays));
    }
    values
}

impl CellSimulation {
    fn scenario(&self, points: &Points, row: usize) -> Result<Scenario, String> {
        let (cells, rates) = (self.classes.cells(points, row)?, self.classes.arrival_rates(points, row)?);
        let (mut classes, mut radios) = (Vec::new(), Vec::new());
        for (index, (ids, rate)) in self.classes.members.iter().zip(rates).enumerate() {
            let feed = match (&ids.traffic, &ids.offered) {
                (Some(traffic), Some(offered)) if traffic.shape(points, row).is_some() => {
                    if points.get(offered.buffer, row).is_nan() {
                        return Err("stations that are not saturated need a `buffer`".into());
                    } else if rate.is_nan() {
                        return Err(
                            "this `traffic` has no rate of its own, so it needs `load` or `arrival_rate`".into()
                        );
                    }
                    let sampler = Sampler::for_row(traffic, points, row, rate)?;
                    let [room, receivers] = [offered.buffer, self.receivers[index]].map(|id| points.whole(id, row));
                    Feed::Traffic { sampler, room, receivers }
                }
                _ => Feed::Saturated,
            };
            radios.push(ids.cell.radio.read(points, row)?);
            classes.push(Class::new(cells[index], &radios[index], feed));
        }
        Ok(Scenario { classes, spacing: spacing_of(&radios[0], shortest_frame(&radios)) })
    }

    fn solve_row(&self, points: &Points, row: usize, results: &mut Results) -> Result<(), Failure> {
        let (scenario, request) = (self.scenario(points, row)?, self.run.read(points, row));
        let demands = |seconds| scenario.demands(seconds, request.run.start);
        let simulate = |run: &Run| {
            // The whole cell follows its classes, if there are several.
            let seen = run.replicate(|window, random| {
                let mut records = replication::simulate(&scenario, run.start, window, random);
                records.extend((records.len() > 1).then(|| Record::pooled(&records)));
                records
            });
            let mut evidence = Evidence::default();
            for (class, seen) in scenario.classes.iter().zip(&seen) {
                let is_saturated = matches!(class.feed, Feed::Saturated);
                if is_saturated { &mut evidence.saturated } else { &mut evidence.queued }.push(seen.tallies.clone());
            }
            (seen, evidence)
        };
        let (seen, ending) = request.carry_out(&scenario.workload(&demands), simulate)?;
        self.run.store(ending, row, results);
        let mut fill = |columns: &[OutputId], values: Vec<f64>| {
            columns.iter().zip(values).for_each(|(&column, value)| results.set(column, row, value));
        };
        fill(&self.columns, values(&seen[seen.len() - 1], &scenario.classes));
        for ((columns, seen), class) in self.class_columns.iter().zip(&seen).zip(&scenario.classes) {
            fill(columns, values(seen, std::slice::from_ref(class)));
        }
        Ok(())
    }
}

impl Model for CellSimulation {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            if let Err(failure) = self.solve_row(points, row, results) {
                results.fail(row, failure.status, &failure.reason);
            }
        }
    }

    fn revision(&self) -> u32 {
        2
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.classes.check_sweep(first)
    }

    fn batch_points(&self) -> RangeInclusive<usize> {
        1..=16
    }
}
