//! The parameters that choose a [`Mode`], for `airtime` and for every model that has a radio.

use super::link::Rule;
use super::{Amendment, Band, Forbidden, Link, Mode};
use crate::contract::{Declaration, Fallback, Parameter, ParameterId, Points};
use crate::models::dcf::objection::Objection;

const DEFAULT_WIDTH_MHZ: f64 = 20.0;
const DEFAULT_STREAMS: f64 = 1.0;
const DEFAULT_GUARD_NS: f64 = 800.0;

#[derive(Clone, Copy)]
pub(crate) struct ModeParameters {
    pub phy: ParameterId,
    pub mcs: ParameterId,
    pub width_mhz: ParameterId,
    pub streams: ParameterId,
    pub guard_ns: ParameterId,
    /// Without it, the band is the usual one for the width.
    pub band_ghz: Option<ParameterId>,
}

pub(crate) fn payload_parameter() -> Parameter {
    let payload = Parameter::integer("payload_bits", "bit", "payload of a frame").default(8000.0).at_least(1.0);
    payload.converted_from("payload_bytes", |bytes| 8.0 * bytes)
}

pub(crate) fn max_aggregate_parameter() -> Parameter {
    let most = Parameter::integer("max_aggregate", "frames", "the most frames in one transmission (A-MPDU)");
    most.at_least(1.0).known_as("ampdu")
}

pub(crate) fn block_ack_window_parameter() -> Parameter {
    let about = "how far past its oldest unacknowledged frame a sender may go";
    Parameter::integer("block_ack_window", "frames", about).at_least(1.0).at_most(1024.0)
}

pub(crate) fn band_parameter(width_mhz: ParameterId) -> Parameter {
    let usual = Fallback::following(width_mhz, |width, _| Band::usual_for(width as usize).ghz(), "5, or 6 at 320 MHz");
    let band = Parameter::real("band_ghz", "GHz", "the band: 2.4, 5 or 6").at_least(2.4).at_most(6.0);
    band.among(Band::ALL_GHZ).falls_back(usual).known_as("band").known_as("frequency_ghz")
}

impl ModeParameters {
    /// The limits depend on `phy`, so they are left to [`Self::link`], which names the rule.
    pub fn templates() -> [Parameter; 4] {
        let mcs = Parameter::integer("mcs", "", "modulation and coding of each stream, in 802.11n, ac, ax and be");
        let width = Parameter::integer("width_mhz", "MHz", "channel width: 20, 40, 80, 160 or 320");
        let streams = Parameter::integer("streams", "", "spatial streams").at_least(1.0).known_as("nss");
        let guard = Parameter::integer("guard_ns", "ns", "guard interval: 400, 800, 1600 or 3200");
        let (width, guard) =
            (width.among(&[20.0, 40.0, 80.0, 160.0, 320.0]), guard.among(&[400.0, 800.0, 1600.0, 3200.0]));
        let width = width.default(DEFAULT_WIDTH_MHZ).known_as("channel_width").known_as("bandwidth_mhz");
        let guard = guard.default(DEFAULT_GUARD_NS).known_as("guard_interval").known_as("gi");
        [mcs, width, streams.default(DEFAULT_STREAMS), guard]
    }

    pub fn declare(model: &mut Declaration, phy: ParameterId) -> Self {
        let [mcs, width_mhz, streams, guard_ns] = Self::templates().map(|parameter| model.parameter(parameter));
        let band_ghz = Some(model.parameter(band_parameter(width_mhz)));
        Self { phy, mcs, width_mhz, streams, guard_ns, band_ghz }
    }

    pub fn mode(&self, amendment: Amendment, points: &Points, row: usize) -> Mode {
        let [mcs, width_mhz, streams, guard_ns] =
            [self.mcs, self.width_mhz, self.streams, self.guard_ns].map(|id| points.whole(id, row));
        let band = self.band_ghz.and_then(|id| Band::of_ghz(points.get(id, row))).unwrap_or(Band::usual_for(width_mhz));
        Mode { amendment, mcs, band, width_mhz, streams, guard_ns }
    }

    /// A row's link, and its aggregate limit.
    pub fn link(
        &self,
        amendment: Amendment,
        payload_bits: ParameterId,
        max_aggregate: f64,
        points: &Points,
        row: usize,
    ) -> Result<(Link, u32), Objection> {
        let objection = |forbidden: Forbidden| {
            let Self { phy, mcs, width_mhz, streams, guard_ns, band_ghz } = *self;
            let between: &[ParameterId] = match forbidden.rule {
                Rule::Mcs => &[phy, mcs],
                Rule::Width => &[phy, width_mhz],
                Rule::Band => &[phy, width_mhz, band_ghz.unwrap_or(phy)],
                Rule::FrameSize => &[phy, payload_bits],
                Rule::Streams => &[phy, streams],
                Rule::Guard => &[phy, guard_ns],
                Rule::Combination => &[phy, mcs, width_mhz, streams],
                Rule::FrameLength => &[phy, mcs, width_mhz, streams, guard_ns, payload_bits],
            };
            Objection::new(forbidden.to_string(), between)
        };
        if let Some(band_ghz) = self.band_ghz.filter(|&id| Band::of_ghz(points.get(id, row)).is_none()) {
            return Err(Objection::new("`band_ghz` must be 2.4, 5 or 6", &[band_ghz]));
        }
        let link = self.mode(amendment, points, row).link().map_err(objection)?;
        Ok((link, link.aggregate_limit(points.get(payload_bits, row), max_aggregate).map_err(objection)?))
    }
}
