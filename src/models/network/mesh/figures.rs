//! What is reported of the whole network, of a node and of a flow. `mesh` and `mesh-sim` share these columns.

use std::ops::RangeInclusive;

use super::layout::Layout;
use crate::contract::{Declaration, Kind, Output, OutputId, Results, Setup};
use crate::models::bmap::buffer::distribution_output;
use crate::models::network::rows::{Subject, batches_of, choice_of};

/// The levels of a flow's quantiles.
pub(crate) const LEVELS: [f64; 3] = [0.5, 0.95, 0.99];
/// The times that a batch should hold, since each batch follows its transient from 0.
const TIMES_IN_A_BATCH: usize = 256;

/// Declares a struct with a field for each column, so that no model fills columns by their order. Some may be null:
/// a node that only receives has no service, and a flow that is cut off no delay.
macro_rules! figures {
    ($name:ident($layout:pat) { $($field:ident: $kind:expr, $unit:literal, $about:literal $(, $nullable:ident)?;)+ }) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name<T> {
            $(pub $field: T),+
        }

        impl<T> $name<T> {
            fn declare($layout: &Layout, mut declare: impl FnMut(Output) -> T) -> Self {
                Self { $($field: declare(Output::new(stringify!($field), $kind, $unit, $about)$(.$nullable())?)),+ }
            }

            pub fn zip<U>(self, other: $name<U>) -> impl Iterator<Item = (T, U)> {
                [$((self.$field, other.$field)),+].into_iter()
            }
        }
    };
}

figures!(Totals(layout) {
    offered_mbps: Kind::Real, "Mbit/s", "payload offered by all flows";
    throughput_mbps: Kind::Real, "Mbit/s", "payload that reaches its destination";
    loss_prob: Kind::Real, "", "the share of all frames blocked, dropped or cut off on their way";
    worst_flow: choice_of(layout.flow_names.all()), "", "the flow with the longest mean delay", nullable;
    worst_delay_s: Kind::Real, "s", "its mean end-to-end delay", nullable;
    bottleneck: choice_of(layout.node_names.all()), "", "the node with the highest utilisation", nullable;
    bottleneck_utilisation: Kind::Real, "", "its arrival rate times its service time; above 1 in overload", nullable;
});

figures!(NodeFigures(_) {
    arrival_rate: Kind::Real, "1/s", "frames offered to the node's queue";
    utilisation: Kind::Real, "", "that rate times the service time";
    empty_prob: Kind::Real, "", "the probability that the queue is empty";
    blocking_prob: Kind::Real, "", "the share of frames refused by a full buffer";
    queue_length: Kind::Real, "frames", "mean frames at the node, the one in service included";
    attempt_prob: Kind::Real, "", "the node's probability of sending in a slot";
    collision_prob: Kind::Real, "", "the share of its attempts that collide", nullable;
    drop_prob: Kind::Real, "", "the share of its frames that reach the retry limit", nullable;
    arrival_scv: Kind::Real, "", "squared coefficient of variation of the time between arrivals", nullable;
    service_time_s: Kind::Real, "s", "mean time from the head of the queue to success or drop", nullable;
    service_scv: Kind::Real, "", "its squared coefficient of variation", nullable;
    wait_s: Kind::Real, "s", "mean time from arrival to the start of service", nullable;
    delay_s: Kind::Real, "s", "mean time from arrival to the end of service", nullable;
});

figures!(FlowFigures(_) {
    hops: Kind::Integer, "", "hops on the flow's path", nullable;
    offered_rate: Kind::Real, "1/s", "frames that the flow offers";
    delivery_rate: Kind::Real, "1/s", "frames that reach its destination";
    throughput_mbps: Kind::Real, "Mbit/s", "the same, in payload";
    blocking_prob: Kind::Real, "", "the share of its frames refused by a full buffer on the way";
    drop_prob: Kind::Real, "", "the share lost at the retry limit on the way";
    loss_prob: Kind::Real, "", "the sum of those two, and of the share cut off by a node or link that is down";
    delay_s: Kind::Real, "s", "mean end-to-end delay, to the end of the last hop's data frame", nullable;
});

/// `T` is what a model declares for one figure: its column, or that and its interval's.
pub(crate) struct Columns<T> {
    pub node: Subject,
    pub flow: Subject,
    pub totals: Totals<T>,
    pub of_node: NodeFigures<T>,
    pub queue_distribution: OutputId,
    pub of_flow: FlowFigures<T>,
    pub delay_quantiles: [OutputId; 3],
    pub delay_percentiles: OutputId,
    pub route: OutputId,
}

impl<T> Columns<T> {
    pub fn declare(
        setup: &Setup,
        layout: &Layout,
        model: &mut Declaration,
        declare: impl Fn(&mut Declaration, Output) -> T,
    ) -> Self {
        let node = Subject::declare(setup, model, "node", layout.node_names.all());
        let flow = Subject::declare(setup, model, "flow", layout.flow_names.all());
        let quantile = |level: f64| {
            let percent = (100.0 * level).round();
            let about = format!("the delay that {percent} % of frames stay within");
            Output::real(&format!("delay_p{percent}_s"), "s", &about).nullable()
        };
        let percentiles = Output::list("delay_percentiles_s", "s", "the delay at 1, 2, ..., 99 %");
        let nodes = Kind::Path(layout.node_names.all().into());
        let route = Output::new("route", nodes, "", "the nodes that the flow passes, such as `a > b > c`").on_request();
        Self {
            node,
            flow,
            totals: Totals::declare(layout, |output| declare(model, output)),
            of_node: NodeFigures::declare(layout, |output| declare(model, node.own(output))),
            queue_distribution: node.output(model, distribution_output()),
            of_flow: FlowFigures::declare(layout, |output| declare(model, flow.own(output))),
            delay_quantiles: LEVELS.map(|level| flow.output(model, quantile(level))),
            delay_percentiles: flow.output(model, percentiles.nullable()),
            route: flow.output(model, route.nullable()),
        }
    }

    /// `route` is empty, and the column null, while the flow is cut off.
    pub fn store_route(&self, route: &[usize], row: usize, results: &mut Results) {
        if results.wants(self.route) && !route.is_empty() {
            results.set_list(self.route, row, route.iter().map(|&node| node as f64).collect());
        }
    }

    /// Batch sizes that keep the rows of one network together.
    pub fn batch_points(&self, is_transient: bool) -> RangeInclusive<usize> {
        batches_of(self.node.rows * self.flow.rows * if is_transient { TIMES_IN_A_BATCH } else { 1 })
    }
}

/// The levels of `flow_delay_percentiles_s`.
pub(crate) fn percentiles() -> impl Iterator<Item = f64> {
    (1..100).map(|percent| f64::from(percent) / 100.0)
}
