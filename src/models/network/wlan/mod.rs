//! `wlan-capacity`: one radio channel as an M/M/1 queue.

pub(super) mod channel;

use channel::ChannelParameters;

use super::markovian::Mm1Queue;
use super::rows::store;
use super::{Failure, Solved};
use crate::contract::{
    Declaration, Definition, Model, Output, OutputId, Parameter, ParameterId, Points, Results, Setup,
};
use crate::error::Result;
use crate::models::dcf::timing::SECONDS_PER_US;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "wlan-capacity",
    summary: "the capacity of a Wi-Fi channel whose clients have mixed rates, as an M/M/1 queue",
    sections: &["class"],
    build,
};

struct WlanCapacity {
    channel: ChannelParameters,
    /// Each class's stations, data rate and arrival rate.
    classes: Vec<[ParameterId; 3]>,
    capacity: [OutputId; 8],
    queue: [OutputId; 4],
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let shared = [
        Parameter::integer("stations", "", "clients on the channel, or in each class").default(1.0),
        Parameter::real("data_rate_mbps", "Mbit/s", "a client's gross rate").above(0.0).default(54.0),
        Parameter::real("arrival_rate", "1/s", "frames offered by each client").default(0.0),
    ]
    .map(|parameter| model.parameter(parameter));
    let channel = ChannelParameters::declare(model);
    let mut classes: Vec<_> =
        setup.classes.iter().map(|class| shared.map(|id| model.class_parameter(class, id))).collect();
    if classes.is_empty() {
        classes.push(shared);
    }
    let capacity = [
        Output::real("gross_rate_mbps", "Mbit/s", "DR*: the harmonic mean of the clients' rates"),
        Output::real("protocol_overhead", "", "V_p: the mean share of a client's cycle that is not payload"),
        Output::real("data_frame_time_s", "s", "mean airtime of a data frame"),
        Output::real("cycle_time_s", "s", "mean time for one payload, with its acknowledgements"),
        Output::real("saturation_stations", "", "N: the clients at which contention sets in; null if idle").nullable(),
        Output::real("contention_loss", "", "V_c: the share of the capacity lost to contention"),
        Output::real("capacity_mbps", "Mbit/s", "payload that the channel can carry"),
        Output::real("service_rate", "1/s", "the same, in frames"),
    ]
    .map(|output| model.output(output));
    let queue = Mm1Queue::outputs().map(|output| model.output(output));
    Ok(Box::new(WlanCapacity { channel, classes, capacity, queue }))
}

impl WlanCapacity {
    fn solve_row(&self, points: &Points, row: usize, results: &mut Results) -> Solved<()> {
        let mut channel = self.channel.read(points, row);
        let mut arrival_rate = 0.0;
        for class in &self.classes {
            let [stations, rate_mbps, each] = class.map(|id| points.get(id, row));
            channel.admit(stations, rate_mbps);
            arrival_rate += stations * each;
        }
        if channel.is_empty() {
            return Err(Failure::invalid("the channel has no stations"));
        }
        let found = channel.capacity(arrival_rate)?;
        let values = [
            found.gross_rate_mbps,
            found.protocol_overhead,
            found.data_frame_us * SECONDS_PER_US,
            found.cycle_us * SECONDS_PER_US,
            if arrival_rate > 0.0 { found.saturation_stations } else { f64::NAN },
            found.contention_loss,
            found.capacity_mbps,
            found.service_rate,
        ];
        store(results, row, self.capacity, values);
        Mm1Queue { arrival_rate, service_rate: found.service_rate }.store(self.queue, row, results);
        Ok(())
    }
}

impl Model for WlanCapacity {
    fn solve(&self, _: InstructionSet, points: &Points, results: &mut Results) {
        for row in 0..points.len() {
            if let Err(failure) = self.solve_row(points, row, results) {
                failure.fail(row, results);
            }
        }
    }
}
