//! Rows for `shaders/bss/clients.wgsl`, which works out the kernel's inputs on the device.

use std::collections::HashMap;

use super::cell::Bss;
use super::kernel::figures::{FlowFigures, Report};
use super::kernel::inputs::{CellInputs, FlowInputs, GroupInputs, Inputs};
use super::model::AccessPoint;
use super::parameters::MAX_CLIENTS;
use super::signal::{SENSITIVITIES_DBM, path_loss_db, sensitivity_dbm};
use super::structure::{MAX_VARIANT_FLOWS, Structure};
use super::wgsl::{program, tolerance};
use crate::contract::{
    Column, Described, Output, OutputId, Packer, ParameterId, Points, Program, Record, Shader, Shared, Table,
    Tolerance, Variant, constants, record,
};

/// Beyond these the shader is slow to compile.
const MAX_GROUPS: usize = 8;
const MAX_PAIRS: usize = 12;
/// In the kernel's state. The hall of the benchmark has 74.
const MAX_VALUES: usize = 80;
const MCS_COUNT: usize = SENSITIVITIES_DBM.len();

record! {
    /// A group's described parameters, and what its rows share.
    struct Clients {
        count: Described,
        frame_error_prob: Described,
        mcs: Described,
        rssi_dbm: Described,
        distance_m: Described,
        wall_loss_db: Described,
        has_mcs: bool,
        has_distance: bool,
        /// The signal that each MCS needs.
        sensitivities: Table,
        /// For each MCS that is asked for: the one that is used or −1, and then the group's inputs there.
        links: Table,
    }
}

record! {
    /// What the rows of a run share.
    struct Run {
        /// The kernel's inputs, of which those that are described are passed over.
        fixed: Table,
        /// A `Clients` for each group, and a described rate and burst for each flow.
        groups: Table,
        flows: Table,
        loss_at_1_m: f64,
        access_points: Described,
        ap_buffer: Described,
        client_buffer: Described,
        tx_power_dbm: Described,
        sensitivity_gain_db: Described,
    }
}

record! {
    struct Row {
        run: Shared<Run>,
    }
}

fn words_of<T: Record>(records: &[T], packer: &mut Packer) -> Option<Table> {
    let mut words = vec![0; T::WORDS * records.len()];
    records.iter().zip(words.chunks_mut(T::WORDS)).all(|(record, words)| record.write(words)).then_some(())?;
    packer.words(&words)
}

impl AccessPoint {
    pub(super) fn fits_a_shader(&self) -> bool {
        let pairs: usize = self.ids.tables.flow_groups.iter().map(|groups| groups.iter().count()).sum();
        self.ids.groups.len() <= MAX_GROUPS && self.ids.flows.len() <= MAX_VARIANT_FLOWS && pairs <= MAX_PAIRS
    }

    /// The parameters that the device works out for each row.
    fn described(&self) -> Vec<ParameterId> {
        let ids = &self.ids;
        let cell = [ids.access_points, ids.ap_buffer, ids.client_buffer, ids.tx_power_dbm, ids.sensitivity_gain_db];
        let groups = (ids.groups.iter())
            .flat_map(|own| [own.count, own.frame_error_prob, own.mcs, own.rssi_dbm, own.distance_m, own.wall_loss_db]);
        cell.into_iter()
            .chain(groups)
            .chain(ids.flows.iter().flat_map(|own| [own.rate_mbps, own.burst_packets]))
            .collect()
    }

    /// The cell of one point with a single client, which is of `group` and at `mcs` or at the signal that it needs.
    fn probe(&self, point: &Points, group: usize, mcs: usize) -> Option<Bss> {
        let mut point = point.clone();
        let has_mcs = !point.get(self.ids.groups[group].mcs, 0).is_nan();
        let mut set = |id: ParameterId, value: f64| point.columns[id.0] = Column::Constant(value);
        for (place, ids) in self.ids.groups.iter().enumerate() {
            set(ids.count, f64::from(place == group));
            set(ids.mcs, 0.0);
            set(ids.rssi_dbm, f64::NAN);
            set(ids.distance_m, f64::NAN);
        }
        set(self.ids.access_points, 1.0);
        set(self.ids.sensitivity_gain_db, 0.0);
        let ids = &self.ids.groups[group];
        if has_mcs {
            set(ids.mcs, mcs as f64);
        } else {
            let width_mhz = self.ids.read(&point, 0).ok()?.groups[group].link.mode().width_mhz;
            point.columns[ids.rssi_dbm.0] = Column::Constant(sensitivity_dbm(mcs, width_mhz));
        }
        self.ids.read(&point, 0).ok()
    }

