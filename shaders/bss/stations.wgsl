// What a station of dcf-aggregate offers. The twin of `Aggregate::arrival_rate` in src/models/dcf/aggregate/mod.rs.

fn rate_mbps() -> f32 {
    return row.run.load * row.run.data_rate_mbps / row.run.stations + row.run.arrival_rate * 1e-6 * row.run.payload_bits;
}

fn prepare() -> bool {
    return rate_mbps() < MAX_FRAME_RATE * row.run.payload_bits;
}
