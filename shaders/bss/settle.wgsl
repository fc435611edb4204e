// Passes until a cell's state stands still. The twin of src/models/bss/kernel/settle.rs.
//
// src/models/bss/wgsl.rs puts the kernel's own equations, written out for one layout, at the comments in capitals. They
// read `estimate` and write `passed`. The history is in arrays, since it would not fit a GPU's registers.

// A row ends within one dispatch, and keeps nothing.
struct State {
    unused: u32,
}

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

fn take_step(passes: f32) {
    let values = VALUES + hidden_zero();
    let counts = select(1.0, 0.0, passes < 1.5);
    let mixing = select(LATER_MIXING, FIRST_MIXING, passes < PATIENCE);
    var diagonal = vec3f();
    var beside = vec3f();
    var side = vec3f();
    var squares = 0.0;
    for (var place = 0u; place < values; place++) {
        let before = estimate[place];
        let total = before + passed[place] + scales[place];
        let change = (passed[place] - before) / total;
        let mixed = before + mixing * (passed[place] - before);
        let changes = vec4f(change, counts * (change - kept_changes[place].x), kept_changes[place].yz);
        kept_changes[place] = changes;
        kept_results[place] = vec4f(mixed, counts * (mixed - kept_results[place].x), kept_results[place].yz);
        diagonal += changes.yzw * changes.yzw;
        beside += changes.yyz * changes.zww;
        side += changes.yzw * change;
        squares += change * change;
        estimate[place] = total;
    }
    let weights = least_squares(diagonal * 1.001 + vec3f(1e-8 * squares + 1e-30), beside, side);
    var along = mixing * squares;
    var longest = 0.0;
    for (var place = 0u; place < values; place++) {
        passed[place] = -dot(weights, kept_results[place].yzw);
        let relative = passed[place] / estimate[place];
        along += relative * kept_changes[place].x;
        longest = max(longest, abs(relative));
    }
    let factor = min(MAX_STEP / (longest + 1e-12), 1.0) * select(1.0, -0.3, along < 0.0);
    for (var place = 0u; place < values; place++) {
        estimate[place] = max(kept_results[place].x + factor * passed[place], 0.5 * kept_results[place].x);
    }
}

fn advance() -> u32 {
    if !prepare() {
        return DOUBTFUL;
    }
    // START
    for (var passes = 0u; passes < MAX_PASSES; passes++) {
        steps++;
        // PASS
        if moved < SETTLED {
            // REPORT
            return SOLVED;
        }
        // KEEP
        take_step(f32(passes));
    }
    return DOUBTFUL;
}
