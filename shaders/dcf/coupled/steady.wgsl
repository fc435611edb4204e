// The long-run averages of dcf-coupled, in one pass up the levels. The twin of src/models/dcf/coupled/steady.rs.
//
// A level's weight is the product of a factor for each level below, so the factors' errors add up. The pass therefore
// uses sums and products alone, which WGSL must round correctly: e^x is the sum of the series that it needs anyway.

struct State {
    unused: u32,
}

struct Level {
    full_prob: f32,
    open_prob: f32,
    drop_prob: f32,
    kept_prob: f32,
    idle_slots: f32,
    collisions: f32,
    collision_odds: f32,
}

struct Times {
    accepted_rate: f32,
    gap: f32,
    exchange: f32,
}

// Sums over the states, weighted by their visits.
struct Totals {
    // The exchanges, and those weighted by d, by 1 − d and by p/(1 − p).
    exchanges: vec4f,
    // The integral of the backlog over time, and the frames refused.
    frames: vec2f,
}

// nλ
var<private> offered_rate: f32;
// The flow of exchanges that see k arrivals.
var<private> arrivals: array<f32, TERMS + 1u>;
// At k, the flow of earlier exchanges whose arrivals would take the backlog to k above the present level.
var<private> peaks: array<f32, TERMS + 1u>;
var<private> totals: Totals;
// The same sums, with each state weighted by its level too.
var<private> moments: Totals;

fn level_at(number: u32) -> Level {
    let first = row.run.tables.levels + 7u * (number - 1u);
    return Level(
        table_entry(first, 0u), table_entry(first, 1u), table_entry(first, 2u), table_entry(first, 3u),
        table_entry(first, 4u), table_entry(first, 5u), table_entry(first, 6u),
    );
}

fn gap_of(idle_slots: f32, collisions: f32) -> f32 {
    return idle_slots * row.run.slot + collisions * row.run.collision;
}

fn times_of(level: Level) -> Times {
    let gap = gap_of(level.idle_slots, level.collisions);
    return Times(offered_rate * level.open_prob, gap, row.run.success * level.kept_prob);
}

fn first_times(level: Level) -> Times {
    return Times(offered_rate * level.open_prob, 0.0, row.run.first_success * level.kept_prob);
}

// Whether no level from `number` up fills faster than it drains.
fn drains_from(number: u32, level: Level) -> bool {
    let gaps = row.run.tables.longest_gaps + 2u * ((number - 1u) / BLOCK);
    let open_time = level.open_prob * times_of(level).exchange + gap_of(table_entry(gaps, 0u), table_entry(gaps, 1u));
    return offered_rate * open_time * row.run.exchanges_per_frame < 1.0;
}

// Below the range of normal numbers it is 0.
fn power_of_two(exponent: i32) -> f32 {
    return bitcast<f32>(u32(max(exponent + 127, 0)) << 23u);
}

// Sets `arrivals` from the flow of the exchanges that see none, and returns the flow of all.
fn spread_arrivals(none: f32, mean: f32) -> f32 {
    arrivals[0] = none;
    /* unroll */ for (var k = 0u; k < TERMS; k++) {
        arrivals[k + 1u] = arrivals[k] * (mean * (1.0 / f32(k + 1u)));
    }
    var some = 0.0;
    /* unroll */ for (var k = 0u; k < TERMS; k++) {
        some += arrivals[TERMS - k];
    }
    return none + some;
}

fn add_to_totals(backlog: f32, exchanges: vec4f, frames: vec2f) {
    totals = Totals(totals.exchanges + exchanges, totals.frames + frames);
    moments = Totals(moments.exchanges + backlog * exchanges, moments.frames + backlog * frames);
}

// Adds the exchanges of `arrivals` and the gaps before them. A flow of 1 counts for `unit`.
fn count(flow: f32, unit: f32, number: u32, level: Level, times: Times) {
    let backlog = f32(number);
    let room = row.run.capacity - number;
    var turned_away = 0.0;
    if room < TERMS {
        /* unroll */ for (var k = 0u; k < TERMS; k++) {
            let excess = max(f32(k + 1u) - f32(room), 0.0);
            turned_away += arrivals[k + 1u] * (excess * excess + excess) * (1.0 / f32(k + 2u));
        }
    }
    let held = 0.5 * (flow * times.accepted_rate * times.exchange - turned_away);
    let seconds = flow * (times.exchange + times.gap);
    let frames = vec2f(seconds * backlog + times.exchange * held, seconds * offered_rate * level.full_prob);
    let exchanges = flow * vec4f(1.0, level.drop_prob, level.kept_prob, level.collision_odds);
    add_to_totals(backlog, unit * exchanges, unit * frames);
}

// Whether `weight` more exchanges would change no sum, even with the figures of the top level.
fn is_negligible(weight: f32, top: Level) -> bool {
    let sums = vec3f(min(totals.frames.y, totals.exchanges.x), totals.exchanges.yw);
    let allowed = NEGLIGIBLE_SHARE * sums + NEGLIGIBLE_PROB * totals.exchanges.x;
    return all(weight * vec3f(1.0, top.drop_prob, top.collision_odds) <= allowed);
}

