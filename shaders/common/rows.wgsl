// The frame around every kernel: one invocation for each row.
//
// The host declares INPUTS and OUTPUTS. A kernel declares `struct State`, which starts as zeros and lasts from
// one dispatch to the next, and `fn advance() -> u32`, which does a bounded amount of work on `row` and returns
// a marker. Before it returns SOLVED it sets all its outputs. It adds to `steps` as it goes.

const PENDING = 0u;
const SOLVED = 1u;
// The row is handed back to the CPU.
const DOUBTFUL = 2u;
const MARKER_BITS = 8u;

struct Job {
    rows: u32,
    // The compiler cannot know these, so it must run the canary's loop.
    canary_rounds: u32,
    canary_result: u32,
}

@group(0) @binding(0) var<uniform> job: Job;
@group(0) @binding(1) var<storage, read> inputs: array<f32>;
@group(0) @binding(2) var<storage, read_write> states: array<State>;
// Column by column: the markers with the steps above them, and then each output.
@group(0) @binding(3) var<storage, read_write> outputs: array<u32>;

var<private> row: u32;
// The row's evaluations so far, which show how evenly a workgroup is loaded.
var<private> steps: u32;

fn input(index: u32) -> f32 {
    return inputs[row * INPUTS + index];
}

fn set_output(index: u32, value: f32) {
    outputs[(index + 1u) * job.rows + row] = bitcast<u32>(value);
}

// A driver that has run out of loop iterations ends every later loop after one round, without a word.
fn loops_still_run() -> bool {
    var hash = 0u;
    for (var i = 0u; i < job.canary_rounds; i++) {
        hash = hash * 31u + 7u;
    }
    return hash == job.canary_result;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    row = id.x;
    if row >= job.rows || outputs[row] % (1u << MARKER_BITS) != PENDING {
        return;
    }
    steps = outputs[row] >> MARKER_BITS;
    let marker = advance();
    outputs[row] = select(DOUBTFUL, marker, loops_still_run()) | (steps << MARKER_BITS);
}
