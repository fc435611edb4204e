//! How a client sends: at a fixed rate in the paper's framing, or by an MCS with aggregates.

use crate::contract::{Choice, ChoiceId, Declaration, Fallback, Parameter, ParameterId, Points};
use crate::models::dcf::airtime::parameters::{ModeParameters, max_aggregate_parameter};
use crate::models::dcf::airtime::{Amendment, Band, Forbidden, Link, Mode, Rule};
use crate::models::dcf::objection::Objection;
use crate::models::network::Failure;

/// The narrowest channel, and the guard that every amendment has.
const BASIC_WIDTH_MHZ: usize = 20;
const BASIC_GUARD_NS: usize = 800;

#[derive(Clone, Copy)]
pub enum Connection {
    FixedRate { rate_mbps: f64 },
    ByMcs { link: Link, max_aggregate: f64 },
}

impl Connection {
    pub fn rate_mbps(&self) -> f64 {
        match self {
            Self::FixedRate { rate_mbps } => *rate_mbps,
            Self::ByMcs { link, .. } => link.data_rate_mbps(),
        }
    }
}

impl From<Objection> for Failure {
    fn from(objection: Objection) -> Self {
        Self::invalid(objection)
    }
}

/// The parameters of a radio of 802.11n, ac, ax or be.
#[derive(Clone, Copy)]
pub struct McsParameters {
    pub mode: ModeParameters,
    max_aggregate: ParameterId,
}

impl McsParameters {
    pub const KEYS: [&str; 6] = ["phy", "mcs", "width_mhz", "streams", "guard_ns", "max_aggregate"];

    /// In the order of [`Self::KEYS`]. Only `mcs` has no default.
    pub fn templates() -> [Parameter; 6] {
        let phy = Parameter::choice_of::<Amendment>("phy", "the amendment of 802.11 that `mcs` belongs to");
        let [mcs, width_mhz, streams, guard_ns] = ModeParameters::templates();
        [
            phy.default(Amendment::Ax.index() as f64),
            mcs,
            width_mhz,
            streams,
            guard_ns,
            max_aggregate_parameter().default(Amendment::Be.block_ack_window().into()),
        ]
    }

    pub fn new([phy, mcs, width_mhz, streams, guard_ns, max_aggregate]: [ParameterId; 6]) -> Self {
        Self { mode: ModeParameters { phy, mcs, width_mhz, streams, guard_ns, band_ghz: None }, max_aggregate }
    }

    pub fn ids(&self) -> [ParameterId; 6] {
        let ModeParameters { phy, mcs, width_mhz, streams, guard_ns, .. } = self.mode;
        [phy, mcs, width_mhz, streams, guard_ns, self.max_aggregate]
    }

    /// Makes `mcs` optional, and the others' defaults apply only beside it. A class looks to the `shared` ones first.
    pub fn default_only_with_mcs(&self, model: &mut Declaration, shared: Option<&Self>) {
        for (index, (id, template)) in self.ids().into_iter().zip(Self::templates()).enumerate() {
            let mut fallback = match template.fallback {
                Fallback::Unset => Fallback::Unset,
                default => Fallback::ByPresence(self.mode.mcs, Box::new([default, Fallback::Unset])),
            };
            if let Some(shared) = shared.map(|shared| shared.ids()[index]) {
                fallback = Fallback::ByPresence(shared, Box::new([Fallback::Like(shared), fallback]));
            }
            model.parameters[id.0] = model[id].clone().falls_back(fallback);
        }
    }

    /// Its keys that have a value.
    pub fn given(&self, points: &Points, row: usize) -> impl Iterator<Item = (&'static str, ParameterId)> {
        Self::KEYS.into_iter().zip(self.ids()).filter(move |&(_, id)| !points.get(id, row).is_nan())
    }

    fn amendment(&self, points: &Points, row: usize) -> Option<Amendment> {
        (!points.get(self.mode.phy, row).is_nan()).then(|| points.choice(ChoiceId::new(self.mode.phy), row))
    }

    fn complete_mode(&self, points: &Points, row: usize) -> Mode {
        self.mode.mode(self.amendment(points, row).unwrap_or(Amendment::Ax), points, row)
    }

    /// For a radio that has an `mcs`.
    pub fn read(&self, payload_bits: ParameterId, points: &Points, row: usize) -> Result<Connection, Objection> {
        let (amendment, max_aggregate) =
            (self.complete_mode(points, row).amendment, points.get(self.max_aggregate, row));
        let (link, _) = self.mode.link(amendment, payload_bits, max_aggregate, points, row)?;
        Ok(Connection::ByMcs { link, max_aggregate })
    }

    /// The best that a client shares with its `access_point`. What the client does not state does not limit it.
    pub fn read_under(&self, access_point: &Self, points: &Points, row: usize) -> Result<Connection, Objection> {
        let objection = |forbidden: Forbidden| Objection::new(forbidden.to_string(), &self.ids());
        let stated = |id| Some(points.get(id, row)).filter(|value| !value.is_nan()).map(|value| value as usize);
        let [mcs, width_mhz, streams] = [self.mode.mcs, self.mode.width_mhz, self.mode.streams].map(stated);
        let own = Mode {
            amendment: self.amendment(points, row).unwrap_or(Amendment::Be),
            mcs: mcs.unwrap_or(0),
            band: Band::usual_for(width_mhz.unwrap_or(BASIC_WIDTH_MHZ)),
            width_mhz: width_mhz.unwrap_or(BASIC_WIDTH_MHZ),
            streams: streams.unwrap_or(1),
            guard_ns: BASIC_GUARD_NS,
        };
        if let Some(forbidden) = own.link().err().filter(|forbidden| forbidden.rule != Rule::Combination) {
            return Err(objection(forbidden));
        }

        let theirs = access_point.complete_mode(points, row);
        let least = |own: Option<usize>, theirs: usize| own.map_or(theirs, |own| own.min(theirs));
        let mut mode = Mode {
            amendment: own.amendment.min(theirs.amendment),
            mcs: least(mcs, theirs.mcs),
            width_mhz: least(width_mhz, theirs.width_mhz),
            streams: least(streams, theirs.streams),
            ..theirs
        };
        let max_aggregate = points.get(self.max_aggregate, row).min(points.get(access_point.max_aggregate, row));
        loop {
            match mode.link() {
                Ok(link) => return Ok(Connection::ByMcs { link, max_aggregate }),
                Err(forbidden) => match forbidden.rule {
                    Rule::Mcs | Rule::Combination => mode.mcs -= 1,
                    Rule::Width if mode.width_mhz > BASIC_WIDTH_MHZ => mode.width_mhz /= 2,
                    Rule::Streams => mode.streams -= 1,
                    Rule::Guard => mode.guard_ns = BASIC_GUARD_NS,
                    Rule::Band if mode.band != Band::Ghz5 => mode.band = Band::Ghz5,
                    Rule::Width | Rule::Band | Rule::FrameSize | Rule::FrameLength => return Err(objection(forbidden)),
                },
            }
        }
    }
}
