// One invocation for each row of a search, which runs the kernel at one trial value after another. The twin of
// src/engine/search/trials.rs, without its parabolas: f32 has too few digits for a second difference.
//
// A ROUGH trial counts, since its outputs are those of a value within rounding of its own. A DOUBTFUL one lies next to
// a fold, and the search steps around it.

// A gap narrower than this, relatively, is not split.
const RESOLUTION = 2e-6;
// How far from doubtful values the next trial keeps, and how wide a stretch of them may hide an answer, relatively.
const CLEARANCE = 1.5e-5;
const WIDEST_DOUBT = 5e-5;
const HUGE = 1e37;

struct Trial {
    value: f32,
    // The objective, signed so that more is better.
    merit: f32,
    // How far it is beyond its tightest limit, from −1 to 1.
    excess: f32,
    // A bit for each limit that it breaks.
    broken: u32,
}

struct Search {
    // The value that the kernel is at.
    value: f32,
    evaluations: u32,
    trials: u32,
    best: Trial,
    // The kernel's marker at the best trial, or 0.
    best_marker: u32,
    // A trial has broken one of the goal's ceilings.
    has_crossed: u32,
    doubt_from: f32,
    doubt_to: f32,
}

struct Kept {
    state: State,
    search: Search,
    // In order of value.
    trials: array<Trial, MAX_TRIALS>,
}

var<private> goal: GoalInputs;
var<private> search: Search;
var<private> slot: u32;

fn has_trial(index: i32) -> bool {
    return index >= 0 && index < i32(search.trials);
}

fn trial(index: i32) -> Trial {
    return kept[slot].trials[index];
}

// The trial that `out` makes. It returns whether every output that the search looks at has a value.
fn judge(judged: ptr<function, Trial>) -> bool {
    let values = listed(out);
    var objective = search.value;
    if goal.has_objective {
        objective = values[goal.objective];
    }
    var found = Trial(search.value, goal.sense * objective, -1.0, 0u);
    var has_values = abs(objective) < HUGE;
    for (var number = 0u; number < goal.limit_count; number++) {
        let limit = read_LimitInputs(goal.limits + number * LIMIT_WORDS);
        let value = values[limit.output];
        let beyond = limit.sense * (value - limit.bound);
        has_values &= abs(value) < HUGE;
        found.broken |= u32(beyond > 0.0) << number;
        // A flag that is kept equals its bound, and says nothing of the distance to an edge.
        if beyond != 0.0 {
            found.excess = max(found.excess, beyond / (abs(value) + abs(limit.bound)));
        }
    }
    *judged = found;
    return has_values;
}

fn insert(added: Trial) {
    var place = i32(search.trials);
    for (; place > 0 && trial(max(place - 1, 0)).value > added.value; place--) {
        kept[slot].trials[place] = trial(place - 1);
    }
    kept[slot].trials[place] = added;
    search.trials++;
}

// The merit's slope over the gap above a trial.
fn merit_slope(gap: i32) -> f32 {
    return (trial(gap + 1).merit - trial(gap).merit) / (trial(gap + 1).value - trial(gap).value);
}

// The most that the merit could reach in a gap, if its slope on one `side` went on; and how unlike the gap's that is.
fn carried_from(gap: i32, side: i32, width: f32) -> vec2f {
    let end = gap + max(side, 0);
    if !has_trial(end + side) {
        return vec2f(HUGE);
    }
    let near = merit_slope(gap + side);
    var inwards = -f32(side) * near;
    // A jump makes one slope steep, which the next one tempers.
    if has_trial(end + 2 * side) {
        inwards = min(inwards, 2.0 * abs(merit_slope(gap + 2 * side)));
    }
    return vec2f(trial(end).merit + OPTIMISM * width * max(inwards, 0.0), width * abs(near - merit_slope(gap)));
}

fn holds_doubt(gap: i32) -> bool {
    return trial(gap).value < search.doubt_from && search.doubt_to < trial(gap + 1).value;
}

// The value beside the doubtful ones in a gap that is still to be tried, or 0.
fn beside_doubt(gap: i32) -> f32 {
    let clearance = CLEARANCE * search.doubt_to;
    if search.doubt_from - trial(gap).value > 1.5 * clearance {
        return search.doubt_from - clearance;
    }
    return select(0.0, search.doubt_to + clearance, trial(gap + 1).value - search.doubt_to > 1.5 * clearance);
}

fn promise(gap: i32) -> f32 {
    let left = trial(gap);
    let right = trial(gap + 1);
    let width = right.value - left.value;
    let narrowest = right.value * select(RESOLUTION, NARROWEST_WINDOW, left.broken != 0u && right.broken != 0u);
    if width <= select(narrowest, 1.0, goal.is_whole) || (left.broken & right.broken) != 0u || (holds_doubt(gap) && beside_doubt(gap) == 0.0) {
        return -HUGE;
    }
    let below = carried_from(gap, -1, width);
    let above = carried_from(gap, 1, width);
    return min(max(below.x, above.x), max(left.merit, right.merit) + min(below.y, above.y));
}

