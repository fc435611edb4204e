//! The devices and clients of a LAN, checked to be one tree under a gateway, and the media between them.

use crate::error::{Error, Result};
use crate::input::Entry;
use crate::models::network::sections::Names;

/// Bounds the work of one stream.
const MAX_DEPTH: usize = 256;
const DUPLEXES: [(&str, bool); 2] = [("half", false), ("full", true)];
const DEVICE_KINDS: [(&str, Role); 4] =
    [("switch", Role::Switch), ("gateway", Role::Gateway), ("hub", Role::Hub), ("access-point", Role::AccessPoint)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Gateway,
    Switch,
    Hub,
    AccessPoint,
    Client,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Technology {
    /// One queue for both directions.
    Link,
    /// The two directions of a full-duplex link.
    Uplink,
    Downlink,
    Segment,
    Channel,
}

impl Technology {
    pub fn name(self) -> &'static str {
        match self {
            Self::Link => "link",
            Self::Uplink => "uplink",
            Self::Downlink => "downlink",
            Self::Segment => "segment",
            Self::Channel => "channel",
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Medium {
    pub technology: Technology,
    /// The node at a link's lower end, or the hub or access point.
    pub owner: usize,
}

pub(super) struct Tree {
    pub names: Names,
    pub roles: Vec<Role>,
    pub parents: Vec<Option<usize>>,
    pub depths: Vec<usize>,
    /// Every node, each after its parent.
    pub downward: Vec<usize>,
    pub media: Vec<Medium>,
    /// For each node, the medium to its parent; for the gateway, the link to the outside.
    pub uplinks: Vec<usize>,
    /// The medium back, which is another only on a full-duplex link.
    pub downlinks: Vec<usize>,
}

impl Tree {
    /// `tables` holds the devices, and from `first_client` on the clients.
    pub fn read(tables: &[&Entry], first_client: usize) -> Result<Self> {
        let names = Names::read("node", tables)?;
        let role = |(place, table): (usize, &&Entry)| match table.get("kind") {
            _ if place >= first_client => Ok(Role::Client),
            Some(kind) => Ok(DEVICE_KINDS[kind.choice(&DEVICE_KINDS.map(|(name, _)| name))?].1),
            None => Ok(Role::Switch),
        };
        let roles = tables.iter().enumerate().map(role).collect::<Result<Vec<_>>>()?;
        let parents = (0..tables.len()).map(|node| read_parent(tables[node], node, &names, &roles));
        let parents = parents.collect::<Result<Vec<_>>>()?;
        let depths = depths(&parents, &names, tables)?;
        if let [first, second, ..] = (0..tables.len()).filter(|&node| parents[node].is_none()).collect::<Vec<_>>()[..] {
            let message = format!("`{}` and `{}` are both gateways, and a LAN has one", &names[first], &names[second]);
            return Err(tables[second].error(message));
        }
        let mut downward: Vec<usize> = (0..tables.len()).collect();
        downward.sort_by_key(|&node| depths[node]);
        let mut are_full_duplex = vec![false; tables.len()];
        for &node in &downward {
            let stated = read_duplex(tables[node], parents[node].map(|parent| roles[parent]))?;
            are_full_duplex[node] = stated.unwrap_or(parents[node].is_some_and(|parent| are_full_duplex[parent]));
        }
        let (media, uplinks, downlinks) = media(&roles, &parents, &are_full_duplex);
        Ok(Self { names, roles, parents, depths, downward, media, uplinks, downlinks })
    }

    pub fn is_full_duplex(&self, node: usize) -> bool {
        self.uplinks[node] != self.downlinks[node]
    }

    pub fn medium_names(&self) -> Vec<String> {
        self.media.iter().map(|medium| self.medium_name(medium)).collect()
    }

    pub fn medium_name(&self, medium: &Medium) -> String {
        format!("{} {}", &self.names[medium.owner], medium.technology.name())
    }
}

fn read_parent(table: &Entry, node: usize, names: &Names, roles: &[Role]) -> Result<Option<usize>> {
    let name = &names[node];
    match (table.get("parent"), roles[node]) {
        (None, Role::Gateway) => Ok(None),
        (None, _) => {
            Err(table.error(format!("`{name}` needs a `parent`; only the device with kind = \"gateway\" has none")))
        }
        (Some(entry), Role::Gateway) => {
            Err(entry.error(format!("the gateway `{name}` is the root, so it has no `parent`")))
        }
        (Some(entry), _) => match names.find(entry)? {
            parent if roles[parent] == Role::Client => {
                Err(entry.error(format!("`{name}` hangs under `{}`, which is a client", &names[parent])))
            }
            parent => Ok(Some(parent)),
        },
    }
}

/// Whether a node's table makes its link full duplex, if it says.
fn read_duplex(table: &Entry, parent: Option<Role>) -> Result<Option<bool>> {
    let Some(entry) = table.get("duplex") else { return Ok(None) };
    let (_, is_full) = DUPLEXES[entry.choice(&DUPLEXES.map(|(word, _)| word))?];
    if is_full && matches!(parent, Some(Role::Hub | Role::AccessPoint)) {
        return Err(entry.error("a hub's segment and an access point's channel are shared, and cannot be full duplex"));
    }
    Ok(Some(is_full))
}

/// Each node's hops from the root. A node that has no way there leads to a cycle.
fn depths(parents: &[Option<usize>], names: &Names, tables: &[&Entry]) -> Result<Vec<usize>> {
    let mut depths: Vec<Option<usize>> = parents.iter().map(|parent| parent.is_none().then_some(0)).collect();
    let (mut visited, mut path) = (vec![false; parents.len()], Vec::new());
    for start in 0..parents.len() {
        let mut node = start;
        while let (None, Some(parent)) = (depths[node], parents[node]) {
            if std::mem::replace(&mut visited[node], true) {
                return Err(cycle_error(&path, node, names, tables));
            }
            path.push(node);
            node = parent;
        }
        for (below, depth) in path.drain(..).rev().zip(depths[node].unwrap_or(0) + 1..) {
            if depth > MAX_DEPTH {
                let message =
                    format!("`{}` is more than the limit of {MAX_DEPTH} hops from the gateway", &names[below]);
                return Err(tables[below].error(message));
            }
            depths[below] = Some(depth);
        }
    }
    Ok(depths.into_iter().flatten().collect())
}

fn cycle_error(path: &[usize], repeated: usize, names: &Names, tables: &[&Entry]) -> Error {
    const MAX_SHOWN: usize = 12;
    let mut cycle: Vec<&str> = path.iter().skip_while(|&&node| node != repeated).map(|&node| &names[node]).collect();
    if cycle.len() > MAX_SHOWN {
        cycle.splice(MAX_SHOWN.., ["…"]);
    }
    tables[repeated].error(format!("the parents form a cycle: {} → {}", cycle.join(" → "), &names[repeated]))
}

/// The media, and each node's way up and down.
fn media(roles: &[Role], parents: &[Option<usize>], are_full_duplex: &[bool]) -> (Vec<Medium>, Vec<usize>, Vec<usize>) {
    let mut media = Vec::new();
    let mut add = |technology, owner| {
        media.push(Medium { technology, owner });
        media.len() - 1
    };
    let shared: Vec<Option<usize>> = (roles.iter().enumerate())
        .map(|(node, role)| match role {
            Role::Hub => Some(add(Technology::Segment, node)),
            Role::AccessPoint => Some(add(Technology::Channel, node)),
            _ => None,
        })
        .collect();
    let ways = |node: usize| match parents[node].and_then(|parent| shared[parent]) {
        None if are_full_duplex[node] => (add(Technology::Uplink, node), add(Technology::Downlink, node)),
        shared => {
            let medium = shared.unwrap_or_else(|| add(Technology::Link, node));
            (medium, medium)
        }
    };
    let (uplinks, downlinks) = (0..roles.len()).map(ways).unzip();
    (media, uplinks, downlinks)
}
