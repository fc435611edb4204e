// What the channel looks like to a station of each class. The twin of src/models/dcf/classes/medium.rs.

fn station_of(kind: u32) -> Station {
    return read_Station(row.stations + kind * STATION_WORDS);
}

// What the stations other than one of the class `own` do. It sets the time of a collision in `cell`, which is that class's.
fn contend_with_classes(own: u32, intensities: vec4f) -> Contention {
    // Over the classes so far. A later class that sends sets both times anew. That of a collision with the station is
    // multiplied by its chance.
    var silent = 1.0;
    var sending = 0.0;
    var busy_slot = 0.0;
    var collision_time = 0.0;
    for (var rank = 0u; rank < CLASSES; rank++) {
        let kind = (row.run.by_collision >> (2u * rank)) & 3u;
        let theirs = station_of(kind).run.cell;
        let count = theirs.stations - f32(kind == own);
        let first = decay(min(count, 1.0) * intensities[kind]);
        let rest = decay(max(count - 1.0, 0.0) * intensities[kind]);
        let none = first.left * rest.left;
        let some = first.gone * rest.left + rest.gone;
        let one = count * first.gone * rest.left;
        let several = one * sending + max(some - one, 0.0);
        busy_slot = none * busy_slot + one * silent * theirs.success + several * theirs.collision;
        collision_time = none * collision_time + some * max(theirs.collision, cell.collision);
        sending = none * sending + some;
        silent *= none;
    }
    if sending > 1e-25 {
        cell.collision = collision_time * reciprocal(sending);
    }
    return view_with(sending, max(silent, 0.1 * MAX_CROWDED), busy_slot);
}
