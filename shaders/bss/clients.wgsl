// Each group's count and link in the present row. The twin of src/models/bss/reader.rs and signal.rs.

// A signal this near to a step, in dB, may be on its other side in f64.
const NEAR_STEP = 2e-4;
const LOG10_OF_2 = 0.30102999566;

struct Placed {
    count: f32,
    frame_error_prob: f32,
    link: Table,
}

var<private> placed: array<Placed, GROUPS>;

fn signal_dbm(clients: Clients) -> f32 {
    if !clients.has_distance {
        return clients.rssi_dbm;
    }
    let decades = LOG10_OF_2 * log2(clients.distance_m);
    let path_loss = row.run.loss_at_1_m + 20.0 * decades + 15.0 * max(decades - 1.0, 0.0);
    return row.run.tx_power_dbm - clients.wall_loss_db - path_loss;
}

// MCS_COUNT if the row is the CPU's.
fn mcs_of(clients: Clients) -> u32 {
    if clients.has_mcs {
        return u32(min(clients.mcs, f32(MCS_COUNT)));
    }
    let signal = signal_dbm(clients) + row.run.sensitivity_gain_db;
    // Whole decibels, as people type them, are exact.
    let is_exact = !clients.has_distance && signal == floor(signal);
    var mcs = MCS_COUNT;
    for (var candidate = 0u; candidate < MCS_COUNT; candidate++) {
        let margin = signal - table_entry(clients.sensitivities, candidate);
        is_misread |= abs(margin) < NEAR_STEP && !is_exact;
        mcs = select(mcs, candidate, margin >= 0.0);
    }
    return mcs;
}

// Returns whether the row is valid.
fn prepare() -> bool {
    var is_valid = true;
    var all_clients = 0.0;
    for (var group = 0u; group < GROUPS; group++) {
        let clients = read_Clients(row.run.groups + group * CLIENTS_WORDS);
        let mcs = mcs_of(clients);
        let link = clients.links + min(mcs, MCS_COUNT - 1u) * LINK_WORDS;
        is_valid &= mcs < MCS_COUNT && table_entry(link, 0u) >= 0.0;
        all_clients += clients.count;
        placed[group] = Placed(clients.count, clients.frame_error_prob, link);
    }
    return is_valid && all_clients * row.run.access_points <= MAX_CLIENTS;
}
