// bmap-queue: one Newton step in each dispatch, and then the moments. The twin of src/models/bmap/queue/kernel.rs.

// The relative rounding in the map.
const NOISE = 1.5e-7;
// The relative error that Q may have, and by which the two ways to the queue length may differ.
const TOLERANCE = 3e-5;
// What the series over a service leave out.
const CUT = 2e-8;
// Rows whose stiffness is above this go to the CPU.
const STIFFEST = 1e4;

struct State {
    rates: Matrix,
    rounds: u32,
    // The last step was within the tolerance, so the next dispatch ends the row.
    close: u32,
}

fn cold_start() -> Matrix {
    var arrivals = Matrix();
    for (var k = 1u; k <= largest_batch(); k++) {
        arrivals = scale_add(d(k), 1.0, arrivals);
    }
    var start: Matrix;
    for (var i = 0u; i < PHASES; i++) {
        start[i] = d(0)[i] + phase_shares * total(arrivals[i]);
    }
    return off_diagonal(start);
}

// About how much rounding grows in the proportions of a row of Q: its rates over the slowest mode of D.
fn stiffness(rates: Matrix) -> f32 {
    let mixed = sojourns(scale_add(generator, STIFFEST / max(extremes(rates).x, 1e-20), Matrix()), ones());
    return select(2.0 * STIFFEST * (overlap(mixed, diagonal(1.0)) - 1.0), 0.0, PHASES <= 2u);
}

// The rounding in the residual, in units of NOISE: along each row, and with either sign in each entry.
fn rounding(about: Linearised) -> Matrix {
    var noise = about.scale;
    for (var i = 0u; i < PHASES; i++) {
        for (var j = 0u; j < PHASES; j++) {
            let sign = select(0.4, -0.4, ((j + PHASES - i) % PHASES) % 2u == 1u);
            noise[i] = with_entry(noise[i], j, entry(noise[i], j) + sign * entry(about.terms[i], j));
        }
    }
    return entrywise(noise, about.per_scale);
}

fn finish(rates: Matrix) -> u32 {
    var sound = true;
    for (var i = 0u; i < PHASES; i++) {
        sound = sound && entry(phase_shares, i) > 1e-12;
    }
    let utilisation = row.utilisation;
    idle_shares = stationary(rates) * row.idle_prob;
    let one_step = uniformised(rates);
    let ahead = frames_ahead(serve(one_step).by_end);
    let event = one_event();
    let sums = factors(ahead, event, one_step);
    let y = lengths(ahead, event, sums.rise);
    let work_ahead = Matrices(ahead[0], ahead[1], scale_add(ahead[1], 0.5 * (scv + 1.0), ahead[2]));
    let w = workloads(work_ahead, sums.phi);

    let left_behind = seen_by_frames(y, ahead) / utilisation;
    let wait = seen_by_frames(w, work_ahead) / utilisation;
    let frames = utilisation * (wait.x + 1.0);
    out.queue_length = frames;
    out.queue_length_std = deviation_of_count(vec2(total(y[1]), total(y[2])));
    out.queue_length_at_departure = left_behind.x;
    out.queue_length_at_departure_std = deviation_of_count(left_behind);
    out.wait_s = wait.x * row.service_time;
    out.wait_std_s = sqrt(max(2.0 * wait.y - wait.x * wait.x, 0.0)) * row.service_time;
    out.workload_s = total(w[1]) * row.service_time;
    out.delay_s = (wait.x + 1.0) * row.service_time;
    // Far below 1e-12, the second moments lose terms to underflow.
    sound = sound && wait.x > 1e-12 && wait.x < 1e12 && abs(total(y[1]) - frames) <= TOLERANCE * frames;
    return select(DOUBTFUL, SOLVED, sound);
}

fn advance() -> u32 {
    steps++;
    scv = row.service_scv;
    load_traffic(row.traffic);
    generator = d(0);
    for (var k = 1u; k <= largest_batch(); k++) {
        generator = scale_add(d(k), 1.0, generator);
    }
    generator = off_diagonal(generator);
    phase_shares = stationary(generator);
    if state.rounds == 0u {
        state.rates = cold_start();
    }
    if !count_events(max(clock_of(state.rates), clock_of(generator)), CUT, MAX_TERMS) {
        return DOUBTFUL;
    }
    let about = linearise(state.rates);
    var residual = entrywise(about.residual, about.per_scale);
    let size = extremes(residual);
    // At the end, the answer to rounding in place of the residual says how far Q can be off.
    let ends = state.close == 1u;
    if ends {
        residual = rounding(about);
    }
    let change = newton_step(about, residual, size.x);
    let largest = extremes(change.relative).y;
    let stiff = stiffness(state.rates);
    // What the linear solve leaves could hide a change this large.
    let hidden = sqrt(change.unexplained) * max(stiff, 1.0);
    if ends {
        if (largest + hidden) * NOISE > TOLERANCE || change.unexplained > 0.01 || stiff > STIFFEST {
            return DOUBTFUL;
        }
        return finish(state.rates);
    }
    let close = largest + hidden * size.y < TOLERANCE;
    state = State(moved(about, change.relative), state.rounds + 1u, u32(close));
    return PENDING;
}
