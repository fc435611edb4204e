// What the channel looks like to one station. The twin of src/models/dcf/contention.rs.

// Below this chance of a success, f32 has neither the digits nor the range for the service time.
const MAX_CROWDED = 1e-12;

struct Contention {
    collision_prob: f32,
    clear_prob: f32,
    lost_prob: f32,
    failure_prob: f32,
    success_prob: f32,
    mean_slot: f32,
    busy_slot: f32,
}

fn view(collision_prob: f32, clear_prob: f32, one_sends: f32) -> Contention {
    let busy = one_sends * cell.success + max(collision_prob - one_sends, 0.0) * cell.collision;
    return view_with(collision_prob, clear_prob, busy);
}

// `busy` is the part of the mean slot that other stations fill.
fn view_with(collision_prob: f32, clear_prob: f32, busy: f32) -> Contention {
    let lost_prob = clear_prob * cell.error_prob;
    let success_prob = clear_prob * cell.intact_prob;
    let failure_prob = collision_prob + lost_prob;
    let mean_slot = clear_prob * cell.slot + busy;
    return Contention(collision_prob, clear_prob, lost_prob, failure_prob, success_prob, mean_slot, busy);
}

fn contend(intensity: f32) -> Contention {
    if cell.stations < 2.0 {
        return view(0.0, 1.0, 0.0);
    }
    let one = decay(intensity);
    let rest = decay((cell.stations - 2.0) * intensity);
    // The floor keeps a scan finite where it passes through crowded states. No root is accepted there.
    let clear_prob = max(rest.left * one.left, 0.1 * MAX_CROWDED);
    return view(rest.left * one.gone + rest.gone, clear_prob, (cell.stations - 1.0) * one.gone * rest.left);
}

// The shares of failures that collide, and that are lost to errors.
fn failure_shares(contention: Contention) -> vec2f {
    if contention.lost_prob == 0.0 {
        return vec2(1.0, 0.0);
    }
    return vec2(contention.collision_prob, contention.lost_prob) / contention.failure_prob;
}

fn attempt_time(contention: Contention) -> f32 {
    return contention.collision_prob * cell.collision + contention.clear_prob * cell.success;
}
