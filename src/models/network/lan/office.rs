//! A LAN as the sweep file gives it, with a parameter for each number in it.

use super::questionnaire::{Questionnaire, peak_parameter};
use super::radios::NodeRadio;
use super::tree::{Role, Tree};
use crate::contract::{Declaration, Fallback, Parameter, ParameterId, Setup};
use crate::error::{Error, Result};
use crate::input::Entry;
use crate::models::network::ethernet::overhead_parameter;
use crate::models::network::sections::{Names, own_parameter, tables};
use crate::models::network::wlan::channel::ChannelParameters;
use crate::models::network::wlan::connection::McsParameters;

const MAX_OF_A_KIND: usize = 200_000;

#[derive(Clone, Copy)]
pub(super) struct Node {
    /// It may have no value where a radio gives the rate.
    pub rate: ParameterId,
    /// The rate of its way to its parent, likewise.
    pub link_rate: ParameterId,
    /// The default rate of its children.
    port_rate: ParameterId,
    /// These two are for devices only.
    pub backplane: Option<ParameterId>,
    pub reserve: Option<ParameterId>,
    pub radio: Option<NodeRadio>,
    pub client: Option<Client>,
}

/// One client, or several alike.
#[derive(Clone, Copy)]
pub(super) struct Client {
    pub count: ParameterId,
    pub load: ParameterId,
    pub profile: Option<usize>,
}

pub(super) struct Stream {
    pub ends: [usize; 2],
    pub load: ParameterId,
}

pub(super) struct Office {
    pub growth: ParameterId,
    pub wired_overhead: ParameterId,
    pub channel: ChannelParameters,
    pub questionnaire: Questionnaire,
    pub tree: Tree,
    /// The devices, and then the clients.
    pub nodes: Vec<Node>,
    pub first_client: usize,
    pub streams: Vec<Stream>,
    /// Each client's own traffic, and then the streams.
    pub flow_names: Names,
}

fn rate() -> Parameter {
    Parameter::real("rate_mbps", "Mbit/s", "what the device or client can carry; by default, its parent's rate")
        .above(0.0)
}

fn link_rate() -> Parameter {
    Parameter::real("link_mbps", "Mbit/s", "the rate of the device's way to its parent; by default, its own").above(0.0)
}

fn backplane() -> Parameter {
    let about = "what the device can carry in all; `rate_mbps` is then only the default of its ports";
    Parameter::real("backplane_mbps", "Mbit/s", about).above(0.0).optional()
}

fn reserve() -> Parameter {
    Parameter::real("reserve_mbps", "Mbit/s", "kept free in the device, on top of its load").default(0.0)
}

fn count() -> Parameter {
    Parameter::integer("count", "", "how many such clients there are").at_most(1e9).default(1.0)
}

fn client_load() -> Parameter {
    Parameter::real("load_mbps", "Mbit/s", "each such client's load, on top of its profile's").default(0.0)
}

fn stream_load() -> Parameter {
    Parameter::real("load_mbps", "Mbit/s", "the stream's load in all")
}

impl Office {
    pub fn read(setup: &Setup, model: &mut Declaration) -> Result<Self> {
        let growth = model.parameter(Parameter::real("growth", "", "multiplies every load").default(1.0));
        let about = "the share of a link's or segment's capacity that protocols use up";
        let wired_overhead = model.parameter(overhead_parameter("wired_overhead", about));
        let channel = ChannelParameters::declare(model);
        let questionnaire = Questionnaire::read(setup, model)?;

        let [devices, clients, streams] = ["device", "client", "stream"].map(|key| tables(setup, key, MAX_OF_A_KIND));
        let (devices, clients, streams) = (devices?, clients?, streams?);
        if devices.is_empty() {
            if !setup.listing {
                return Err(Error::input("a LAN needs a sweep file with a [[device]] of kind = \"gateway\""));
            }
            list_own_parameters(model)?;
        }
        let of_devices: &[&str] = &["kind", "link_mbps", "backplane_mbps", "reserve_mbps"];
        for (tables, own_keys) in [(&devices, of_devices), (&clients, &["profile", "count", "load_mbps"])] {
            let keys = [&["name", "parent", "rate_mbps", "duplex"], own_keys, &McsParameters::KEYS].concat();
            tables.iter().try_for_each(|table| table.allow_only(&keys))?;
        }
        let node_tables = [&devices[..], &clients].concat();
        let tree = Tree::read(&node_tables, devices.len())?;
        let nodes = declare_nodes(setup, &tree, &node_tables, &questionnaire, model)?;
        let flow_names = Names::read("client or stream", &[&clients[..], &streams].concat())?;
        let streams = streams.iter().zip(&flow_names.all()[clients.len()..]);
        let streams = streams.map(|(table, name)| read_stream(table, name, &tree, model)).collect::<Result<_>>()?;
        Ok(Self {
            growth,
            wired_overhead,
            channel,
            questionnaire,
            tree,
            nodes,
            first_client: devices.len(),
            streams,
            flow_names,
        })
    }
}

