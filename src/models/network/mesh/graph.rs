//! Who hears whom at one range, and the routes that follow while some nodes and links are down.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::layout::{Layout, Route};
use super::schedule::{Event, Part};

/// The most neighbours, hidden nodes and hops in all: the work of one pass over the network.
const MAX_SIZE: usize = 2_000_000;

/// What is wrong with a layout, and the flow that shows it, if one does.
pub(crate) struct Fault {
    pub flow: Option<usize>,
    pub message: String,
}

pub(super) fn check_size(size: usize) -> Result<(), Fault> {
    let message = || format!("the mesh has more than the limit of {MAX_SIZE} neighbours, hidden nodes and hops");
    if size > MAX_SIZE { Err(Fault { flow: None, message: message() }) } else { Ok(()) }
}

#[derive(Clone)]
pub(crate) struct Graph {
    /// Each node's neighbours while nothing is down, in order. Hearing is mutual.
    in_range: Arc<[Vec<usize>]>,
    /// Those that it hears now.
    pub neighbours: Vec<Vec<usize>>,
    down: HashSet<Part>,
    /// Each flow's nodes, from its source on. Empty while it is cut off.
    pub routes: Vec<Vec<usize>>,
}

impl Graph {
    /// With everything up, when every flow must have a route.
    pub fn new(layout: &Layout, range_m: f64) -> Result<Self, Fault> {
        let neighbours = neighbours(layout, range_m);
        check_size(neighbours.iter().map(Vec::len).sum())?;
        let mut graph = Self { in_range: neighbours.clone().into(), neighbours, down: HashSet::new(), routes: vec![] };
        graph.reroute(layout);
        check_size(graph.size())?;
        let name = |node: usize| &layout.node_names[node];
        if let Some(flow) = graph.routes.iter().position(Vec::is_empty) {
            let fault = match layout.routes[flow] {
                Route::Shortest { from, to } => format!("cannot reach `{}` from `{}`", name(to), name(from)),
                Route::Given(ref path) => {
                    let [from, to] = graph.first_break(path).unwrap_or_default().map(name);
                    format!("goes from `{from}` to `{to}`, which do not hear each other")
                }
            };
            return Err(Fault {
                flow: Some(flow),
                message: format!("the flow `{}` {fault}", &layout.flow_names[flow]),
            });
        }
        Ok(graph)
    }

    /// Refuses a schedule that switches a link which is not there.
    pub(super) fn check_schedule(&self, layout: &Layout) -> Result<(), Fault> {
        for change in &layout.changes {
            if let Event::Switch { part: Part::Link(ends), .. } = change.event
                && self.first_break(&ends).is_some()
            {
                let [one, other] = ends.map(|node| &layout.node_names[node]);
                let message = format!("the schedule has a link of `{one}` and `{other}`, which do not hear each other");
                return Err(Fault { flow: None, message });
            }
        }
        Ok(())
    }

    /// Its nodes, neighbours and hops.
    pub fn size(&self) -> usize {
        self.neighbours.len() + self.neighbours.iter().chain(&self.routes).map(Vec::len).sum::<usize>()
    }

    pub fn hears(&self, one: usize, other: usize) -> bool {
        self.neighbours[one].binary_search(&other).is_ok()
    }

    pub fn is_down(&self, part: Part) -> bool {
        self.down.contains(&part)
    }

    /// Takes nodes and links down and up as these of the layout's changes say, and routes the flows again.
    pub fn follow(&mut self, layout: &Layout, changes: Range<usize>) {
        for change in &layout.changes[changes] {
            if let Event::Switch { part, is_up } = change.event {
                self.switch(part, is_up);
            }
        }
        self.reroute(layout);
    }

    fn switch(&mut self, part: Part, is_up: bool) {
        _ = if is_up { self.down.remove(&part) } else { self.down.insert(part) };
        let touched = match part {
            Part::Node(node) => [&self.in_range[node][..], &[node]].concat(),
            Part::Link(ends) => ends.to_vec(),
        };
        for node in touched {
            let is_heard = |&other: &usize| {
                let parts = [Part::Node(node), Part::Node(other), Part::Link([node.min(other), node.max(other)])];
                !parts.iter().any(|part| self.is_down(*part))
            };
            self.neighbours[node] = self.in_range[node].iter().copied().filter(is_heard).collect();
        }
    }

    fn reroute(&mut self, layout: &Layout) {
        self.routes.clear();
        let mut router = self.router(layout);
        self.routes = (0..layout.routes.len()).map(|flow| router.onward(flow, layout.routes[flow].source())).collect();
    }

    pub fn router<'a>(&'a self, layout: &'a Layout) -> Router<'a> {
        Router { graph: self, layout, trees: HashMap::new() }
    }

    fn first_break(&self, path: &[usize]) -> Option<[usize; 2]> {
        path.windows(2).map(|hop| [hop[0], hop[1]]).find(|&[from, to]| !self.hears(from, to))
    }

    /// Each node's predecessor on a path of fewest hops. Among equal paths, the one through earlier nodes wins.
    fn shortest_paths(&self, source: usize) -> Vec<Option<u32>> {
        let mut before = vec![None; self.neighbours.len()];
        let (mut reached, mut next) = (vec![source], 0);
        while let Some(&node) = reached.get(next).filter(|_| reached.len() < before.len()) {
            for &other in &self.neighbours[node] {
                if other != source && before[other].is_none() {
                    before[other] = Some(node as u32);
                    reached.push(other);
                }
            }
            next += 1;
        }
        before
    }
}

pub(crate) struct Router<'a> {
    graph: &'a Graph,
    layout: &'a Layout,
    trees: HashMap<usize, Vec<Option<u32>>>,
}

impl Router<'_> {
    /// The way on for a flow's frames that are at `node`, which comes first. Empty if there is none.
    pub fn onward(&mut self, flow: usize, node: usize) -> Vec<usize> {
        let graph = self.graph;
        let rest_of = |path: &[usize]| Some(path[path.iter().position(|&passed| passed == node)?..].to_vec());
        let way = graph.routes.get(flow).and_then(|route| rest_of(route)).or_else(|| match self.layout.routes[flow] {
            Route::Given(ref path) => rest_of(path).filter(|rest| graph.first_break(rest).is_none()),
            Route::Shortest { to, .. } => {
                let before = self.trees.entry(node).or_insert_with(|| graph.shortest_paths(node));
                let back = std::iter::successors(Some(to), |&later| before[later].map(|earlier| earlier as usize));
                let mut path: Vec<usize> = back.collect();
                path.reverse();
                Some(path).filter(|path| path[0] == node)
            }
        });
        way.unwrap_or_default()
    }
}

fn neighbours(layout: &Layout, range_m: f64) -> Vec<Vec<usize>> {
    // A node at exactly the range is heard, however its coordinates round.
    let reach = range_m * (1.0 + 1e-12);
    let in_range =
        |a: [f64; 3], b: [f64; 3]| (0..3).map(|axis| ((a[axis] - b[axis]) / reach).powi(2)).sum::<f64>() <= 1.0;
    let mut heard = vec![Vec::new(); layout.nodes.len()];
    for (place, node) in layout.nodes.iter().enumerate() {
        let is_near =
            |&other: &usize| node.position.zip(layout.nodes[other].position).is_some_and(|(a, b)| in_range(a, b));
        for other in (0..place).filter(is_near).chain(node.listed_neighbours.iter().copied()) {
            heard[place].push(other);
            heard[other].push(place);
        }
    }
    for list in &mut heard {
        list.sort_unstable();
        list.dedup();
    }
    heard
}
