//! The columns that `bss` and `bss-sim` share.

use super::cell::Bss;
use super::tables::Tables;
use crate::contract::{Declaration, Kind, Output, OutputId, Results};
use crate::models::network::sections::own_name;

/// `T` is what a model keeps of a figure: its column, or that and its interval's.
pub(crate) struct Columns<T> {
    pub throughput_mbps: T,
    pub channel_utilisation: T,
    pub flows: Vec<FlowColumns<T>>,
    pub groups: Vec<GroupColumns<T>>,
}

#[derive(Clone, Copy)]
pub(crate) struct FlowColumns<T> {
    pub throughput_mbps: T,
    pub loss_prob: T,
    pub delay_s: T,
    pub delay_p95_s: T,
    pub delay_p99_s: T,
    pub aggregate_mean: T,
}

#[derive(Clone, Copy)]
pub(crate) struct GroupColumns<T> {
    pub mcs: OutputId,
    pub airtime_share: T,
}

impl<T> Columns<T> {
    /// `declare` declares one figure, and may add its interval.
    pub fn declare(
        tables: &Tables,
        model: &mut Declaration,
        mut declare: impl FnMut(&mut Declaration, Output) -> T,
    ) -> Self {
        let throughput_mbps = declare(model, Output::real("throughput_mbps", "Mbit/s", "what all flows deliver"));
        let about = "the share of time that the channel is not idle, over its links";
        let channel_utilisation = declare(model, Output::real("channel_utilisation", "", about));
        let mut flows = Vec::new();
        for flow in &tables.flow_names {
            let output = |name, unit, about| Output::real(&format!("{}_{name}", own_name(flow)), unit, about);
            let about = "what the flow delivers, over all its clients and access points; payload in TCP, else IP bytes";
            let throughput_mbps = declare(model, output("throughput_mbps", "Mbit/s", about));
            let mut worst = |name, unit, about| declare(model, output(name, unit, about).nullable());
            flows.push(FlowColumns {
                throughput_mbps,
                loss_prob: worst(
                    "loss_prob",
                    "",
                    "packets lost to full buffers and spent retries, in its worst group and direction",
                ),
                delay_s: worst("delay_s", "s", "mean time from arrival to delivery, likewise"),
                delay_p95_s: worst("delay_p95_s", "s", "the 95th percentile of that time, likewise"),
                delay_p99_s: worst("delay_p99_s", "s", "its 99th percentile, likewise"),
                aggregate_mean: worst(
                    "aggregate_mean",
                    "packets",
                    "mean packets in an aggregate, in the group and direction with the longest mean delay",
                ),
            });
        }
        let mut groups = Vec::new();
        for group in &tables.group_names {
            let name = |figure| format!("{}_{figure}", own_name(group));
            let mcs = Output::new(&name("mcs"), Kind::Integer, "", "the group's MCS, as given or from its signal");
            let about = "the share of all time that the group's exchanges take, in both directions";
            groups.push(GroupColumns {
                mcs: model.output(mcs.nullable()),
                airtime_share: declare(model, Output::real(&name("airtime_share"), "", about)),
            });
        }
        Self { throughput_mbps, channel_utilisation, flows, groups }
    }

    pub fn store_mcs(&self, cell: &Bss, row: usize, results: &mut Results) {
        for (group, columns) in cell.groups.iter().zip(&self.groups).filter(|(group, _)| group.is_in_range) {
            results.set(columns.mcs, row, group.link.mode().mcs as f64);
        }
    }
}
