// M/G/1/K as departures leave it, for a workgroup. The twin of `Exact` in src/models/dcf/poisson/queue.rs.

// Three series that are free once the arrivals are known.
const MORE_THAN = IN_SLOT;
// At k, the mean arrivals that find no room in a service that starts with k + 1 frames.
const REFUSED = IN_WINDOW;
// At k, what crosses from k frames or fewer to more.
const FLOWS = IN_STAGE;

fn sum_tails() {
    var at_least = sums_of[IN_SERVICE / SERIES_SIZE].y;
    var refused = sums_of[IN_SERVICE / SERIES_SIZE].z;
    workgroupBarrier();
    for (var i = 0u; i < cut(); i++) {
        let k = cut() - 1u - i;
        if k % LANES == lane {
            pool[MORE_THAN + k] = at_least;
            pool[FLOWS + k] = at_least;
            pool[REFUSED + i] = refused;
        }
        refused += at_least;
        at_least += pool[IN_SERVICE + k];
    }
    workgroupBarrier();
}

fn solve_queue(contention: Contention, utilisation: f32) -> Departures {
    arrivals_in_service(contention);
    sum_tails();
    let per_descent = 1.0 / max(pool[IN_SERVICE], MIN_DESCENT);
    // Empty, busy, waiting and lost.
    var sums = vec4(1.0, 0.0, 0.0, pool[REFUSED]);
    for (var k = 0u; k < cut(); k++) {
        let unscaled = pool[FLOWS + k] * per_descent;
        let scale = select(1.0, 1.0 / unscaled, unscaled > RESCALE_AT);
        let weight = unscaled * scale;
        sums = sums * scale + weight * vec4(0.0, 1.0, f32(k), pool[REFUSED + k]);
        for (var j = k + 1u + lane; j < cut(); j += LANES) {
            pool[FLOWS + j] = pool[FLOWS + j] * scale + weight * pool[MORE_THAN + j - k];
        }
        workgroupBarrier();
    }
    sums /= sums.x + sums.y;
    return Departures(sums.x, sums.y, sums.z, sums.w);
}
