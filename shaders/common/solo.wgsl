// One invocation for each row.

struct Kept {
    state: State,
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let slot = id.x;
    if slot >= window.rows || is_over(progress_of(slot)) {
        return;
    }
    resume(slot, progress_of(slot));
    state = state_of(slot, progress_of(slot));
    let marker = advance();
    report(slot, select(DOUBTFUL, marker, loops_still_run()));
}
