//! From a row's values to its [`Bss`], or to the rule that they break.

use super::cell::{Bss, Flow, Group, TCP_HEADER_BYTES, Traffic};
use super::exchange::subframe_bytes;
use super::parameters::{BssParameters, FlowParameters, GroupParameters, MAX_CLIENTS};
use super::signal::{fastest_link, path_loss_db, sensitivity_dbm};
use crate::contract::{Choice, ParameterId, Points};
use crate::models::dcf::airtime::{Amendment, Band, Forbidden, Mode, WIDTHS_MHZ};
use crate::models::dcf::objection::{Objection, check_first_point};
use crate::models::network::sections::own_name;
use crate::models::traffic::TrafficParameters;

/// The LLC header, which a frame carries before its IP packet.
const LLC_BYTES: u32 = 8;

impl BssParameters {
    pub fn read(&self, points: &Points, row: usize) -> Result<Bss, Objection> {
        self.read_with(points, row, &[])
    }

    /// Each group that all the rows share but for its count. Working out a link takes longer than the rest of a row.
    pub fn shared_groups(&self, points: &Points) -> Vec<Option<Group>> {
        let shared = |(place, ids): (usize, &GroupParameters)| {
            let others = [self.block_ack_window, self.max_aggregate, ids.frame_error_prob];
            self.of_link(ids).into_iter().chain(others).all(|id| points.is_constant(id)).then_some(())?;
            self.group(place, self.cell_mode(points, 0).ok()?, points, 0).ok().filter(|group| group.is_in_range)
        };
        self.groups.iter().enumerate().map(shared).collect()
    }

    pub fn read_with(&self, points: &Points, row: usize, shared: &[Option<Group>]) -> Result<Bss, Objection> {
        let mode = self.cell_mode(points, row)?;
        let whole = |id| points.whole(id, row);
        let groups = (0..self.groups.len()).map(|place| match shared.get(place) {
            Some(&Some(group)) => Ok(Group { count: whole(self.groups[place].count), ..group }),
            _ => self.group(place, mode, points, row),
        });
        let flows = (0..self.flows.len()).map(|place| self.flow(place, points, row));
        let cell = Bss {
            access_points: whole(self.access_points),
            scheduler: points.choice(self.scheduler, row),
            ap_role: points.choice(self.ap_role, row),
            ap_buffer: whole(self.ap_buffer),
            client_buffer: whole(self.client_buffer),
            ofdma_users: whole(self.ofdma_users),
            links: whole(self.links),
            width_mhz: mode.width_mhz,
            sifs_ns: (1000.0 * mode.band.sifs_us()) as u64,
            retry_limit: Some(points.get(self.retry_limit, row))
                .filter(|limit| limit.is_finite())
                .map(|limit| limit as u32),
            tcp_window_bytes: points.get(self.tcp_window_bytes, row),
            groups: groups.collect::<Result<_, _>>()?,
            flows: flows.collect::<Result<_, _>>()?,
        };
        self.check_clients(points, row)?;
        self.check_packets(&cell)?;
        Ok(cell)
    }

    /// Refuses a sweep whose every point breaks the same rule, or that gives a value which no point would use.
    pub fn check_sweep(&self, first: &Points) -> Result<(), String> {
        check_first_point(self.cell_mode(first, 0), first)?;
        check_first_point(self.check_clients(first, 0), first)?;
        for (place, (group, name)) in self.groups.iter().zip(&self.tables.group_names).enumerate() {
            if let Ok(mode) = self.cell_mode(first, 0) {
                check_first_point(self.group(place, mode, first, 0), first)?;
            }
            let has_no_distance = first.is_constant(group.distance_m) && first.get(group.distance_m, 0).is_nan();
            if has_no_distance && !(first.is_constant(group.wall_loss_db) && first.get(group.wall_loss_db, 0) == 0.0) {
                return Err(format!("the client `{name}` has a `wall_loss_db`, which counts only with a `distance_m`"));
            }
        }
        for (place, (ids, name)) in self.flows.iter().zip(&self.tables.flow_names).enumerate() {
            check_first_point(self.flow(place, first, 0), first)?;
            let has_rate = !(first.is_constant(ids.rate_mbps) && first.get(ids.rate_mbps, 0).is_nan());
            let has_bursts = !(first.is_constant(ids.burst_packets) && first.get(ids.burst_packets, 0) == 1.0);
            match ids.traffic(first, 0) {
                _ if !first.is_constant(ids.traffic) => {}
                Traffic::Tcp if has_rate || has_bursts => {
                    return Err(format!(
                        "the flow `{name}` is `tcp`, which sends all it can: it takes no `rate_mbps` or `burst_packets`"
                    ));
                }
                Traffic::Named if has_bursts => {
                    return Err(format!("the flow `{name}` has the batches of its `traffic`, and no `burst_packets`"));
                }
                _ => {}
            }
        }
        check_first_point(self.read(first, 0), first)
    }

