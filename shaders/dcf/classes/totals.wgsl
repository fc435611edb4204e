// How the classes' results add up to the cell's. The twin of src/models/dcf/classes/totals.rs.

const WEIGHTS = 5u;

// For each class: its stations, and their attempts and frames offered, served and delivered in a second.
var<private> weights: array<f32, CLASSES * WEIGHTS>;

// For the class that is loaded.
fn keep_class(kind: u32, attempt_prob: f32, contention: Contention, response: Response) {
    for (var i = 0u; i < FIGURES; i++) {
        values[(kind + 1u) * FIGURES + i] = response.figures[i];
    }
    let attempts = attempt_prob / cell_slot(attempt_prob, contention);
    let own = array(1.0, attempts, station.rate, response.served, response.delivered);
    for (var i = 0u; i < WEIGHTS; i++) {
        weights[kind * WEIGHTS + i] = cell.stations * own[i];
    }
}

// The cell's figures come first in `values`, and then each class's.
fn add_up_classes() {
    let weight_of = weights_of_columns();
    var previous = vec4f();
    for (var column = 0u; column < FIGURES + hidden_zero(); column++) {
        var own = vec4f();
        var parts = vec4f();
        for (var kind = 0u; kind < CLASSES; kind++) {
            let is_own = vec4(kind) == vec4(0u, 1u, 2u, 3u);
            own = select(own, vec4(values[(kind + 1u) * FIGURES + column]), is_own);
            parts = select(parts, vec4(weights[kind * WEIGHTS + weight_of[column]]), is_own);
        }
        parts /= max(dot(parts, vec4(1.0)), 1e-30);
        // Rounding must not carry a mean past all its terms, as a probability past 1.
        var total = min(dot(parts, own), largest(own));
        if ((SUMS >> column) & 1u) == 1u {
            total = dot(own, vec4(1.0));
        } else if ((DEVIATIONS >> column) & 1u) == 1u {
            let offsets = previous - dot(parts, previous);
            total = sqrt(dot(parts, own * own + offsets * offsets));
        }
        values[column] = total;
        previous = own;
    }
}
