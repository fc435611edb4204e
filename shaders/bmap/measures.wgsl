// The outputs of bmap-buffer. The twin of `Occupancy::measures` in src/models/bmap/buffer/levels.rs.

fn set_measures(queue: Occupancy) -> u32 {
    out.empty_prob = min(queue.empty, 1.0);
    out.full_prob = min(queue.full, 1.0);
    out.blocking_prob = min(queue.refused / row.utilisation, 1.0);
    out.queue_length = min(queue.waiting + queue.busy, f32(row.buffer_size));
    out.wait_s = queue.waiting / queue.busy * row.service_time;
    out.delay_s = out.wait_s + row.service_time;
    return select(DOUBTFUL, SOLVED, fastest_events() < MAX_EVENTS_IN_SERVICE);
}