    /// The access point's own mode, at MCS 0 and one stream.
    fn cell_mode(&self, points: &Points, row: usize) -> Result<Mode, Objection> {
        let whole = |id| points.whole(id, row);
        let amendment = points.choice(self.phy, row);
        let (width_mhz, guard_ns) = (whole(self.width_mhz), whole(self.guard_ns));
        let band = Band::of_ghz(points.get(self.band_ghz, row));
        let band = band.ok_or_else(|| Objection::new("`band_ghz` must be 2.4, 5 or 6", &[self.band_ghz]))?;
        let mode = Mode { amendment, mcs: 0, streams: 1, band, width_mhz, guard_ns };
        mode.link().map_err(|forbidden| Objection::new(forbidden.to_string(), &self.of_mode()))?;
        let (phy, widest) = (amendment.name(), amendment.block_ack_window() as usize);
        let objection = |reason: String, id| Err(Objection::new(reason, &[self.phy.id, id]));
        if whole(self.ofdma_users) > 1 && amendment < Amendment::Ax {
            objection(format!("{phy} has no OFDMA: `ofdma_users` above 1 needs 80211ax or 80211be"), self.ofdma_users)
        } else if whole(self.links) > 1 && amendment < Amendment::Be {
            objection(format!("{phy} has one link: `links` above 1 needs 80211be"), self.links)
        } else if whole(self.block_ack_window) > widest {
            objection(format!("{phy} has a `block_ack_window` of at most {widest}"), self.block_ack_window)
        } else {
            Ok(mode)
        }
    }

    fn of_mode(&self) -> [ParameterId; 4] {
        [self.phy.id, self.width_mhz, self.guard_ns, self.band_ghz]
    }

    /// All that a group's link depends on.
    fn of_link(&self, group: &GroupParameters) -> Vec<ParameterId> {
        let own = [group.phy.id, group.streams, group.mcs, group.rssi_dbm, group.distance_m, group.wall_loss_db];
        [&self.of_mode()[..], &own, &[self.tx_power_dbm, self.sensitivity_gain_db]].concat()
    }

    fn group(&self, place: usize, cell: Mode, points: &Points, row: usize) -> Result<Group, Objection> {
        let (ids, name) = (&self.groups[place], &self.tables.group_names[place]);
        let (get, whole) = (|id| points.get(id, row), |id| points.whole(id, row));
        let amendment = points.choice(ids.phy, row).min(cell.amendment);
        let table = amendment.table();
        let mode = Mode {
            amendment,
            mcs: whole(ids.mcs),
            streams: whole(ids.streams),
            width_mhz: cell.width_mhz.min(WIDTHS_MHZ[table.subcarriers.len() - 1]),
            guard_ns: table
                .guards
                .iter()
                .map(|guard| guard.ns)
                .min_by_key(|ns| ns.abs_diff(cell.guard_ns))
                .unwrap_or(0),
            ..cell
        };
        let forbidden = |rule: Forbidden| Objection::new(format!("the client `{name}`: {rule}"), &self.of_link(ids));
        let signal_dbm = match get(ids.distance_m) {
            distance if distance.is_nan() => get(ids.rssi_dbm),
            distance => get(self.tx_power_dbm) - get(ids.wall_loss_db) - path_loss_db(distance, cell.band.ghz()),
        };
        let link = match signal_dbm.is_nan() {
            true => mode.link().map(Some),
            false => fastest_link(mode, signal_dbm + get(self.sensitivity_gain_db)),
        };
        let link = link.map_err(forbidden)?;
        if link.is_none() && whole(ids.count) > 0 {
            let least = sensitivity_dbm(0, mode.width_mhz) - get(self.sensitivity_gain_db);
            let reason = format!(
                "the client `{name}` is out of range: its signal is under the {least} dBm that MCS 0 needs at {} MHz",
                mode.width_mhz
            );
            return Err(Objection::new(reason, &[&self.of_link(ids)[..], &[ids.count]].concat()));
        }
        let block_ack_window = table.block_ack_window.min(whole(self.block_ack_window) as u32);
        Ok(Group {
            count: whole(ids.count),
            link: link.map_or_else(|| Mode { mcs: 0, ..mode }.link(), Ok).map_err(forbidden)?,
            is_in_range: link.is_some(),
            frame_error_prob: get(ids.frame_error_prob),
            block_ack_window,
            max_aggregate: block_ack_window.min(get(self.max_aggregate) as u32),
            is_older: amendment < cell.amendment,
        })
    }

