// BMAP/M/1/K by first passages from the top level down. The twin of src/models/bmap/buffer/exponential.rs.
//
// The CPU stores every G and then climbs. Here the sums that accrue during each passage are carried down
// with it, so that an invocation needs room for B levels whatever the buffer.

// For each starting phase: the time busy, the frames waiting, the frames refused, and the time full.
alias Accrued = array<vec4f, PHASES>;

struct Occupancy {
    empty: f32,
    busy: f32,
    waiting: f32,
    // Frames a second.
    refused: f32,
    // With a weight for each phase.
    full: f32,
}

// matrix · accrued + term
fn accrue(matrix: Matrix, accrued: Accrued, term: Accrued) -> Accrued {
    var sum = term;
    for (var i = 0u; i < PHASES; i++) {
        for (var j = 0u; j < PHASES; j++) {
            sum[i] += entry(matrix[i], j) * accrued[j];
        }
    }
    return sum;
}

// −diag D₀
fn event_rates() -> Vector {
    var rates = Vector();
    for (var i = 0u; i < PHASES; i++) {
        rates = with_entry(rates, i, -entry(d(0)[i], i));
    }
    return rates;
}

// θ
fn fastest_events() -> f32 {
    var fastest = 0.0;
    for (var i = 0u; i < PHASES; i++) {
        fastest = max(fastest, -entry(d(0)[i], i));
    }
    return fastest;
}

// What accrues in a unit of time with `room` places free.
fn accrual(buffer_size: u32, room: u32, weights_when_full: Vector) -> Accrued {
    var refused = Vector();
    for (var k = 1u; k <= largest_batch(); k++) {
        refused += before(d(k), ones()) * max(f32(k) - f32(room), 0.0);
    }
    let frames = f32(buffer_size - room);
    let full = weights_when_full * f32(room == 0u);
    var gain: Accrued;
    for (var i = 0u; i < PHASES; i++) {
        gain[i] = vec4(min(frames, 1.0), max(frames - 1.0, 0.0), entry(refused, i), entry(full, i));
    }
    return gain;
}

fn scaled_accrued(accrued: Accrued, factor: f32) -> Accrued {
    var product = accrued;
    for (var i = 0u; i < PHASES; i++) {
        product[i] *= factor;
    }
    return product;
}

// What keeps the sums of a passage from overflowing. A power of two adds no rounding.
fn reining_factor(accrued: Accrued) -> f32 {
    var longest = 0.0;
    for (var i = 0u; i < PHASES; i++) {
        longest = max(longest, accrued[i].x);
    }
    return select(1.0, ldexp(1.0, -frexp(longest).exp), longest > 1e6);
}

// From the rates between the phases of the empty queue, and what accrues in its busy periods for `weight` of its time.
fn occupancy_of(returns: Matrix, gain: Accrued, weight: f32) -> Occupancy {
    let at_empty = stationary(returns);
    var sums = vec4f();
    for (var i = 0u; i < PHASES; i++) {
        sums += entry(at_empty, i) * gain[i];
    }
    let scale = 1.0 / (weight + sums.x);
    return Occupancy(weight * scale, sums.x * scale, sums.y * scale, sums.z * scale, sums.w * scale);
}

// What accrues in the passages down from the levels above, nearest first. `held` has the phases in which they end.
// An array of up to 16 would stay in registers.
var<private> accrued_above: array<vec4f, max(BATCH * PHASES, select(17u, 1u, BATCHES_IN_REGISTERS))>;

fn above(k: u32) -> Accrued {
    var accrued: Accrued;
    for (var i = 0u; i < PHASES; i++) {
        accrued[i] = accrued_above[k * PHASES + i];
    }
    return accrued;
}

fn set_above(k: u32, passage: Matrix, accrued: Accrued) {
    hold(k, passage);
    for (var i = 0u; i < PHASES; i++) {
        accrued_above[k * PHASES + i] = accrued[i];
    }
}

fn solve_buffer(buffer_size: u32, service: f32, weights_when_full: Vector) -> Occupancy {
    // A mean service is the unit of time. Above the top, a passage takes no time and changes nothing.
    for (var k = 0u; k < largest_batch(); k++) {
        set_above(k, diagonal(1.0), Accrued());
    }
    // What a unit of time counts for, once the sums have been scaled down against overflow.
    var weight = 1.0;
    var returns: Matrix;
    var gain: Accrued;
    for (var room = 0u; room <= buffer_size; room++) {
        gain = scaled_accrued(accrual(buffer_size, room, weights_when_full), weight);
        returns = scale_add(d(BATCH), service, Matrix());
        for (var k = 1u; k <= largest_batch(); k++) {
            gain = accrue(returns, above(BATCH - k), gain);
            returns = mul_add(returns, held(BATCH - k), scale_add(d(BATCH - k), service, Matrix()));
        }
        if room == buffer_size {
            break;
        }
        let passage = sojourns(returns, ones());
        let accrued = accrue(passage, gain, Accrued());
        let factor = reining_factor(accrued);
        weight *= factor;
        for (var k = 1u; k < largest_batch(); k++) {
            set_above(BATCH - k, held(BATCH - k - 1u), scaled_accrued(above(BATCH - k - 1u), factor));
        }
        set_above(0u, passage, scaled_accrued(accrued, factor));
    }
    return occupancy_of(returns, gain, weight);
}
