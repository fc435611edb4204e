//! `wlan-capacity`: one radio channel as an M/M/1 queue, or with an `mcs` as `bss` solves it.

mod access_point;
pub(super) mod channel;
pub(super) mod connection;
pub(super) mod cycle;

use channel::{CAUTIONS, ChannelParameters};
use connection::{Connection, McsParameters};
use cycle::Contentions;

use super::Solved;
use super::markovian::Mm1Queue;
use super::rows::store;
use crate::contract::{
    Cautions, Declaration, Definition, Fallback, Model, Output, OutputId, Parameter, ParameterId, Points, Results,
    Setup,
};
use crate::error::Result;
use crate::models::dcf::objection::{Objection, check_first_point};
use crate::models::dcf::timing::SECONDS_PER_US;
use crate::simd::InstructionSet;

pub(super) const DEFINITION: Definition = Definition {
    name: "wlan-capacity",
    summary: "the capacity of a Wi-Fi channel whose clients have mixed rates, and their delay",
    sections: &["class"],
    build,
};

#[derive(Clone, Copy)]
struct Class {
    stations: ParameterId,
    data_rate_mbps: ParameterId,
    arrival_rate: ParameterId,
    radio: McsParameters,
}

struct WlanCapacity {
    channel: ChannelParameters,
    classes: Vec<Class>,
    cautions: Cautions,
    capacity: [OutputId; 8],
    queue: [OutputId; 4],
}

impl Class {
    fn declare(model: &mut Declaration) -> Self {
        let [stations, data_rate_mbps, arrival_rate] = [
            Parameter::integer("stations", "", "clients on the channel, or in each class").default(1.0),
            Parameter::real("data_rate_mbps", "Mbit/s", "a client's gross rate").above(0.0).default(54.0),
            Parameter::real("arrival_rate", "1/s", "frames offered by each client").default(0.0),
        ]
        .map(|parameter| model.parameter(parameter));
        let radio = McsParameters::new(McsParameters::templates().map(|parameter| model.parameter(parameter)));
        radio.default_only_with_mcs(model, None);
        Self { stations, data_rate_mbps, arrival_rate, radio }.with_rate_only_without_mcs(model)
    }

    /// A class that gives its own rate does not take the shared `mcs`, nor the other way round.
    fn for_class(&self, setup: &Setup, model: &mut Declaration, name: &str) -> Self {
        let [stations, data_rate_mbps, arrival_rate] =
            [self.stations, self.data_rate_mbps, self.arrival_rate].map(|id| model.class_parameter(name, id));
        let radio = McsParameters::new(self.radio.ids().map(|id| model.class_parameter(name, id)));
        radio.default_only_with_mcs(model, Some(&self.radio));
        if setup.is_given(&model[data_rate_mbps].name) {
            model.parameters[radio.mode.mcs.0].fallback = Fallback::Unset;
        }
        Self { stations, data_rate_mbps, arrival_rate, radio }.with_rate_only_without_mcs(model)
    }

    fn with_rate_only_without_mcs(self, model: &mut Declaration) -> Self {
        let fallback = &mut model.parameters[self.data_rate_mbps.0].fallback;
        *fallback = Fallback::ByPresence(self.radio.mode.mcs, Box::new([Fallback::Unset, fallback.clone()]));
        self
    }
}

fn build(setup: &Setup, model: &mut Declaration) -> Result<Box<dyn Model>> {
    let shared = Class::declare(model);
    let channel = ChannelParameters::declare(model);
    let mut classes: Vec<Class> = setup.classes.iter().map(|name| shared.for_class(setup, model, name)).collect();
    if classes.is_empty() {
        classes.push(shared);
    }
    let capacity = [
        Output::real("gross_rate_mbps", "Mbit/s", "DR*: the harmonic mean of the rates at which frames are sent"),
        Output::real("protocol_overhead", "", "V_p: the share of the mean cycle that is not payload"),
        Output::real("data_frame_time_s", "s", "mean airtime of a data frame"),
        Output::real("cycle_time_s", "s", "mean time for one payload, with its acknowledgements"),
        Output::real(
            "saturation_stations",
            "",
            "N: the clients at which contention sets in; null if idle or with an `mcs`",
        )
        .nullable(),
        Output::real("contention_loss", "", "V_c: the share of the capacity lost to contention"),
        Output::real("capacity_mbps", "Mbit/s", "payload that the channel can carry"),
        Output::real("service_rate", "1/s", "the same, in frames"),
    ]
    .map(|output| model.output(output));
    let queue = Mm1Queue::outputs().map(|output| model.output(output));
    Ok(Box::new(WlanCapacity { channel, classes, cautions: Cautions::declare(model, &CAUTIONS), capacity, queue }))
}

impl WlanCapacity {
    fn connection(&self, class: &Class, points: &Points, row: usize) -> Result<Connection, Objection> {
        let (rate_mbps, mcs) = (points.get(class.data_rate_mbps, row), class.radio.mode.mcs);
        let has_mcs = |class: &Class| !points.get(class.radio.mode.mcs, row).is_nan();
        match (has_mcs(class), rate_mbps.is_nan()) {
            (true, true) => class.radio.read(self.channel.payload_bits, points, row),
            (true, false) => Err(Objection::new("give `mcs` or `data_rate_mbps`, not both", &[class.data_rate_mbps])),
            (false, true) => {
                Err(Objection::new("a class needs an `mcs` or a `data_rate_mbps`", &[class.data_rate_mbps]))
            }
            (false, false) => {
                match class.radio.given(points, row).next().filter(|_| !self.classes.iter().any(has_mcs)) {
                    Some((key, _)) => Err(Objection::new(format!("`{key}` needs an `mcs`"), &[mcs])),
                    None => Ok(Connection::FixedRate { rate_mbps }),
                }
            }
        }
    }

    fn solve_row(
        &self,
        points: &Points,
        row: usize,
        instructions: InstructionSet,
        contentions: &mut Contentions,
        results: &mut Results,
    ) -> Solved<()> {
        let mut channel = self.channel.read(points, row);
        let mut arrival_rate = 0.0;
        for class in &self.classes {
            let stations = points.get(class.stations, row);
            let frames = stations * points.get(class.arrival_rate, row);
            let connection = self.connection(class, points, row)?;
            if stations > 0.0 {
                channel.admit(stations, [frames, 0.0], &connection)?;
            }
            arrival_rate += frames;
        }
        let found = channel.capacity(arrival_rate, instructions, contentions)?;
        let values = [
            found.gross_rate_mbps,
            found.protocol_overhead,
            found.data_frame_us * SECONDS_PER_US,
            found.cycle_us * SECONDS_PER_US,
            found.saturation_stations,
            found.contention_loss,
            found.capacity_mbps,
            found.queue.service_rate,
        ];
        store(results, row, self.capacity, values);
        found.queue.store(self.queue, row, results);
        self.cautions.give_first(found.caution.as_slice(), row, results);
        Ok(())
    }
}

impl Model for WlanCapacity {
    fn solve(&self, instructions: InstructionSet, points: &Points, results: &mut Results) {
        let mut contentions = Contentions::default();
        for row in 0..points.len() {
            if let Err(failure) = self.solve_row(points, row, instructions, &mut contentions, results) {
                failure.fail(row, results);
            }
        }
    }

    fn check_sweep(&self, first: &Points) -> Result<(), String> {
        self.classes.iter().try_for_each(|class| check_first_point(self.connection(class, first, 0), first))
    }

    fn revision(&self) -> u32 {
        3
    }
}