fn climb() {
    let run = row.run;
    let top = level_at(run.capacity);
    let first = first_times(level_at(1u));
    count(spread_arrivals(1.0, first.accepted_rate * first.exchange), 1.0, 1u, level_at(1u), first);
    peaks = arrivals;

    // The flows are scaled to about 1 at every level, and then count for 2^depth in the totals.
    var depth = 0;
    var from_gap = 0.0;
    for (var number = 1u; number <= run.capacity; number++) {
        steps++;
        var beyond = 0.0;
        /* unroll */ for (var k = 0u; k < TERMS; k++) {
            beyond += peaks[TERMS - k];
        }
        if number == run.capacity {
            var overflow = 0.0;
            /* unroll */ for (var k = 0u; k < TERMS; k++) {
                overflow += f32(k + 1u) * peaks[k + 1u];
            }
            add_to_totals(f32(number), vec4f(), vec2f(0.0, overflow * power_of_two(depth)));
            beyond *= run.error_prob;
        }
        let rising = beyond + from_gap + run.error_prob * peaks[0];
        if rising < MIN_FLOW {
            return;
        }
        let exponent = i32(bitcast<u32>(rising) >> 23u) - 127;
        let factor = power_of_two(-exponent);
        let shrink = power_of_two(min(-depth - exponent, 0));
        totals = Totals(totals.exchanges * shrink, totals.frames * shrink);
        moments = Totals(moments.exchanges * shrink, moments.frames * shrink);
        depth = min(depth + exponent, 0);

        let level = level_at(number);
        let times = times_of(level);
        let flow = spread_arrivals(rising * factor * run.exchanges_per_frame, times.accepted_rate * times.exchange);
        /* unroll */ for (var k = 0u; k < TERMS; k++) {
            peaks[k] = peaks[k + 1u] * factor + arrivals[k + 1u];
        }
        peaks[TERMS] = 0.0;
        from_gap = flow * times.accepted_rate * times.gap;
        count(flow, power_of_two(depth), number, level, times);

        let rest = flow * power_of_two(depth) * f32(run.capacity - number);
        if number % BLOCK == 0u && is_negligible(rest, top) && drains_from(number, level) {
            return;
        }
    }
}

// An error in every level's factor moves the ratio of two sums by as many times that error as there are levels between
// their means. That is far only in a long chain that is about to tip over.
fn is_precise() -> bool {
    let mean = moments.exchanges.x / totals.exchanges.x;
    let sums = vec4f(totals.exchanges.yzw, totals.frames.x);
    let distances = abs(vec4f(moments.exchanges.yzw, moments.frames.x) - mean * sums);
    let matters = sums > vec4f(NEGLIGIBLE_PROB * totals.exchanges.x);
    let refused_distance = abs(moments.frames.y - mean * totals.frames.y);
    return !any(matters & (distances > MAX_DISTANCE * sums))
        && refused_distance <= MAX_DISTANCE * (totals.frames.y + totals.exchanges.x);
}

fn is_rate_in_range() -> bool {
    let fewest = select(MIN_ARRIVALS_TO_TIP, MIN_MEAN_ARRIVALS, offered_rate * row.run.slowest_turn < 1.0);
    let mean_arrivals = offered_rate * max(row.run.success, row.run.first_success);
    return mean_arrivals >= fewest && mean_arrivals <= MAX_MEAN_ARRIVALS;
}

fn advance() -> u32 {
    offered_rate = row.run.arrival_rate * row.run.stations + row.run.load * row.run.rate_at_full_load;
    if !is_rate_in_range() {
        return DOUBTFUL;
    }
    climb();
    let exchanges = totals.exchanges.x;
    // Every frame that is accepted leaves, so the frames offered measure the time.
    let left = exchanges / row.run.exchanges_per_frame;
    let offered = left + totals.frames.y;
    let leaving_rate = offered_rate * (left / offered);
    out.throughput_mbps = leaving_rate * (totals.exchanges.z / exchanges) * row.run.payload_mbit;
    out.blocking_prob = min(totals.frames.y / offered, 1.0);
    out.drop_prob = min(totals.exchanges.y / exchanges, 1.0);
    out.loss_prob = min(out.blocking_prob + (1.0 - out.blocking_prob) * out.drop_prob, 1.0);
    out.delay_s = totals.frames.x / left;
    out.queue_length = min(out.delay_s * leaving_rate, f32(row.run.capacity)) / row.run.stations;
    out.collision_prob = min(totals.exchanges.w / (totals.exchanges.w + exchanges), 1.0);
    out.congestion_time_s = NO_VALUE;
    if wants_congestion_time_s() && row.run.capacity > 1u {
        out.congestion_time_s = congestion_time();
        if out.congestion_time_s <= 0.0 {
            return DOUBTFUL;
        }
    }
    return select(ROUGH, SOLVED, is_precise());
}
