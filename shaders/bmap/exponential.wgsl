// bmap-buffer with exponential service, in one dispatch. A mean service is the unit of time.

struct State {
    unused: u32,
}

fn advance() -> u32 {
    steps++;
    load_traffic(row.traffic);
    return set_measures(solve_buffer(row.buffer_size, 1.0, ones()));
}
