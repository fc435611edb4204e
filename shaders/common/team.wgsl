// A workgroup for each row, for kernels whose arrays outgrow private memory.
//
// All LANES invocations run `advance` with the same `row` and `state`. They keep their arrays in `var<workgroup>`, and
// share out the loops over them by `lane`. Whatever steers a loop or a branch around a barrier must be the same in
// every lane, as the results of the functions here are. Lane 0's `state`, `out` and marker are the ones kept.

struct Kept {
    state: State,
}

var<private> lane: u32;
var<workgroup> from_lanes: array<vec4f, LANES>;
// One lane reads these, so that compilers know them to be the same in all.
var<workgroup> team_progress: u32;
var<workgroup> team_state: State;
var<workgroup> lanes_cut_short: atomic<u32>;

// Four sums over the lanes at once. It is a barrier too.
fn sum_over_lanes(own: vec4f) -> vec4f {
    from_lanes[lane] = own;
    for (var half = LANES / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if lane < half {
            from_lanes[lane] += from_lanes[lane + half];
        }
    }
    return workgroupUniformLoad(&from_lanes[0]);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) index: u32) {
    let slot = group.x;
    lane = index;
    if lane == 0u {
        team_progress = progress_of(slot);
        team_state = state_of(slot, team_progress);
    }
    let progress = workgroupUniformLoad(&team_progress);
    if is_over(progress) {
        return;
    }
    resume(slot, progress);
    state = team_state;
    let marker = advance();
    if !loops_still_run() {
        atomicAdd(&lanes_cut_short, 1u);
    }
    workgroupBarrier();
    if lane == 0u {
        report(slot, select(DOUBTFUL, marker, atomicLoad(&lanes_cut_short) == 0u));
    }
}
