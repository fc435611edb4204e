// The frame around every kernel. solo.wgsl, team.wgsl or search.wgsl calls it, and src/gpu/frame.rs declares what it lacks.
//
// A kernel declares `struct State` and `fn advance() -> u32`, which does a bounded amount of work. It has:
//   row     its inputs, as the model's record names them
//   state   zeros at first, and then what the last dispatch left
//   out     its outputs, by the names of their columns; NO_VALUE is a null, and `wants_NAME()` tells which are read
//   steps   to add its evaluations to, which show how evenly a workgroup is loaded
// It returns PENDING to go on in the next dispatch, SOLVED once `out` is set, or DOUBTFUL to leave the row to the CPU.
// ROUGH leaves it to the CPU too, but says that `out` is right for inputs within rounding of the row's.

// The device is a processor, with a driver such as lavapipe.
override IS_SOFTWARE = false;

// Where a table starts.
alias Table = u32;

@group(0) @binding(0) var<uniform> window: Window;
@group(0) @binding(1) var<storage, read> inputs: array<u32>;
// One for each row of the window.
@group(0) @binding(2) var<storage, read_write> kept: array<Kept>;
// Column by column: the markers with the steps above them, and then each output that is wanted.
@group(0) @binding(3) var<storage, read_write> outputs: array<u32>;

var<private> state: State;
var<private> out: Outputs;
var<private> steps: u32;
// For expand.wgsl: the row's place in its batch, a search's trial value, and whether the host may have another value.
var<private> batch_row: u32;
var<private> searched_value: f32;
var<private> is_misread: bool;

fn table_entry(table: Table, index: u32) -> f32 {
    return bitcast<f32>(inputs[table + index]);
}

// A driver that has run out of loop iterations ends every later loop after one round, without a word.
fn loops_still_run() -> bool {
    var hash = 0u;
    for (var i = 0u; i < window.canary_rounds; i++) {
        hash = hash * CANARY_FACTOR + 1u;
    }
    return hash == window.canary_result;
}

// `slot` is the row's place in the window.
fn progress_of(slot: u32) -> u32 {
    return outputs[window.first_row + slot];
}

fn is_over(progress: u32) -> bool {
    return progress % (1u << MARKER_BITS) >= SOLVED;
}

fn state_of(slot: u32, progress: u32) -> State {
    if progress == 0u {
        return State();
    }
    return kept[slot].state;
}

fn resume(slot: u32, progress: u32) {
    // The last record whose rows start at or before this one.
    let job_row = window.first_row + slot;
    let size = STRETCH_WORDS + ROW_WORDS;
    var record = 0u;
    for (var leap = 1u << firstLeadingBit(window.record_count); leap > 0u; leap /= 2u) {
        let further = min(record + leap, window.record_count - 1u);
        record = select(record, further, inputs[window.records + further * size] <= job_row);
    }
    let place = window.records + record * size;
    batch_row = inputs[place + 1u] + job_row - inputs[place];
    load_row(place + STRETCH_WORDS);
    steps = progress >> MARKER_BITS;
}

fn store_column(slot: u32, column: u32, value: f32) {
    outputs[column * window.job_rows + window.first_row + slot] = bitcast<u32>(value);
}

// Returns whether the value is finite.
fn store_output(slot: u32, output: u32, value: f32) -> bool {
    if is_wanted(output) {
        store_column(slot, column_of(output), value);
    }
    return (bitcast<u32>(value) & 0x7f800000u) != 0x7f800000u;
}

fn is_wanted(output: u32) -> bool {
    return ((window.wanted[output / 32u] >> (output % 32u)) & 1u) == 1u;
}

// After the markers, and the wanted outputs before it.
fn column_of(output: u32) -> u32 {
    let words = vec4u(0u, 1u, 2u, 3u);
    let own_word = select(vec4u(0u), vec4u((1u << (output % 32u)) - 1u), words == vec4u(output / 32u));
    let before = select(own_word, vec4u(0xffffffffu), words < vec4u(output / 32u));
    return 1u + dot(countOneBits(window.wanted & before), vec4u(1u));
}

fn suspend(slot: u32, marker: u32) {
    if marker == PENDING {
        kept[slot].state = state;
    }
    outputs[window.first_row + slot] = select(marker, DOUBTFUL, is_misread) | (steps << MARKER_BITS);
}

// Ends a dispatch of a row that is solved once.
fn report(slot: u32, marker: u32) {
    var checked = marker;
    if marker == SOLVED {
        checked = select(DOUBTFUL, SOLVED, store_outputs(slot));
    }
    suspend(slot, checked);
}
