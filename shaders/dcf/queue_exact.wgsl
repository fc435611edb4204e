// M/G/1/K as departures leave it. The twin of `Exact` in src/models/dcf/poisson/queue.rs.

const RESCALE_AT = 1e8;

fn solve_queue(contention: Contention, utilisation: f32) -> Departures {
    var arrivals = arrivals_in_service(contention);
    var more_than: array<f32, TERMS>;
    more_than[TERMS - 1u] = arrivals.tail;
    for (var i = 1u; i < TERMS; i++) {
        more_than[TERMS - 1u - i] = more_than[TERMS - i] + arrivals.terms[TERMS - i];
    }

    let levels = buffer_size - 1u;
    let per_descent = 1.0 / max(arrivals.terms[0], 1e-12);
    var lengths: array<f32, TERMS>;
    var empty = 1.0;
    for (var k = 0u; k < TERMS; k++) {
        var flow = empty * more_than[k];
        for (var j = 0u; j < k; j++) {
            flow += lengths[j] * more_than[k - j];
        }
        lengths[k] = select(0.0, flow * per_descent, k < levels);
        if lengths[k] > RESCALE_AT {
            let scale = 1.0 / lengths[k];
            empty *= scale;
            for (var j = 0u; j < TERMS; j++) {
                lengths[j] *= scale;
            }
        }
    }

    // Normalised before the losses are added up, since in a crowded cell those are huge.
    var total = empty;
    for (var k = 0u; k < TERMS; k++) {
        total += lengths[k];
    }
    var sums = Departures(empty / total, 0.0, 0.0, 0.0);
    var beyond = arrivals.excess;
    for (var k = 0u; k < TERMS; k++) {
        sums.busy += lengths[k] / total;
        sums.waiting += lengths[k] / total * f32(k);
        let room = TERMS - k;
        if room <= levels {
            sums.lost += (lengths[levels - room] + select(0.0, empty, room == levels)) / total * beyond;
        }
        beyond += more_than[room - 1u];
    }
    return sums;
}
