//! Random cells with every feature, from nearly idle to overloaded.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::cell;
use crate::support::*;

const AMENDMENTS: [(&str, u32); 4] = [("80211n", 7), ("80211ac", 8), ("80211ax", 11), ("80211be", 13)];
const GROUPS: [&str; 3] = ["a", "b", "c"];

pub struct RandomCell {
    parameters: Vec<String>,
    clients: Vec<String>,
    /// Each flow's keys without its rate, and its rate.
    flows: Vec<(String, f64)>,
    /// The keys of a flow of TCP.
    download: Option<String>,
    /// In a second, without TCP.
    pub packets: f64,
}

fn one_of<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

impl RandomCell {
    pub fn draw(random: &mut Random) -> Self {
        let phy = one_of(random, &[0, 1, 2, 2, 2, 3]);
        let width = if phy == 0 { one_of(random, &[20, 40]) } else { one_of(random, &[20, 40, 80, 80, 160]) };
        let mut sometimes = |chance: f64, choices: &[u32]| {
            if random.random_bool(chance) { one_of(random, choices) } else { choices[0] }
        };
        let access_points = sometimes(0.25, &[1, 2, 2, 3]);
        let links = sometimes(if phy == 3 { 0.8 } else { 0.0 }, &[1, 2, 2, 3]);
        let max_aggregate = sometimes(0.2, &[1024, 1, 4, 16, 32]);
        let parameters = vec![
            format!("phy = '{}'\nwidth_mhz = {width}\naccess_points = {access_points}", AMENDMENTS[phy].0),
            format!("links = {links}\nmax_aggregate = {max_aggregate}"),
            format!("ofdma_users = {}", sometimes(if phy >= 2 { 0.3 } else { 0.0 }, &[1, 2, 4, 8, 16])),
            format!("ap_buffer = {}", sometimes(0.25, &[1000, 100, 300, 3000])),
            format!("client_buffer = {}", sometimes(0.2, &[200, 30, 100, 500])),
            format!("tcp_window_bytes = {}", sometimes(0.45, &[4 << 20, 1 << 16, 1 << 18])),
            format!("retry_limit = {}", sometimes(0.2, &[6, 3, 20])),
            format!("scheduler = '{}'", one_of(random, &["airtime", "fifo"])),
            format!("ap_role = '{}'", if random.random_bool(0.2) { "station" } else { "access-point" }),
        ];

        let (has_errors, mut clients, mut groups) = (random.random_bool(0.3), Vec::new(), Vec::new());
        for name in &GROUPS[..one_of(random, &[1, 2, 2, 3, 3])] {
            let own = if phy > 0 && random.random_bool(0.12) { random.random_range(0..phy) } else { phy };
            let (own_phy, mcs, streams) =
                (AMENDMENTS[own].0, random.random_range(1..=AMENDMENTS[own].1), one_of(random, &[1, 2]));
            let (count, errors) = (log_uniform(random, 1.0, 16.0).round(), one_of(random, &[0.01, 0.05, 0.1, 0.2]));
            let errors = if has_errors { errors } else { 0.0 };
            clients.push(format!(
                "name = '{name}', count = {count}, phy = '{own_phy}', mcs = {mcs}, streams = {streams}, frame_error_prob = {errors}"
            ));
            let width = if own == 0 { width.min(40) } else { width };
            let link = eval("airtime", &format!("phy={own_phy} mcs={mcs} streams={streams} width_mhz={width}"));
            groups.push((*name, count, link.get("data_rate_mbps", 0)));
        }

        // The share of the channel that the flows would take, were their aggregates of a dozen packets.
        let has_tcp = random.random_bool(0.25);
        let load =
            if random.random_bool(0.85) { random.random_range(0.05..0.75) } else { random.random_range(0.75..1.4) };
        let weights: Vec<f64> = (0..one_of(random, &[1, 2, 2, 3])).map(|_| random.random_range(0.15..1.0)).collect();
        let load = load * if has_tcp { 0.5 } else { 1.0 } / weights.iter().sum::<f64>();
        let (mut flows, mut packets) = (Vec::new(), 0.0);
        for weight in weights {
            let mut own: Vec<_> = groups.iter().copied().filter(|_| random.random_bool(0.6)).collect();
            own.extend(own.is_empty().then(|| one_of(random, &groups)));
            let direction = one_of(random, &["down", "down", "up", "both"]);
            let category =
                ["video", "video", "voice", "background"].get(random.random_range(0..10)).unwrap_or(&"best-effort");
            let (mut traffic, mut bytes) =
                (one_of(random, &["poisson", "poisson", "periodic"]), one_of(random, &[200, 600, 1200, 1500, 1500]));
            let (mut burst, mut aggregate, mut share) =
                (one_of(random, &[1, 1, 1, 4, 8, 20]), max_aggregate.min(12), load * weight);
            if *category == "voice" {
                (traffic, bytes, burst, aggregate, share) = ("periodic", 200, 1, 1, 0.5 * share);
            }
            let lines = f64::from(access_points) * if direction == "both" { 2.0 } else { 1.0 };
            let packet_us = |rate: f64| f64::from(8 * (bytes + 44)) / rate + 200.0 / f64::from(aggregate);
            let each = share * f64::from(links)
                / (lines * own.iter().map(|&(_, count, rate)| count * packet_us(rate)).sum::<f64>());
            packets += 1e6 * each * lines * own.iter().map(|(_, count, _)| count).sum::<f64>();
            let names: Vec<_> = own.iter().map(|(name, ..)| name).collect();
            let keys = format!(
                "client = {names:?}, direction = '{direction}', access_category = '{category}', traffic = '{traffic}', \
                 packet_bytes = {bytes}, burst_packets = {burst}"
            );
            flows.push((keys, each * f64::from(8 * bytes)));
        }
        let (group, direction) = (one_of(random, &groups).0, one_of(random, &["down", "down", "down", "up"]));
        let download = has_tcp.then(|| format!("client = '{group}', direction = '{direction}', traffic = 'tcp'"));
        Self { parameters, clients, flows, download, packets }
    }

    pub fn has_tcp(&self) -> bool {
        self.download.is_some()
    }

    pub fn flow_names(&self) -> Vec<String> {
        (0..self.flows.len() + usize::from(self.has_tcp())).map(|flow| format!("f{flow}")).collect()
    }

    /// With every rate times `growth`, and `more` among its parameters.
    pub fn sweep(&self, growth: f64, more: &str) -> String {
        let with_rates = self.flows.iter().map(|(keys, rate)| format!("{keys}, rate_mbps = {:.2e}", growth * rate));
        let flows = with_rates.chain(self.download.clone()).zip(self.flow_names());
        let flows: Vec<String> = flows.map(|(keys, name)| format!("name = '{name}', {keys}")).collect();
        let [clients, flows] =
            [&self.clients, &flows].map(|tables| tables.iter().map(String::as_str).collect::<Vec<_>>());
        cell(&format!("{}\n{more}", self.parameters.join("\n")), &clients, &flows)
    }
}