/// Shows the form of the parameters that a sweep's names would make.
fn list_own_parameters(model: &mut Declaration) -> Result<()> {
    let samples = [
        ("APPLICATION", peak_parameter()),
        ("NODE", rate().optional()),
        ("DEVICE", link_rate().optional()),
        ("DEVICE", backplane()),
        ("DEVICE", reserve()),
        ("CLIENT", count()),
        ("CLIENT", client_load()),
        ("STREAM", stream_load()),
    ];
    let radio = McsParameters::templates().map(|template| ("NODE", template.optional()));
    samples
        .into_iter()
        .chain(radio)
        .try_for_each(|(owner, template)| own_parameter(model, owner, None, template).map(drop))
}

fn declare_nodes(
    setup: &Setup,
    tree: &Tree,
    tables: &[&Entry],
    questionnaire: &Questionnaire,
    model: &mut Declaration,
) -> Result<Vec<Node>> {
    let mut nodes: Vec<Option<Node>> = vec![None; tables.len()];
    for &place in &tree.downward {
        let parent = tree.parents[place].and_then(|parent| nodes[parent]);
        let above = parent.and_then(|parent| parent.radio);
        let radio = NodeRadio::declare(setup, model, (tree, place, tables[place]), above)?;
        let [has_mcs, is_under_mcs] = [radio, above].map(|radio| matches!(radio, Some(NodeRadio::AccessPoint(_))));
        let is_client = tree.roles[place] == Role::Client;

        let mut own = |template| own_parameter(model, &tree.names[place], Some(tables[place]), template);
        let inherited = parent.map(|parent| parent.port_rate);
        let rate = own(match inherited {
            None => rate(),
            Some(_) if has_mcs || (is_client && is_under_mcs) => rate().optional(),
            Some(inherited) => rate().falls_back(Fallback::Like(inherited)),
        })?;
        let port_rate = inherited.filter(|_| has_mcs).unwrap_or(rate);
        let node = Node { rate, link_rate: rate, port_rate, backplane: None, reserve: None, radio, client: None };
        nodes[place] = Some(if is_client {
            let profile = tables[place].get("profile").map(|entry| questionnaire.profiles.find(entry)).transpose()?;
            Node { client: Some(Client { count: own(count())?, load: own(client_load())?, profile }), ..node }
        } else {
            let link_rate =
                own(link_rate().falls_back(if is_under_mcs { Fallback::Unset } else { Fallback::Like(port_rate) }))?;
            Node { link_rate, reserve: Some(own(reserve())?), backplane: Some(own(backplane())?), ..node }
        });
    }
    Ok(nodes.into_iter().flatten().collect())
}

fn read_stream(table: &Entry, name: &str, tree: &Tree, model: &mut Declaration) -> Result<Stream> {
    table.allow_only(&["name", "from", "to", "load_mbps"])?;
    let ends = [tree.names.find(table.require("from")?)?, tree.names.find(table.require("to")?)?];
    if ends[0] == ends[1] {
        return Err(table.error(format!("the stream `{name}` starts and ends at `{}`", &tree.names[ends[0]])));
    }
    Ok(Stream { ends, load: own_parameter(model, name, Some(table), stream_load())? })
}
