// BMAP/G/1/K, with a workgroup for each row. The twin of src/models/bmap/buffer/general.rs and counts.rs.
//
// A mean service is the unit of time. Lane k first finds the chance of k arrivals in a service. Then it takes the
// services that start with k places free, and follows them down as the levels above it are censored.

// The share of the services that is left out at first. Where that could matter, the series is as long as f32 allows.
const SHORT_CUT = 1e-13;
// Each service that is left out could have cost all its frames, so they must be this rare beside those refused.
const MAX_LEFT_OUT = 1e-5;

struct State {
    needs_long_series: u32,
}

// A level that has been censored: the phase in which the one below it is reached, and what accrues until then.
struct Descent {
    passage: Matrix,
    accrued: Accrued,
}

// A matrix for each number of arrivals. The last, `buffer_size` − 1, stands for any more.
var<workgroup> by_count: array<Matrix, LANES>;
var<workgroup> descent: Descent;

fn publish(own: Matrix) {
    workgroupBarrier();
    by_count[lane] = own;
    workgroupBarrier();
}

// Σ D_j over j ≥ frames
fn filling(frames: u32) -> Matrix {
    var sum = Matrix();
    for (var k = 0u; k <= largest_batch(); k++) {
        sum = scale_add(d(k), f32(k >= frames), sum);
    }
    return sum;
}

// This lane's term of `serve`, for the matrix power series I + D(z)/θ, whose terms it holds.
fn arrivals_in_service() -> Service {
    let is_last = lane + 1u == row.buffer_size;
    hold(BATCH, scale_add(d(BATCH), per_clock, Matrix()));
    for (var k = largest_batch() - 1u; k > 0u; k--) {
        hold(k, scale_add(held(k + 1u), f32(is_last), scale_add(d(k), per_clock, Matrix())));
    }
    hold(0u, scale_add(held(1u), f32(is_last), scale_add(d(0), per_clock, diagonal(1.0))));

    var weight = last_weight;
    var service = Service(diagonal(weight * f32(lane == 0u)), Matrix());
    for (var n = last_term; n > 0u; n--) {
        publish(service.by_end);
        weight *= weight_ratio_down(n);
        var by_end = diagonal(weight * f32(lane == 0u));
        for (var k = 0u; k <= largest_batch(); k++) {
            if k <= lane && lane < row.buffer_size {
                by_end = mul_add(by_count[lane - k], held(k), by_end);
            }
        }
        service = Service(by_end, scale_add(service.by_end, per_clock, service.during));
    }
    return service;
}

// What accrues in one service that starts with `lane` places free.
fn accrued_in_service(during: Matrix) -> Accrued {
    publish(during);
    var gain = Accrued();
    for (var count = 0u; count < row.buffer_size; count++) {
        let room = min(lane - min(count, lane), row.buffer_size);
        gain = accrue(by_count[count], accrual(row.buffer_size, room, ones()), gain);
    }
    return gain;
}

fn solve_general_buffer() -> Occupancy {
    let service = arrivals_in_service();
    var gain = accrued_in_service(service.during);
    publish(service.by_end);
    // From the start of this lane's service to the first start at the level in hand.
    var returns = Matrix();
    for (var count = row.buffer_size; count > 0u; count--) {
        returns = scale_add(by_count[count - 1u], f32(count > lane), returns);
    }
    // A service that starts with a full buffer goes down at once. Then lane 0 takes the idle queue.
    if lane == 0u {
        descent = Descent(returns, gain);
        returns = filling(row.buffer_size);
        gain = accrual(row.buffer_size, row.buffer_size, ones());
    }
    var weight = 1.0;
    for (var room = 0u; room < row.buffer_size; room++) {
        if lane == room && room > 0u {
            let visits = sojourns(returns, before(by_count[0], ones()));
            descent = Descent(mul_add(visits, by_count[0], Matrix()), accrue(visits, gain, Accrued()));
        }
        workgroupBarrier();
        let above = descent;
        workgroupBarrier();
        var direct = Matrix();
        if lane > room {
            direct = by_count[lane - room];
        } else if row.buffer_size - room <= BATCH + 1u {
            direct = d(row.buffer_size - room - 1u);
        }
        // The level above a service's start is reached with one arrival more than it lies above, as a frame leaves.
        if (lane > room && room > 0u && lane < row.buffer_size) || lane == 0u {
            gain = accrue(returns, above.accrued, gain);
            returns = mul_add(returns, above.passage, direct);
        }
        let factor = reining_factor(above.accrued);
        weight *= factor;
        gain = scaled_accrued(gain, factor);
    }
    return occupancy_of(returns, gain, weight);
}

fn advance() -> u32 {
    steps++;
    scv = row.service_scv;
    load_traffic(row.traffic);
    let fastest = max(fastest_events(), MIN_CLOCK);
    // Where services vary little, the long series is hardly longer.
    let is_long = state.needs_long_series == 1u || fastest * scv < 0.5;
    if !count_events(fastest, select(SHORT_CUT, 0.0, is_long), MAX_TERMS_IN_BUFFER) {
        return DOUBTFUL;
    }
    let marker = set_measures(solve_general_buffer());
    let left_out = SHORT_CUT * f32(last_term * BATCH);
    if !is_long && left_out > MAX_LEFT_OUT * min(out.blocking_prob, out.full_prob) {
        state.needs_long_series = 1u;
        return PENDING;
    }
    return marker;
}