    /// `described` has a value for each parameter that [`Self::described`] lists.
    fn share_run(
        &self,
        point: &Points,
        described: &HashMap<ParameterId, Described>,
        packer: &mut Packer,
    ) -> Option<(Structure, Row)> {
        let (mut groups, mut any_cell) = (Vec::new(), None);
        for (place, ids) in self.ids.groups.iter().enumerate() {
            let (mut links, mut width_mhz) = (Vec::new(), 0);
            for mcs in 0..MCS_COUNT {
                let Some(cell) = self.probe(point, place, mcs) else {
                    links.extend([-1.0; 1 + GroupInputs::<f64>::LEN]);
                    continue;
                };
                let mode = cell.groups[place].link.mode();
                links.push(mode.mcs as f64);
                links.extend(cell.groups[place].inputs().list());
                (width_mhz, any_cell) = (mode.width_mhz, Some(cell));
            }
            groups.push(Clients {
                count: described[&ids.count],
                frame_error_prob: described[&ids.frame_error_prob],
                mcs: described[&ids.mcs],
                rssi_dbm: described[&ids.rssi_dbm],
                distance_m: described[&ids.distance_m],
                wall_loss_db: described[&ids.wall_loss_db],
                has_mcs: !point.get(ids.mcs, 0).is_nan(),
                has_distance: !point.get(ids.distance_m, 0).is_nan(),
                sensitivities: packer
                    .table(&std::array::from_fn::<_, MCS_COUNT, _>(|mcs| sensitivity_dbm(mcs, width_mhz)))?,
                links: packer.table(&links)?,
            });
        }
        let (cell, mut fixed, ids) = (any_cell?, Vec::new(), &self.ids);
        cell.list_inputs(&mut fixed);
        let flows: Vec<Described> =
            ids.flows.iter().flat_map(|own| [own.rate_mbps, own.burst_packets]).map(|id| described[&id]).collect();
        let run = Run {
            fixed: packer.table(&fixed)?,
            groups: words_of(&groups, packer)?,
            flows: words_of(&flows, packer)?,
            loss_at_1_m: path_loss_db(1.0, cell.groups[0].link.mode().band.ghz()),
            access_points: described[&ids.access_points],
            ap_buffer: described[&ids.ap_buffer],
            client_buffer: described[&ids.client_buffer],
            tx_power_dbm: described[&ids.tx_power_dbm],
            sensitivity_gain_db: described[&ids.sensitivity_gain_db],
        };
        Some((Structure::of(&cell), Row { run: packer.share(&run)? }))
    }

    /// The WGSL of each of the kernel's inputs.
    fn input_expressions(&self) -> Vec<String> {
        let (groups, flows) = (self.ids.groups.len(), self.ids.flows.len());
        let places: Vec<usize> = (0..Inputs::<f64>::count(groups, flows)).collect();
        let mut inputs: Vec<String> =
            places.iter().map(|place| format!("table_entry(row.run.fixed, {place}u)")).collect();
        let places = Inputs { values: &places, groups };
        let CellInputs { access_points, ap_buffer, client_buffer, .. } = places.cell();
        inputs[access_points] = "row.run.access_points".into();
        inputs[ap_buffer] = "row.run.ap_buffer".into();
        inputs[client_buffer] = "row.run.client_buffer".into();
        for group in 0..groups {
            let own = places.group(group);
            for (field, place) in own.list().into_iter().enumerate() {
                inputs[place] = format!("table_entry(placed[{group}].link, {}u)", field + 1);
            }
            inputs[own.count] = format!("placed[{group}].count");
            inputs[own.frame_error_prob] = format!("placed[{group}].frame_error_prob");
        }
        for flow in 0..flows {
            let FlowInputs { rate_mbps, burst_packets, .. } = places.flow(flow);
            inputs[rate_mbps] = format!("expand(inputs[row.run.flows + {}u])", 2 * flow);
            inputs[burst_packets] = format!("expand(inputs[row.run.flows + {}u])", 2 * flow + 1);
        }
        inputs
    }
}