    fn flow(&self, place: usize, points: &Points, row: usize) -> Result<Flow, Objection> {
        let (ids, name) = (&self.flows[place], &self.tables.flow_names[place]);
        let (traffic, rate_mbps) = (ids.traffic(points, row), points.get(ids.rate_mbps, row));
        let packet_bytes = points.whole(ids.packet_bytes, row) as u32;
        let has_own_rate = |named: &_| TrafficParameters::rate_or_own(named, points, row, f64::NAN).is_finite();
        if traffic == Traffic::Tcp && packet_bytes <= TCP_HEADER_BYTES {
            let reason = format!("the flow `{name}` is `tcp`, so its `packet_bytes` must be above {TCP_HEADER_BYTES}");
            return Err(Objection::new(reason, &[ids.traffic, ids.packet_bytes]));
        } else if traffic != Traffic::Tcp && rate_mbps.is_nan() && !ids.named.as_ref().is_some_and(has_own_rate) {
            let reason = format!("the flow `{name}` needs a `rate_mbps` (`{}_rate_mbps`)", own_name(name));
            return Err(Objection::new(reason, &[ids.traffic, ids.rate_mbps]));
        }
        let takes_bursts = matches!(traffic, Traffic::Poisson | Traffic::Periodic);
        Ok(Flow {
            groups: self.tables.flow_groups[place],
            direction: points.choice(ids.direction, row),
            access_category: points.choice(ids.access_category, row),
            traffic,
            rate_mbps: if traffic == Traffic::Tcp { f64::NAN } else { rate_mbps },
            packet_bytes,
            burst_packets: if takes_bursts { points.whole(ids.burst_packets, row) as u32 } else { 1 },
        })
    }

    fn check_clients(&self, points: &Points, row: usize) -> Result<(), Objection> {
        let counts = || self.groups.iter().map(|group| group.count);
        let at_each: usize = counts().map(|count| points.whole(count, row)).sum();
        if at_each * points.whole(self.access_points, row) <= MAX_CLIENTS {
            return Ok(());
        }
        let reason =
            format!("there are more than the limit of {MAX_CLIENTS} clients, over all groups and access points");
        Err(Objection::new(reason, &counts().chain([self.access_points]).collect::<Vec<_>>()))
    }

    /// Each flow's packet must fit a frame and a transmission of each client that has it.
    fn check_packets(&self, cell: &Bss) -> Result<(), Objection> {
        for (place, flow) in cell.flows.iter().enumerate() {
            for group in flow.groups.iter().filter(|&group| cell.groups[group].count > 0) {
                let own = &cell.groups[group];
                let is_frame = own.link.takes_frame(f64::from(8 * (flow.packet_bytes + LLC_BYTES)));
                if !is_frame || subframe_bytes(flow.packet_bytes) > own.bytes_within(u64::MAX) {
                    let (flow, name) = (&self.tables.flow_names[place], &self.tables.group_names[group]);
                    let reason = format!(
                        "the `packet_bytes` of the flow `{flow}` do not fit one frame and transmission of the client \
                         `{name}`"
                    );
                    let ids = &self.groups[group];
                    let between = [&self.of_link(ids)[..], &[ids.count, self.flows[place].packet_bytes]].concat();
                    return Err(Objection::new(reason, &between));
                }
            }
        }
        Ok(())
    }
}

impl FlowParameters {
    pub(super) fn traffic(&self, points: &Points, row: usize) -> Traffic {
        let value = points.get(self.traffic, row);
        let kinds = self.plain_traffic.iter().zip([Traffic::Poisson, Traffic::Periodic, Traffic::Tcp]);
        kinds.into_iter().find(|(plain, _)| **plain == value).map_or(Traffic::Named, |(_, kind)| kind)
    }
}