// Where to split a gap: at a limit's edge as `Trials::edge_in` guesses it, or else in half.
fn split(gap: i32) -> f32 {
    let middle = 0.5 * (trial(gap).value + trial(gap + 1).value);
    var side = select(1, -1, has_trial(gap - 1));
    if has_trial(gap - 1) && has_trial(gap + 2) {
        side = select(1, -1, middle - trial(gap - 1).value <= trial(gap + 2).value - middle);
    }
    let end = gap + max(side, 0);
    if (trial(gap).broken == 0u) == (trial(gap + 1).broken == 0u) || !has_trial(end + side) {
        return middle;
    }
    let near = trial(end);
    let far = trial(end - side);
    let outer = trial(end + side);
    if outer.excess == far.excess || outer.excess == near.excess || near.excess == far.excess {
        return middle;
    }
    let width = far.value - near.value;
    let way = width / (far.value - outer.value);
    let rise = (near.excess - far.excess) / (outer.excess - far.excess);
    let share = near.excess / (far.excess - near.excess) * outer.excess / (far.excess - outer.excess)
        + (outer.value - near.value) / width * near.excess / (outer.excess - near.excess) * far.excess
            / (outer.excess - far.excess);
    let least = 0.5 * TOLERANCE * abs(near.value / width);
    if rise * rise < way && (1.0 - rise) * (1.0 - rise) < 1.0 - way && least > 0.0 && least < 0.5 {
        return near.value + clamp(share, least, 1.0 - least) * width;
    }
    return middle;
}

// Sets the next value, if one is worth trying.
fn aim() -> bool {
    if is_scanning() {
        search.value = table_entry(goal.scan, search.evaluations);
        return true;
    }
    var most = select(search.best.merit + TOLERANCE * abs(search.best.merit), -HUGE, search.best_marker == 0u);
    var chosen = -1;
    for (var gap = 0; has_trial(gap + 1); gap++) {
        let own = promise(gap);
        if own > most {
            most = own;
            chosen = gap;
        }
    }
    if chosen >= 0 {
        search.value = select(split(chosen), beside_doubt(chosen), holds_doubt(chosen));
        if goal.is_whole {
            search.value = clamp(round(search.value), trial(chosen).value + 1.0, trial(chosen + 1).value - 1.0);
        }
    }
    return chosen >= 0;
}

fn is_scanning() -> bool {
    let has_ended = select(search.has_crossed, search.best_marker, goal.ceilings == 0u) != 0u;
    return search.evaluations < goal.scan_count && (goal.has_objective || !has_ended);
}

// One more than the number of the limit that stops the best trial on one side, times that side; or 0.
fn binding_on(side: i32) -> f32 {
    var place = 0;
    for (; has_trial(place + 1) && trial(place).value < search.best.value; place++) {}
    // Trials that tie with the best are passed over.
    for (var beyond = place + side; has_trial(beyond); beyond += side) {
        let next = trial(beyond);
        if next.broken != 0u || next.merit < search.best.merit {
            let rises = next.merit > search.best.merit
                || (has_trial(place - side) && trial(max(place - side, 0)).merit < search.best.merit);
            return select(0.0, f32(side) * f32(firstTrailingBit(next.broken) + 1u), next.broken != 0u && rises);
        }
    }
    return 0.0;
}

fn conclude() -> u32 {
    let above = binding_on(1);
    store_answer(slot, Answer(search.best.value, select(binding_on(-1), above, above != 0.0), f32(search.evaluations)));
    return select(search.best_marker, INFEASIBLE, search.best_marker == 0u);
}

fn note_doubt() -> bool {
    let reach = 2.0 * CLEARANCE * search.value;
    if search.value < search.doubt_from - reach || search.value > search.doubt_to + reach {
        search.doubt_from = search.value;
        search.doubt_to = search.value;
    }
    search.doubt_from = min(search.doubt_from, search.value);
    search.doubt_to = max(search.doubt_to, search.value);
    return search.doubt_to - search.doubt_from <= WIDEST_DOUBT * search.doubt_to;
}

// Takes the kernel's marker, and returns the row's.
fn after_trial(marker: u32) -> u32 {
    var judged = Trial();
    if marker == DOUBTFUL || !judge(&judged) {
        if is_scanning() || goal.is_whole || !note_doubt() {
            return DOUBTFUL;
        }
    } else {
        insert(judged);
        search.has_crossed |= judged.broken & goal.ceilings;
        if judged.broken == 0u && (search.best_marker == 0u || judged.merit > search.best.merit) {
            search.best = judged;
            search.best_marker = select(ROUGH, marker, store_outputs(slot));
        }
    }
    search.evaluations++;
    if !aim() {
        return conclude();
    }
    return select(PENDING, DOUBTFUL, search.evaluations == MAX_TRIALS);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    slot = id.x;
    if slot >= window.rows || is_over(progress_of(slot)) {
        return;
    }
    goal = read_GoalInputs(window.goal);
    search.value = table_entry(goal.scan, 0u);
    if progress_of(slot) != 0u {
        search = kept[slot].search;
    }
    searched_value = search.value;
    resume(slot, progress_of(slot));
    state = state_of(slot, progress_of(slot));
    var marker = advance();
    if marker != PENDING {
        state = State();
        marker = after_trial(marker);
    }
    kept[slot].search = search;
    suspend(slot, select(DOUBTFUL, marker, loops_still_run()));
}
