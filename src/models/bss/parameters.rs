//! The parameters that `bss` and `bss-sim` share.

use super::cell::{DEFAULT_AP_BUFFER, DEFAULT_CLIENT_BUFFER, DEFAULT_TCP_WINDOW_BYTES, Direction, Scheduler};
use super::tables::Tables;
use crate::contract::{Choice, ChoiceId, Declaration, Fallback, Parameter, ParameterId, Setup};
use crate::error::Result;
use crate::models::dcf::airtime::Amendment;
use crate::models::dcf::airtime::parameters::{
    ModeParameters, band_parameter, block_ack_window_parameter, max_aggregate_parameter,
};
use crate::models::dcf::radio::{AccessCategory, Role, STANDARD_RETRY_LIMIT};
use crate::models::network::sections::own_name;
use crate::models::traffic::TrafficParameters;

pub(crate) const SECTIONS: &[&str] = &["client", "flow", "traffic"];
/// On the channel, over all groups and access points.
pub(super) const MAX_CLIENTS: usize = 2000;
const MAX_BUFFER: f64 = 1e6;
/// A flow's `traffic` in `bss`.
pub(super) const PLAIN_TRAFFIC: [&str; 3] = ["poisson", "periodic", "tcp"];
const ONLY_SIMULATED: &str =
    "`bss` takes poisson, periodic and tcp traffic; for named traffic and traces, use `bss-sim`";

/// The traffic that a model takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sources {
    Plain,
    AlsoNamed,
}

pub(crate) struct BssParameters {
    pub tables: Tables,
    pub(super) phy: ChoiceId<Amendment>,
    pub(super) width_mhz: ParameterId,
    pub(super) guard_ns: ParameterId,
    pub(super) band_ghz: ParameterId,
    pub(super) block_ack_window: ParameterId,
    pub(super) max_aggregate: ParameterId,
    pub(super) retry_limit: ParameterId,
    pub(super) access_points: ParameterId,
    pub(super) scheduler: ChoiceId<Scheduler>,
    pub(super) ap_role: ChoiceId<Role>,
    pub(super) ap_buffer: ParameterId,
    pub(super) client_buffer: ParameterId,
    pub(super) ofdma_users: ParameterId,
    pub(super) links: ParameterId,
    pub(super) tcp_window_bytes: ParameterId,
    pub(super) tx_power_dbm: ParameterId,
    pub(super) sensitivity_gain_db: ParameterId,
    pub(super) groups: Vec<GroupParameters>,
    pub flows: Vec<FlowParameters>,
}

pub(super) struct GroupParameters {
    pub count: ParameterId,
    pub phy: ChoiceId<Amendment>,
    pub streams: ParameterId,
    pub frame_error_prob: ParameterId,
    pub mcs: ParameterId,
    pub rssi_dbm: ParameterId,
    pub distance_m: ParameterId,
    pub wall_loss_db: ParameterId,
}

pub(crate) struct FlowParameters {
    pub(super) direction: ChoiceId<Direction>,
    pub(super) access_category: ChoiceId<AccessCategory>,
    pub(super) traffic: ParameterId,
    /// The values of `traffic` that stand for [`PLAIN_TRAFFIC`].
    pub(super) plain_traffic: [f64; 3],
    pub(super) rate_mbps: ParameterId,
    pub(super) packet_bytes: ParameterId,
    pub(super) burst_packets: ParameterId,
    /// With [`Sources::AlsoNamed`].
    pub named: Option<TrafficParameters>,
}

