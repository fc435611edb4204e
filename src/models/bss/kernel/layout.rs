//! Who sends what to whom: all that the rows of one call to the kernel have in common.
//!
//! A *line* is one client's packets of one flow in one direction. The lines of a client, direction and access category
//! make a *queue*, whose packets share aggregates. A *contender* is one backoff: a client's for its one queue, or an
//! access point's for the queues of all its clients. Each stands for all the clients of a group.

use std::ops::Range;

use super::inputs::Inputs;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Arrivals {
    Poisson,
    Periodic,
    Segments,
    /// TCP's, for the segments that go the other way.
    Acks,
}

const TCP: [Arrivals; 2] = [Arrivals::Segments, Arrivals::Acks];

/// How one contender takes the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edca {
    /// Within a node, the higher goes first.
    pub priority: u32,
    pub window: u32,
    pub doublings: u32,
    /// The slots by which its AIFS is longer than [`CellInputs::aifs`](super::inputs::CellInputs::aifs).
    pub aifs_slots: u32,
    /// 0 if it sends once.
    pub txop_us: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Features {
    /// The scheduler is `airtime`.
    pub is_fair: bool,
    pub has_ofdma: bool,
    pub has_errors: bool,
    pub links: u32,
    pub retry_limit: Option<u32>,
}

/// One line, as a caller describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Route {
    pub flow: usize,
    pub group: usize,
    pub is_down: bool,
    pub arrivals: Arrivals,
    pub edca: Edca,
}

pub(crate) struct Line {
    pub route: Route,
    pub queue: usize,
    /// In TCP, the line that goes the other way.
    pub partner: usize,
    /// In TCP, the place of what its connection keeps from one pass to the next.
    pub connection: usize,
}

pub(crate) struct Queue {
    pub group: usize,
    pub contender: usize,
    pub lines: Range<usize>,
    pub has_segments: bool,
    /// It has segments or ACKs.
    pub has_tcp: bool,
    /// It has lines whose rate no window of theirs sets.
    pub has_arrivals: bool,
    pub has_regular_arrivals: bool,
}

pub(crate) struct Contender {
    /// `None` for an access point.
    pub group: Option<usize>,
    pub edca: Edca,
    pub queues: Range<usize>,
    pub lines: Range<usize>,
    /// Those of segments and of ACKs.
    tcp_lines: Vec<usize>,
}

pub(crate) struct Layout {
    pub features: Features,
    pub groups: usize,
    pub flows: usize,
    pub lines: Vec<Line>,
    pub queues: Vec<Queue>,
    pub contenders: Vec<Contender>,
    /// They come before the access point's.
    pub client_contenders: usize,
    pub connections: usize,
}

impl Layout {
    pub fn inputs_len(&self) -> usize {
        Inputs::<f64>::count(self.groups, self.flows)
    }

    /// A client's lines take turns, and a full buffer drops from the longest.
    #[inline(always)]
    pub fn is_fair_ap(&self, contender: usize) -> bool {
        contender >= self.client_contenders && self.features.is_fair
    }

    /// The client with the least airtime goes next, as it does under OFDMA with either scheduler.
    #[inline(always)]
    pub fn goes_by_airtime(&self, contender: usize) -> bool {
        contender >= self.client_contenders && (self.features.is_fair || self.features.has_ofdma)
    }

    /// Each queue keeps its packets in the order of arrival, and does not wait for the others' older ones.
    #[inline(always)]
    pub fn queues_apart(&self, contender: usize) -> bool {
        !self.is_fair_ap(contender) && !self.is_fifo_ap(contender)
    }

    /// Whether a queue refuses arrivals when it is full itself, whatever the others hold.
    #[inline(always)]
    pub fn refuses_alone(&self, queue: usize) -> bool {
        self.queues_apart(self.queues[queue].contender) && self.queues[queue].has_arrivals
    }

    /// The client with the oldest packet goes next.
    #[inline(always)]
    pub fn is_fifo_ap(&self, contender: usize) -> bool {
        contender >= self.client_contenders && !self.goes_by_airtime(contender)
    }

    /// A contender's lines of segments and of ACKs.
    #[inline(always)]
    pub fn tcp_lines(&self, contender: usize) -> impl Iterator<Item = &Line> {
        self.contenders[contender].tcp_lines.iter().map(|&line| &self.lines[line])
    }

    /// Each route of segments has one of ACKs the other way.
    pub fn new(features: Features, groups: usize, flows: usize, mut routes: Vec<Route>) -> Self {
        let contender_of = |route: &Route| ((!route.is_down).then_some(route.group), route.edca.priority);
        routes.sort_by_key(|route| (route.is_down, contender_of(route), route.group));
        let (mut lines, mut queues, mut contenders) = (Vec::new(), Vec::new(), Vec::new());
        for shared in routes.chunk_by(|one, other| contender_of(one) == contender_of(other)) {
            let (first_queue, first_line) = (queues.len(), lines.len());
            for own in shared.chunk_by(|one, other| one.group == other.group) {
                let has = |kinds: &[Arrivals]| own.iter().any(|route| kinds.contains(&route.arrivals));
                let places = lines.len()..lines.len() + own.len();
                lines.extend(own.iter().map(|&route| Line { route, queue: queues.len(), partner: 0, connection: 0 }));
                queues.push(Queue {
                    group: own[0].group,
                    contender: contenders.len(),
                    lines: places,
                    has_segments: has(&[Arrivals::Segments]),
                    has_tcp: has(&TCP),
                    has_arrivals: has(&[Arrivals::Poisson, Arrivals::Periodic, Arrivals::Acks]),
                    has_regular_arrivals: has(&[Arrivals::Periodic, Arrivals::Acks]),
                });
            }
            contenders.push(Contender {
                group: contender_of(&shared[0]).0,
                edca: shared[0].edca,
                queues: first_queue..queues.len(),
                lines: first_line..lines.len(),
                tcp_lines: (first_line..lines.len()).filter(|&line| TCP.contains(&routes[line].arrivals)).collect(),
            });
        }
        let mut connections = 0;
        for (data, own) in routes.iter().enumerate().filter(|(_, route)| route.arrivals == Arrivals::Segments) {
            let back = (own.flow, own.group, !own.is_down, Arrivals::Acks);
            let acks = routes.iter().position(|route| (route.flow, route.group, route.is_down, route.arrivals) == back);
            let acks = acks.expect("segments have ACKs");
            (lines[data].partner, lines[acks].partner) = (acks, data);
            (lines[data].connection, lines[acks].connection) = (connections, connections);
            connections += 1;
        }
        let client_contenders = contenders.partition_point(|contender| contender.group.is_some());
        Self { features, groups, flows, lines, queues, contenders, client_contenders, connections }
    }
}
