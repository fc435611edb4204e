// Passes until a cell's state stands still. The twin of `Solver::settle` in src/models/bss/lanes.rs.
//
// src/models/bss/wgsl.rs puts the kernel's own equations, written out for one layout, at the comments in capitals.

// A row ends within one dispatch, and keeps nothing.
struct State {
    unused: u32,
}

fn advance() -> u32 {
    if !prepare() {
        return DOUBTFUL;
    }
    // CONSTANTS
    for (var passes = 0u; passes < MAX_PASSES; passes++) {
        steps++;
        // PASS
        if moved < SETTLED {
            // REPORT
            return SOLVED;
        }
        // STEP
    }
    return DOUBTFUL;
}