impl Shader for AccessPoint {
    fn pack(&self, points: &Points, packer: &mut Packer) {
        let mut free = self.described();
        let described: Option<HashMap<_, _>> =
            free.iter().map(|&id| Some((id, packer.describe(points, id)?))).collect();
        let Some(described) = described else { return };
        // A blank says how a client is placed, or that a flow has no rate, and the device cannot see one.
        free.retain(
            |id| !matches!(&points.columns[id.0], Column::Varying(values) if values.iter().any(|value| value.is_nan())),
        );
        let varying =
            (0..points.columns.len()).map(ParameterId).filter(|&id| !points.is_constant(id) && !free.contains(&id));
        let shared: Vec<ParameterId> = varying.collect();
        let errors = self.ids.groups.iter().map(|group| group.frame_error_prob);
        let may_have_errors = errors.into_iter().any(|id| !points.is_constant(id));
        let mut known = HashMap::new();
        for run in points.runs(&free) {
            let key: Vec<u64> = shared.iter().map(|&id| points.get(id, run.start).to_bits()).collect();
            let found = known.entry(key).or_insert_with(|| {
                let (mut structure, row) = self.share_run(&points.take(&[run.start]), &described, packer)?;
                structure.features.has_errors |= may_have_errors;
                let layout = structure.layout(self.ids.groups.len(), self.ids.tables.flow_groups.iter().copied());
                (layout.state_len() <= MAX_VALUES).then(|| (structure.variant(), row))
            });
            if let Some((variant, row)) = found {
                packer.push_rows(*variant, run, row);
            }
        }
    }

    fn program(&self, variant: Variant) -> Program {
        let (groups, flows) = (self.ids.groups.len(), self.ids.flows.len());
        let layout =
            Structure::from_variant(variant, flows).layout(groups, self.ids.tables.flow_groups.iter().copied());
        let mut source =
            constants!(GROUPS = groups, MAX_CLIENTS = MAX_CLIENTS as f64, MCS_COUNT, CLIENTS_WORDS = Clients::WORDS);
        source += &constants!(LINK_WORDS = 1 + GroupInputs::<f64>::LEN);
        // `Row` has brought `expand` already.
        let mut records = String::from("fn expand(");
        Clients::declare(&mut records);
        source = source + records.trim_start_matches("fn expand(") + include_str!("../../../shaders/bss/clients.wgsl");
        program::<Row>(&layout, Report::Flows, &source, self.input_expressions(), |figures| {
            let mut values = figures.to_vec();
            for start in (0..flows).map(Report::of_flow) {
                let names: Vec<&str> = figures[start..].iter().map(String::as_str).collect();
                for value in &mut values[start + 1..start + FlowFigures::<f64>::LEN] {
                    *value = format!("select({value}, NO_VALUE, {} == 0.0)", FlowFigures::read(&names).delay_s);
                }
            }
            values.extend((0..groups).map(|group| format!("table_entry(placed[{group}].link, 0u)")));
            format!("out = Outputs({});", values.join(", "))
        })
    }

    fn cpu_microseconds(&self, _: &Points, _: usize) -> f64 {
        self.ids.tables.flow_groups.iter().map(|groups| 2.0 * groups.iter().count() as f64).sum()
    }

    fn searchable(&self) -> Vec<ParameterId> {
        // A search over the MCS meets values that are invalid, which only the host can step over.
        self.described().into_iter().filter(|&id| self.ids.groups.iter().all(|group| group.mcs != id)).collect()
    }

    fn outputs(&self) -> Vec<OutputId> {
        self.figures.iter().copied().chain(self.columns.groups.iter().map(|group| group.mcs)).collect()
    }

    fn tolerance(&self, output: &Output) -> Tolerance {
        tolerance(output)
    }

    fn outputs_for_cautions(&self) -> Vec<OutputId> {
        self.cautions.columns(&self.columns)
    }

    #[cfg(test)]
    fn sample_variants(&self) -> Vec<Variant> {
        use super::cell::{Direction, Traffic};
        use super::kernel::layout::Features;
        use crate::models::dcf::radio::{AccessCategory, Role};
        let plain = Features { is_fair: false, has_ofdma: false, has_errors: false, links: 1, retry_limit: Some(6) };
        let all = Features { is_fair: true, has_ofdma: true, has_errors: true, links: 2, retry_limit: None };
        let cases = [
            (plain, Direction::Down, AccessCategory::BestEffort, Traffic::Tcp),
            (all, Direction::Both, AccessCategory::Video, Traffic::Periodic),
        ];
        let structure = |(features, direction, category, traffic)| Structure {
            features,
            ap_role: Role::AccessPoint,
            flows: vec![(direction, category, traffic)],
        };
        cases.map(|case| structure(case).variant()).to_vec()
    }
}
