// A parameter's value in the present row, from its description. The twin of src/plan/grid.rs and sample.rs.

const DIRECTIONS = 32u;
const SCRAMBLING_ROUNDS = 3u;

// A coordinate of a scrambled Sobol point, in units of 2^-32. The twin of src/plan/sequences.rs.
fn sobol_cell(coordinate: Table, draw: u32) -> u32 {
    var cell = 0u;
    for (var bit = 0u; bit < DIRECTIONS; bit++) {
        cell ^= inputs[coordinate + bit] * ((draw >> bit) & 1u);
    }
    cell = reverseBits(cell);
    for (var turn = 0u; turn < SCRAMBLING_ROUNDS; turn++) {
        cell += inputs[coordinate + DIRECTIONS + 2u * turn];
        cell ^= cell * inputs[coordinate + DIRECTIONS + 2u * turn + 1u];
    }
    return reverseBits(cell);
}

fn expand(description: u32) -> f32 {
    let own = read_Description(description);
    if own.kind == SEARCHED {
        return searched_value;
    }
    var place = (own.phase + batch_row) / own.stride % own.period;
    if own.kind == REPEATING {
        return table_entry(own.values, place);
    }
    if own.has_places {
        place = inputs[own.places + batch_row];
    }
    let in_block = place % own.block;
    let is_from_b = own.block > 1u && (in_block == own.factor + 1u || in_block + 1u == own.block);
    let cell = sobol_cell(select(own.in_a, own.in_b, is_from_b), place / own.block);
    if own.count == 0u {
        return own.start + own.width * (f32(cell) * 0x1p-32f);
    }
    // The host places a draw within its cell too, which decides the value where a boundary runs through the cell.
    is_misread |= cell * own.count >= 0u - 2u * own.count;
    return table_entry(own.values, ((cell >> 16u) * own.count + (((cell & 0xffffu) * own.count) >> 16u)) >> 16u);
}
