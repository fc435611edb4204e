//! A LAN as the sweep file gives it, with a parameter for each number in it.

use super::questionnaire::{Questionnaire, peak_parameter};
use super::tree::{Role, Tree};
use crate::contract::{Declaration, Fallback, Parameter, ParameterId, Setup};
use crate::error::{Error, Result};
use crate::input::Entry;
use crate::models::network::ethernet::overhead_parameter;
use crate::models::network::sections::{Names, own_parameter, tables};
use crate::models::network::wlan::channel::ChannelParameters;

const MAX_OF_A_KIND: usize = 200_000;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub rate: ParameterId,
    /// The rate of its way to its parent.
    pub link_rate: ParameterId,
    /// Devices only.
    pub reserve: Option<ParameterId>,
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
        for table in &devices {
            table.allow_only(&["name", "kind", "parent", "rate_mbps", "link_mbps", "reserve_mbps"])?;
        }
        for table in &clients {
            table.allow_only(&["name", "parent", "profile", "count", "rate_mbps", "load_mbps"])?;
        }
        let node_tables = [&devices[..], &clients].concat();
        let tree = Tree::read(&node_tables, devices.len())?;
        let nodes = declare_nodes(&tree, &node_tables, &questionnaire, model)?;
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
        ("DEVICE", reserve()),
        ("CLIENT", count()),
        ("CLIENT", client_load()),
        ("STREAM", stream_load()),
    ];
    samples.into_iter().try_for_each(|(owner, template)| own_parameter(model, owner, None, template).map(drop))
}

fn declare_nodes(
    tree: &Tree,
    tables: &[&Entry],
    questionnaire: &Questionnaire,
    model: &mut Declaration,
) -> Result<Vec<Node>> {
    let mut nodes: Vec<Option<Node>> = vec![None; tables.len()];
    for &place in &tree.downward {
        let mut own = |template| own_parameter(model, &tree.names[place], Some(tables[place]), template);
        let parent = tree.parents[place].and_then(|parent| nodes[parent]);
        let rate = own(parent.map_or_else(rate, |parent| rate().falls_back(Fallback::Like(parent.rate))))?;
        nodes[place] = Some(if tree.roles[place] == Role::Client {
            let profile = tables[place].get("profile").map(|entry| questionnaire.profiles.find(entry)).transpose()?;
            let client = Client { count: own(count())?, load: own(client_load())?, profile };
            Node { rate, link_rate: rate, reserve: None, client: Some(client) }
        } else {
            let link_rate = own(link_rate().falls_back(Fallback::Like(rate)))?;
            Node { rate, link_rate, reserve: Some(own(reserve())?), client: None }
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
