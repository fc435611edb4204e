//! Whose exchanges each sender must reckon with, and which of those the senders around it do not notice.

use super::graph::{Fault, Graph, check_size};

/// A set of nodes for each node.
struct Sets {
    words: usize,
    bits: Vec<u64>,
}

impl Sets {
    fn new(nodes: usize) -> Self {
        Self { words: nodes.div_ceil(64), bits: vec![0; nodes * nodes.div_ceil(64)] }
    }

    fn insert(&mut self, owner: usize, node: usize) {
        self.bits[owner * self.words + node / 64] |= 1 << (node % 64);
    }

    #[inline]
    fn holds(&self, owner: usize, node: usize) -> bool {
        self.bits[owner * self.words + node / 64] >> (node % 64) & 1 == 1
    }

    fn words(&self, owner: usize) -> impl Iterator<Item = u64> {
        self.bits[owner * self.words..][..self.words].iter().copied()
    }
}

#[inline]
fn members(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(place, mut word)| {
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
            word &= word - 1;
            Some(64 * place + bit)
        })
    })
}

/// Another sender, as one node sees it.
#[derive(Clone, Copy)]
pub(super) struct Other {
    pub node: usize,
    /// Two places among the blind spots: what silences the other and not this node, and the reverse.
    pub theirs: u32,
    pub ours: u32,
}

pub(super) struct Hearing {
    /// Each node and its neighbours.
    near: Sets,
    /// Each sender, the senders that it hears, and those whose receivers it hears.
    noticed: Sets,
    /// The same, less itself.
    pub around: Vec<Vec<Other>>,
    /// For each link, the senders that its receiver hears and its sender does not.
    pub hidden: Vec<Vec<Other>>,
    /// For each link, the receivers of which the same holds.
    pub hidden_receivers: Vec<Vec<usize>>,
    /// For each sender, the others that miss some of what it notices, in order, each with its place among the blind
    /// spots. Place 0 stands for every pair that has none.
    pub blind: Vec<Vec<(usize, u32)>>,
    pub blind_spots: usize,
    /// The senders that one pass over the network looks at.
    pub work: usize,
}

impl Hearing {
    /// `links` are each link's sender and receiver.
    pub fn new(graph: &Graph, links: &[[usize; 2]], mut size: usize) -> Result<Self, Fault> {
        let nodes = graph.neighbours.len();
        let [mut near, mut noticed, mut paired] = [0; 3].map(|_| Sets::new(nodes));
        for (node, neighbours) in graph.neighbours.iter().enumerate() {
            neighbours.iter().chain([&node]).for_each(|&other| near.insert(node, other));
        }
        let (mut sends, mut receives) = (vec![false; nodes], vec![false; nodes]);
        links.iter().for_each(|&[from, to]| (sends[from], receives[to]) = (true, true));
        let mut pair = |one, other| [[one, other], [other, one]].map(|[owner, node]| paired.insert(owner, node));
        let unheard =
            |[from, to]: [usize; 2]| members(near.words(to).zip(near.words(from)).map(|(to, from)| to & !from));
        for &[from, to] in links {
            for node in members(near.words(from).zip(near.words(to)).map(|(from, to)| from | to)) {
                if sends[node] {
                    noticed.insert(node, from);
                    pair(node, from);
                }
            }
            size += unheard([from, to]).filter(|&node| sends[node]).count();
            check_size(size)?;
        }

        let (mut blind, mut blind_spots, mut work) = (vec![Vec::new(); nodes], 1, size);
        for (owner, blind) in blind.iter_mut().enumerate() {
            for other in members(paired.words(owner)) {
                let missed = noticed.words(owner).zip(near.words(other)).map(|(own, near)| (own & !near).count_ones());
                let missed = missed.sum::<u32>() as usize;
                if missed > 0 {
                    blind.push((other, blind_spots as u32));
                    (blind_spots, work) = (blind_spots + 1, work + missed / 4 + near.words);
                }
            }
        }
        let place = |owner: usize, other: usize| {
            blind[owner].binary_search_by_key(&other, |&(node, _)| node).map_or(0, |found| blind[owner][found].1)
        };
        let seen_by =
            |viewer: usize, node: usize| Other { node, theirs: place(node, viewer), ours: place(viewer, node) };
        let around = |node| {
            members(noticed.words(node)).filter(move |&other| other != node).map(move |other| seen_by(node, other))
        };
        let hidden =
            |&link: &[usize; 2]| unheard(link).filter(|&node| sends[node]).map(|node| seen_by(link[0], node)).collect();
        let hidden_receivers =
            links.iter().map(|&link| unheard(link).filter(|&node| receives[node]).collect()).collect();
        let (around, hidden) =
            ((0..nodes).map(|node| around(node).collect()).collect(), links.iter().map(hidden).collect());
        Ok(Self { near, noticed, around, hidden, hidden_receivers, blind, blind_spots, work })
    }

    /// Whether two nodes hear each other, or are one.
    #[inline]
    pub fn are_near(&self, one: usize, other: usize) -> bool {
        self.near.holds(one, other)
    }

    /// The senders that `owner` notices and that do not silence `other`. A CTS silences whoever hears it, while an
    /// ACK is too short to count.
    #[inline]
    pub fn missed_by(&self, owner: usize, other: usize, uses_rts: bool) -> impl Iterator<Item = usize> {
        let silencing = if uses_rts { &self.noticed } else { &self.near }.words(other);
        members(self.noticed.words(owner).zip(silencing).map(|(own, silencing)| own & !silencing))
    }
}
