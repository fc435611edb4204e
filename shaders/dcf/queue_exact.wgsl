// M/G/1/K as departures leave it. The twin of `Exact` in src/models/dcf/poisson/queue.rs.

// Two series that are free once the arrivals are known.
const MORE_THAN = IN_SLOT;
const LENGTHS = IN_WINDOW;

// Zero past the cut. Unrolled series must not be indexed by a variable.
fn more_than(count: u32) -> f32 {
    if !UNROLLED {
        return pool[MORE_THAN + count];
    }
    var found = 0.0;
    /* unroll */ for (var k = 0u; k < TERMS; k++) {
        found = select(found, pool[MORE_THAN + k], k == count);
    }
    return found;
}

fn solve_queue(contention: Contention, utilisation: f32) -> Departures {
    arrivals_in_service(contention);
    let levels = buffer_size - 1u;
    // E[(arrivals − levels)⁺], which the terms between there and the cut add to.
    var beyond = pool[IN_SERVICE + EXCESS];
    var at_least = pool[IN_SERVICE + TAIL];
    /* unroll */ for (var i = 0u; i < cut(); i++) {
        let k = cut() - 1u - i;
        pool[MORE_THAN + k] = at_least;
        beyond += select(0.0, at_least, k >= levels);
        at_least += pool[IN_SERVICE + k];
    }

    let per_descent = 1.0 / max(pool[IN_SERVICE], MIN_DESCENT);
    var sums = Departures(1.0, 0.0, 0.0, beyond);
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        var flow = sums.empty * pool[MORE_THAN + k];
        /* unroll */ for (var j = 0u; j < k; j++) {
            flow += pool[LENGTHS + j] * pool[MORE_THAN + k - j];
        }
        let weight = select(0.0, flow * per_descent, k < levels);
        pool[LENGTHS + k] = weight;
        if weight > RESCALE_AT {
            sums.empty /= weight;
            /* unroll */ for (var j = 0u; j <= k; j++) {
                pool[LENGTHS + j] /= weight;
            }
        }
    }

    // Normalised before the losses are added up, since in a crowded cell those are huge.
    var total = sums.empty;
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        total += pool[LENGTHS + k];
    }
    sums.empty /= total;
    sums.lost *= sums.empty;
    /* unroll */ for (var k = 0u; k < cut(); k++) {
        let weight = pool[LENGTHS + k] / total;
        sums.busy += weight;
        sums.waiting += weight * f32(k);
        sums.lost += weight * beyond;
        // One more frame left behind is one place less of room.
        beyond += more_than(levels - 1u - k);
    }
    return sums;
}
