// The time until a cell is more than half full. The twin of src/models/dcf/coupled/congestion.rs.

// From k + 1 levels above the present one until the backlog is back at it or has passed the threshold: the chances
// that it passes and that it returns, and the time.
var<private> descents: array<vec3f, TERMS>;

// 0 where it is beyond f32.
fn congestion_time() -> f32 {
    let run = row.run;
    let stays = run.error_prob;
    let leaves = 1.0 / run.exchanges_per_frame;
    // In a cell with room for two, an exchange passes the threshold only if its frame stays.
    let leaves_above = select(0.0, leaves, run.capacity > 2u);
    /* unroll */ for (var k = 0u; k < TERMS; k++) {
        descents[k] = vec3f(1.0, 0.0, 0.0);
    }
    for (var number = run.capacity / 2u; number > 0u; number--) {
        let times = times_of(level_at(number));
        let flow = spread_arrivals(1.0, times.accepted_rate * times.exchange);
        var ends = flow * (times.accepted_rate * times.gap * descents[0] + vec3f(0.0, 0.0, times.gap + times.exchange));
        /* unroll */ for (var k = 0u; k < TERMS; k++) {
            ends += (leaves_above * arrivals[min(k + 2u, TERMS)] + stays * arrivals[k + 1u]) * descents[k];
        }
        if ends.x < MIN_PASSING_PROB {
            return 0.0;
        }
        let own = vec3f(ends.x, leaves, ends.z) / (ends.x + leaves);
        var below = vec3f(0.0, 1.0, 0.0);
        /* unroll */ for (var k = 0u; k < TERMS; k++) {
            let longer = vec3f(below.x, 0.0, below.z) + below.y * own;
            below = descents[k];
            descents[k] = longer;
        }
    }

    let first = first_times(level_at(1u));
    let flow = spread_arrivals(1.0, first.accepted_rate * first.exchange);
    var ends = vec3f(0.0, 0.0, flow * (1.0 / offered_rate + first.exchange));
    /* unroll */ for (var k = 0u; k < TERMS; k++) {
        ends += leaves * arrivals[k + 1u] * select(descents[0], descents[k], run.capacity > 2u);
        ends += stays * arrivals[k] * descents[k];
    }
    let is_in_range = ends.x >= MIN_PASSING_PROB * max(ends.z, 1.0);
    return select(0.0, ends.z / max(ends.x, MIN_PASSING_PROB), is_in_range);
}
