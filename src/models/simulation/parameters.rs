//! The parameters and columns that say how a point is simulated, which all the simulators share.

use rand::SeedableRng;

use super::Random;
use super::run::{Run, Start};
use super::settling::{Ending, Length, Request};
use super::tally::Window;
use crate::contract::{
    Caution, CautionId, ChoiceId, Declaration, Output, OutputId, Parameter, ParameterId, Points, Results, Setup,
    StreamKey,
};

const DRIFTING: Caution = Caution {
    name: "drifting",
    advice: "the run was too short to settle, so these are not steady figures and their intervals may miss; leave \
             `seconds` out, or raise it",
};

pub(super) struct RunParameters {
    seconds: ParameterId,
    replications: ParameterId,
    start: ChoiceId<Start>,
    /// `frames` and `warm_up_buffers`, which only `confirm` has.
    measures: Option<[ParameterId; 2]>,
    key: StreamKey,
    pub simulated_s: OutputId,
    drifting: CautionId,
}

impl RunParameters {
    /// The random numbers follow from all the parameters that are declared by then.
    pub fn declare(setup: &Setup, model: &mut Declaration) -> Self {
        model.plays_traces = true;
        let about = "simulated time of each replication, after a warm-up of a tenth of that; if not given, until the \
                     run has settled";
        let seconds = Parameter::real("seconds", "s", about).at_least(1e-9).at_most(1e12).optional();
        let replications = Parameter::integer("replications", "", "independent runs, whose spread gives the intervals");
        let seconds = model.parameter(seconds.known_as("duration").known_as("time_s"));
        let replications = model.parameter(replications.at_least(1.0).at_most(10_000.0).default(5.0).known_as("runs"));
        model.parameter(
            Parameter::integer("seed", "", "with the point's values, it fixes the random numbers").default(1.0),
        );
        let about = "what every buffer holds at time 0, before the warm-up";
        let start = model.choice(Parameter::choice_of::<Start>("start", about));
        let measures = setup.searched.is_some().then(|| {
            let frames = Parameter::real("frames", "frames", "the length of a replication, without `seconds`");
            let warm_up = Parameter::real("warm_up_buffers", "", "the least warm-up, in times the buffers' contents");
            [frames, warm_up].map(|parameter| model.parameter(parameter.optional()))
        });
        // The run's length is left out, so that a longer run extends a shorter one.
        let mut left_out = vec![seconds, replications];
        left_out.extend(measures.into_iter().flatten());
        left_out.extend(setup.searched.iter().flatten().filter_map(|name| model.find_parameter(name)));
        let key = StreamKey::new(model, &left_out, if setup.searched.is_some() { "confirm" } else { "" });
        let simulated_s = model.output(Output::real("simulated_s", "s", "how long each replication was measured"));
        Self { seconds, replications, start, measures, key, simulated_s, drifting: model.caution(DRIFTING) }
    }

    pub fn read(&self, points: &Points, row: usize) -> Request {
        let given = |id| Some(points.get(id, row)).filter(|value| !value.is_nan());
        let [frames, warm_up_buffers] = self.measures.map_or([None; 2], |ids| ids.map(given));
        Request {
            length: given(self.seconds).map(Length::Seconds).or(frames.map(Length::Frames)).unwrap_or(Length::Open),
            warm_up_buffers: warm_up_buffers.unwrap_or(0.0),
            run: Run {
                window: Window::WHOLE,
                start: points.choice(self.start, row),
                replications: points.whole(self.replications, row),
                random: Random::from_seed(self.key.seed(points, row)),
            },
        }
    }

    pub fn store(&self, ending: Ending, row: usize, results: &mut Results) {
        results.set(self.simulated_s, row, ending.seconds);
        if ending.is_drifting {
            results.caution(row, self.drifting);
        }
    }
}
