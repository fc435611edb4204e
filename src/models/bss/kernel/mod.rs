//! The equations of `bss`, as one pass from an estimate of the cell's state to the next.
//!
//! `docs/internals/bss.md` derives them. Everything here is generic over [`Lanes`], so the same lines run on SIMD
//! registers and write the GPU's shader. A branch may depend on the [`Layout`], but never on a number.

mod ap_buffer;
mod backlog;
mod backoff;
mod buffer;
mod contention;
mod countdown;
mod delays;
mod demands;
mod dependence;
mod exchanges;
pub(crate) mod figures;
pub(crate) mod inputs;
pub(crate) mod layout;
mod links;
pub(crate) mod number;
mod offers;
mod overflow;
mod packets;
mod prompting;
mod queues;
mod rests;
mod scheduler;
pub(crate) mod settle;
pub(crate) mod state;
mod tails;
mod tcp;
mod turns;

use self::contention::{Rival, Surroundings};
use self::countdown::{Access, Interruptions};
use self::demands::Demand;
use self::exchanges::Exchange;
use self::inputs::{CellInputs, Inputs};
use self::layout::Layout;
use self::number::{Lanes, Number};
use self::offers::{Carried, Offer};
use self::overflow::Overflow;
use self::packets::{Mix, Packets};
use self::queues::Cycle;
use self::rests::Rest;
use self::scheduler::Waits;
use self::turns::Peer;

/// Does `$work` by [`Lanes::apart`], on the lanes of `$number`.
macro_rules! apart {
    ($number:expr, $work:expr) => {
        $crate::models::bss::kernel::number::Lanes::apart(
            $number.0,
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use apart;

/// Stands in for a group of no clients, so that means over clients stay defined.
const FAINTEST_COUNT: f64 = 1e-6;

/// A row's constants, and what the latest pass found. Each list follows the layout's lines, queues or contenders.
pub(crate) struct Kernel<'a, L> {
    layout: &'a Layout,
    inputs: Vec<Number<L>>,
    packets: Vec<Packets<L>>,
    mixes: Vec<Mix<L>>,
    deferrals: Vec<Number<L>>,
    exchanges: Vec<Exchange<L>>,
    demands: Vec<Demand<L>>,
    /// With several links, the share of the first one's time that older clients leave.
    first_link_free: Option<Number<L>>,
    /// For each pair of contenders, the second as the first meets it.
    rivals: Vec<Rival<L>>,
    surroundings: Vec<Surroundings<L>>,
    interruptions: Vec<Interruptions<L>>,
    accesses: Vec<Access<L>>,
    waits: Vec<Waits<L>>,
    /// The queues of the contender whose turns are being worked out.
    peers: Vec<Peer<L>>,
    offers: Vec<Offer<L>>,
    rests: Vec<Rest<L>>,
    overflows: Vec<Overflow<L>>,
    cycles: Vec<Cycle<L>>,
    carried: Vec<Carried<L>>,
}

impl<'a, L: Lanes> Kernel<'a, L> {
    pub fn new(layout: &'a Layout) -> Self {
        Self {
            layout,
            inputs: Vec::new(),
            packets: Vec::new(),
            mixes: Vec::new(),
            deferrals: Vec::new(),
            exchanges: Vec::new(),
            demands: Vec::new(),
            first_link_free: None,
            rivals: Vec::new(),
            surroundings: Vec::new(),
            interruptions: Vec::new(),
            accesses: Vec::new(),
            waits: Vec::new(),
            peers: Vec::new(),
            offers: Vec::new(),
            rests: Vec::new(),
            overflows: Vec::new(),
            cycles: Vec::new(),
            carried: Vec::new(),
        }
    }

    /// Takes a row's values, as [`Inputs`] orders them.
    #[inline(always)]
    pub fn load(&mut self, inputs: &[Number<L>]) {
        self.inputs.clear();
        self.inputs.extend_from_slice(inputs);
        self.size_packets();
        self.find_deferrals();
    }

    /// From `state` to `next`, which is the same at the solution.
    #[inline(always)]
    pub fn pass(&mut self, state: &[Number<L>], next: &mut [Number<L>]) {
        let any = state[0];
        apart!(any, self.time_exchanges(state));
        apart!(any, self.sum_demands(state));
        apart!(any, self.contend(state, next));
        apart!(any, self.schedule(state, next));
        apart!(any, self.serve_queues(state, next));
    }

    #[inline(always)]
    fn inputs(&self) -> Inputs<'_, Number<L>> {
        Inputs { values: &self.inputs, groups: self.layout.groups }
    }

    #[inline(always)]
    fn cell(&self) -> CellInputs<Number<L>> {
        self.inputs().cell()
    }

    #[inline(always)]
    fn constant(&self, value: f64) -> Number<L> {
        self.inputs[0].constant(value)
    }

    /// A group's clients at one access point.
    #[inline(always)]
    fn clients(&self, group: usize) -> Number<L> {
        self.inputs().group(group).count.max(FAINTEST_COUNT)
    }

    /// The copies of a queue that one contender serves.
    #[inline(always)]
    fn copies(&self, queue: usize) -> Number<L> {
        let queue = &self.layout.queues[queue];
        if self.layout.contenders[queue.contender].group.is_some() {
            self.constant(1.0)
        } else {
            self.clients(queue.group)
        }
    }

    /// 1 if a queue's client is older than its access point, and otherwise 0.
    #[inline(always)]
    fn is_older(&self, queue: usize) -> Number<L> {
        self.inputs().group(self.layout.queues[queue].group).is_older
    }

    #[inline(always)]
    fn buffer(&self, contender: usize) -> Number<L> {
        if self.layout.contenders[contender].group.is_some() {
            self.cell().client_buffer
        } else {
            self.cell().ap_buffer
        }
    }
}