impl BssParameters {
    pub fn declare(setup: &Setup, model: &mut Declaration, sources: Sources) -> Result<Self> {
        let tables = Tables::read(setup, model)?;
        if let (Sources::Plain, Some(section)) = (sources, setup.section("traffic")) {
            return Err(section.error(ONLY_SIMULATED));
        }
        let phy = Parameter::choice_of::<Amendment>("phy", "the access point's amendment of 802.11");
        let phy = model.choice::<Amendment>(phy.default(Amendment::Ax.index() as f64).known_as("standard"));
        let [_, width, _, guard] = ModeParameters::templates();
        let width_mhz = model.parameter(width);
        let widest = Fallback::by_choice(phy, |phy| Fallback::Value(phy.block_ack_window().into()));
        let block_ack_window = model.parameter(block_ack_window_parameter().falls_back(widest));
        let most = max_aggregate_parameter().falls_back(Fallback::Like(block_ack_window));
        let retries = Parameter::limit("retry_limit", "", "a packet is dropped after this many attempts and one more");
        let count = |name, about| Parameter::integer(name, "", about).at_least(1.0).default(1.0);
        let buffer = |name, about| Parameter::integer(name, "packets", about).at_least(1.0).at_most(MAX_BUFFER);
        let cells = count("access_points", "copies of the whole cell on the channel, all in earshot of each other");
        let scheduler = Parameter::choice_of::<Scheduler>("scheduler", "how an access point chooses its next client");
        let role = Parameter::choice_of::<Role>("ap_role", "whose EDCA settings an access point contends with");
        let users = count("ofdma_users", "in 802.11ax and be, the most clients in one downlink transmission");
        let tcp_window =
            Parameter::integer("tcp_window_bytes", "bytes", "the most that a TCP connection has in flight");
        let power = Parameter::real("tx_power_dbm", "dBm", "the power sent, for clients placed by distance");
        let gain = Parameter::real("sensitivity_gain_db", "dB", "how much better receivers are than the standard asks");
        let mut cell = Self {
            phy,
            width_mhz,
            guard_ns: model.parameter(guard),
            band_ghz: model.parameter(band_parameter(width_mhz)),
            block_ack_window,
            max_aggregate: model.parameter(most),
            retry_limit: model.parameter(retries.at_most(1000.0).default(STANDARD_RETRY_LIMIT).known_as("retries")),
            access_points: model.parameter(cells.at_most(MAX_CLIENTS as f64)),
            scheduler: model.choice(scheduler),
            ap_role: model.choice(role.default(Role::AccessPoint.index() as f64)),
            ap_buffer: model
                .parameter(buffer("ap_buffer", "an access point's room in each category").default(DEFAULT_AP_BUFFER)),
            client_buffer: model
                .parameter(buffer("client_buffer", "a client's room in each category").default(DEFAULT_CLIENT_BUFFER)),
            ofdma_users: model.parameter(users.at_most(148.0)),
            links: model.parameter(count("links", "in 802.11be, links of this width that work at once").at_most(3.0)),
            tcp_window_bytes: model.parameter(tcp_window.at_least(1.0).default(DEFAULT_TCP_WINDOW_BYTES)),
            tx_power_dbm: model.parameter(power.at_least(-100.0).at_most(100.0).default(20.0)),
            sensitivity_gain_db: model.parameter(gain.at_least(-100.0).at_most(100.0).default(0.0)),
            groups: tables.group_names.iter().map(|name| GroupParameters::declare(model, name, phy)).collect(),
            flows: Vec::new(),
            tables,
        };
        let named = (sources == Sources::AlsoNamed)
            .then(|| TrafficParameters::declare(setup, model, PLAIN_TRAFFIC[0], &PLAIN_TRAFFIC[1..]))
            .transpose()?;
        cell.flows = cell.tables.flow_names.iter().map(|name| FlowParameters::declare(model, name, &named)).collect();
        Ok(cell)
    }
}

/// Declares `OWNER_key`, after a template whose name is the key.
fn own(model: &mut Declaration, owner: &str, mut template: Parameter) -> ParameterId {
    template.name = format!("{}_{}", own_name(owner), template.name);
    template.aliases.clear();
    model.parameter(template)
}

impl GroupParameters {
    fn declare(model: &mut Declaration, name: &str, cell_phy: ChoiceId<Amendment>) -> Self {
        let count = Parameter::integer("count", "", "clients of this group at each access point");
        let phy = Parameter::choice_of::<Amendment>("phy", "their amendment; a newer one works as the access point's");
        let [mcs, _, streams, _] = ModeParameters::templates();
        let errors =
            Parameter::real("frame_error_prob", "", "the probability that a packet which did not collide is lost");
        let signal = Parameter::real("rssi_dbm", "dBm", "their signal, which sets the MCS");
        let distance = Parameter::real("distance_m", "m", "their distance from the access point, which sets the MCS");
        let walls = Parameter::real("wall_loss_db", "dB", "with a distance, what walls take of the signal");
        let mut own = |template| own(model, name, template);
        let group = Self {
            count: own(count.at_most(MAX_CLIENTS as f64).default(1.0)),
            phy: ChoiceId::new(own(phy.falls_back(Fallback::Like(cell_phy.id)))),
            streams: own(streams),
            frame_error_prob: own(errors.at_most(1.0).default(0.0)),
            mcs: own(mcs.optional()),
            rssi_dbm: own(signal.at_least(-200.0).at_most(30.0).optional()),
            distance_m: own(distance.above(0.0).optional()),
            wall_loss_db: own(walls.at_most(200.0).default(0.0)),
        };
        model.exactly_one_of(&[group.mcs, group.rssi_dbm, group.distance_m]);
        group
    }
}

impl FlowParameters {
    fn declare(model: &mut Declaration, name: &str, shared: &Option<TrafficParameters>) -> Self {
        let direction = Parameter::choice_of::<Direction>("direction", "to each client, from it, or as much each way");
        let category = Parameter::choice_of::<AccessCategory>("access_category", "its priority under EDCA");
        let rate = Parameter::real("rate_mbps", "Mbit/s", "IP bytes offered for each client and direction; not in TCP");
        let bytes = Parameter::integer("packet_bytes", "bytes", "an IP packet");
        let burst = Parameter::integer("burst_packets", "packets", "packets that arrive at once, such as a picture");
        let named = shared.as_ref().map(|shared| shared.for_class(model, &own_name(name)));
        let traffic = named.as_ref().map(|named| named.traffic).unwrap_or_else(|| {
            let traffic = Parameter::choice("traffic", PLAIN_TRAFFIC, "when its packets come");
            own(model, name, traffic.advising(ONLY_SIMULATED))
        });
        let plain_traffic = PLAIN_TRAFFIC.map(|word| model[traffic].value_of_word(word).unwrap_or(f64::NAN));
        let mut own = |template| own(model, name, template);
        Self {
            direction: ChoiceId::new(own(direction)),
            access_category: ChoiceId::new(own(category.default(AccessCategory::BestEffort.index() as f64))),
            traffic,
            plain_traffic,
            rate_mbps: own(rate.at_most(1e6).optional()),
            packet_bytes: own(bytes.at_least(1.0).at_most(65_535.0).default(1500.0)),
            burst_packets: own(burst.at_least(1.0).at_most(1e4).default(1.0)),
            named,
        }
    }
}
