// Passes until a cell's state stands still. The twin of src/models/bss/kernel/settle.rs.
//
// src/models/bss/wgsl.rs puts the kernel's own equations, written out for one layout, at the comments in capitals. They
// read `given` and `estimate`, and write `passed`. The history is in arrays, since it would not fit a GPU's registers.

// A row ends within one dispatch, and keeps nothing.
struct State {
    unused: u32,
}

var<private> given: array<f32, INPUTS>;
var<private> scales: array<f32, VALUES>;
var<private> estimate: array<f32, VALUES>;
var<private> passed: array<f32, VALUES>;
// The last pass's, and then the differences from pass to pass, newest first.
var<private> kept_changes: array<vec4f, VALUES>;
var<private> kept_results: array<vec4f, VALUES>;

// The symmetric matrix has this diagonal, and (0, 1), (0, 2) and (1, 2) beside it.
fn least_squares(diagonal: vec3f, beside: vec3f, side: vec3f) -> vec3f {
    let factors = beside.xy / diagonal.x;
    let rest = diagonal.yz - factors * beside.xy;
    let rest_side = side.yz - factors * side.x;
    let corner = beside.z - factors.x * beside.y;
    let third = (rest_side.y - corner / rest.x * rest_side.x) / (rest.y - corner / rest.x * corner);
    let second = (rest_side.x - corner * third) / rest.x;
    return vec3f((side.x - beside.x * second - beside.y * third) / diagonal.x, second, third);
}

// The most by which the state has moved further than its change has.
var<private> amplification: f32;

// Returns true, and leaves the estimate, if it has settled.
fn take_step(passes: f32) -> bool {
    let values = VALUES + hidden_zero();
    let mixing = select(LATER_MIXING, FIRST_MIXING, passes < PATIENCE);
    var diagonal = vec3f();
    var beside = vec3f();
    var side = vec3f();
    var squares = 0.0;
    var moves = 0.0;
    var moved = 0.0;
    for (var place = 0u; place < values; place++) {
        let before = estimate[place];
        let weight = 1.0 / (before + passed[place] + scales[place]);
        let change = (passed[place] - before) * weight;
        let mixed = before + mixing * (passed[place] - before);
        var changes = vec4f(change, 0.0, 0.0, 0.0);
        var results = vec4f(mixed, 0.0, 0.0, 0.0);
        if passes > 1.5 {
            changes = vec4f(change, change - kept_changes[place].x, kept_changes[place].yz);
            results = vec4f(mixed, mixed - kept_results[place].x, kept_results[place].yz);
        }
        kept_changes[place] = changes;
        kept_results[place] = results;
        diagonal += changes.yzw * changes.yzw;
        beside += changes.yyz * changes.zww;
        side += changes.yzw * change;
        squares += change * change;
        moves += (results.y * weight) * (results.y * weight);
        moved = max(moved, abs(change));
        // This pass's value is spent, so its place keeps the weight.
        passed[place] = weight;
    }
    if moved < SETTLED && squares < 1.0 {
        return true;
    }
    if moved < NEAR {
        amplification = max(amplification, sqrt(moves / (diagonal.x + 1e-30)));
    }
    let weights = least_squares(diagonal * 1.0001 + vec3f(1e-8 * squares + 1e-30), beside, side);
    var along = mixing * squares;
    var longest = 0.0;
    for (var place = 0u; place < values; place++) {
        let relative = -dot(weights, kept_results[place].yzw) * passed[place];
        along += relative * kept_changes[place].x;
        longest = max(longest, abs(relative));
    }
    let factor = min(MAX_STEP / (longest + 1e-12), 1.0) * select(1.0, -0.3, along < 0.0);
    for (var place = 0u; place < values; place++) {
        let results = kept_results[place];
        estimate[place] = max(results.x - factor * dot(weights, results.yzw), 0.25 * results.x);
    }
    return false;
}

fn advance() -> u32 {
    if !prepare() {
        return DOUBTFUL;
    }
    {
        // START
    }
    amplification = 0.0;
    for (var passes = 0u; passes < MAX_PASSES; passes++) {
        steps++;
        // PASS
        if take_step(f32(passes)) {
            // REPORT
            return select(DOUBTFUL, SOLVED, amplification <= MAX_AMPLIFICATION);
        }
    }
    return DOUBTFUL;
}
