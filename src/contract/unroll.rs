//! Unrolling WGSL loops in the source. Drivers give up on nested loops, and then keep arrays out of registers.

const MARK: &str = "/* unroll */ for (var ";

/// Replaces each `/* unroll */ for (var i = 0u; CONDITION; i++) { … }` by `rounds` guarded copies of its body.
/// The guards are constant once the driver has inlined, so the copies that are not needed cost nothing.
pub(crate) fn unroll(source: &str, rounds: u32) -> String {
    let Some((before, counter, condition, rest)) = split_loop(source) else { return source.to_owned() };
    let mut depth = 1;
    let closes = |byte| {
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        depth == 0
    };
    let (body, after) = rest.split_at(rest.bytes().position(closes).map_or(rest.len(), |end| end + 1));
    let body = unroll(body, rounds);
    let copies: String =
        (0..rounds).map(|round| format!("{{ let {counter} = {round}u; if {condition} {{{body} }}\n")).collect();
    format!("{before}{copies}{}", unroll(after, rounds))
}

/// The text before the first marked loop, its counter, its condition, and the text after its opening brace.
fn split_loop(source: &str) -> Option<(&str, &str, &str, &str)> {
    let (before, rest) = source.split_once(MARK)?;
    let (counter, rest) = rest.split_once(" = 0u; ")?;
    let (condition, rest) = rest.split_once(';')?;
    Some((before, counter, condition, rest.split_once('{')?.1))
}
