// Passes until a cell's state stands still. The twin of src/models/bss/kernel/settle.rs.
//
// src/models/bss/wgsl puts the kernel's own equations, written out for one layout, at the comments in capitals. A pass
// goes from `estimate` to `passed`, and a report from the last pass to `figures`.

// As on the CPU, a row needs f64 if its figures drift in its last passes. Passes cost a device less than a row costs the
// host, so it takes at least so many of those, and can judge more finely.
const NEARLY = 1e-5;
const LAST_PASSES = 12u;
const RELATIVE_DRIFT = 4e-3;
const ABSOLUTE_DRIFT = 2e-5;

// A row ends within one dispatch, and keeps nothing.
struct State {
    unused: u32,
}

var<private> memory: array<f32, WORDS>;
var<private> scales: array<f32, VALUES>;
var<private> estimate: array<f32, VALUES>;
var<private> passed: array<f32, VALUES>;
var<private> figures: array<f32, FIGURES>;
var<private> early_figures: array<f32, FIGURES>;
// The last pass's, and then the differences from pass to pass, newest first.
var<private> kept_changes: array<vec4f, VALUES>;
var<private> kept_results: array<vec4f, VALUES>;

// No compiler can tell which word this overwrites, so none keeps `memory` in registers across it. A processor gains
// nothing by that, and lavapipe would take many minutes to compile it.
fn end_stage() {
    if !IS_SOFTWARE {
        memory[WORDS - 1u - hidden_zero()] = 0.0;
    }
}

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

// Moves the estimate on, and returns the distance that the pass went.
fn take_step(passes: f32) -> f32 {
    let values = VALUES + hidden_zero();
    let mixing = select(LATER_MIXING, FIRST_MIXING, passes < PATIENCE);
    var diagonal = vec3f();
    var beside = vec3f();
    var side = vec3f();
    var along = vec3f();
    var squares = 0.0;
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
        along += results.yzw * (change * weight);
        moved = max(moved, abs(change));
    }
    let weights = least_squares(diagonal * 1.0001 + vec3f(1e-8 * squares + 1e-30), beside, side);
    let factor = select(1.0, TURNED, mixing * squares < dot(weights, along));
    for (var place = 0u; place < values; place++) {
        let results = kept_results[place];
        let most = MAX_STEP * (2.0 * results.x + scales[place]);
        estimate[place] = max(results.x - clamp(factor * dot(weights, results.yzw), -most, most), 0.25 * results.x);
    }
    return select(1.0, moved, squares < 1.0);
}

// Returns whether the figures are near those of the last call.
fn hold_figures() -> bool {
    var are_near = true;
    for (var place = 0u; place < FIGURES + hidden_zero(); place++) {
        let figure = figures[place];
        are_near &= abs(figure - early_figures[place]) < RELATIVE_DRIFT * abs(figure) + ABSOLUTE_DRIFT;
        early_figures[place] = figure;
    }
    return are_near;
}

fn start() {
    // START
}

fn take_pass() {
    // PASS
}

fn report_pass() {
    // REPORT
}

fn advance() -> u32 {
    if !prepare() {
        return DOUBTFUL;
    }
    start();
    var passes = 0u;
    var is_steady = false;
    // The report stands outside the passes, so that a workgroup's rows all take it together.
    for (var leg = 0u; leg < 2u + hidden_zero(); leg++) {
        let tolerance = select(SETTLED, NEARLY, leg == 0u);
        let earliest = passes + leg * LAST_PASSES;
        var is_still = false;
        for (; !is_still && passes < MAX_PASSES; passes++) {
            steps++;
            take_pass();
            is_still = take_step(f32(passes)) < tolerance && passes >= earliest;
        }
        if !is_still {
            return DOUBTFUL;
        }
        report_pass();
        is_steady = hold_figures();
    }
    // FINISH
    return select(DOUBTFUL, SOLVED, is_steady);
}
