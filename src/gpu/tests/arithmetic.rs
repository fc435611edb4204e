//! The error bounds, with `exp`, `log` and division as far off as WGSL allows. A software driver is nearly exact.

use std::collections::BTreeSet;

use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{BinaryOperator, Expression, ScalarKind};

use super::any_gpu;
use crate::Sweep;
use crate::contract::{Packer, Program, Results, Setup, Tolerance};
use crate::engine::samples::{SAMPLES, sweep_of};
use crate::gpu::Task;
use crate::simd::InstructionSet;

/// Each use in the source errs one way throughout a row, which is the worst for long products. In every fourth row all
/// err upwards, and in the next downwards. A quotient may be 2.5 units in the last place off; here it is 2 to 4.
const ERRORS: &str = "
    var<private> error_pattern: u32;
    fn error_sign(site: u32) -> f32 {
        let mixed = ((error_pattern * 2654435761u) ^ (site * 2246822519u)) * 3266489917u;
        return 1.0 - 2.0 * f32(select(mixed >> 31u, error_pattern & 1u, error_pattern % 4u < 2u));
    }
    fn division_error(site: u32) -> f32 {
        return 1.0 + error_sign(site) * 0x1p-22f;
    }
    fn off_by(value: f32, site: u32, units: f32) -> f32 {
        return select(bitcast<f32>(bitcast<i32>(value) + i32(error_sign(site) * units)), value, abs(value) < 1e-37);
    }
    fn rough_exp(x: f32) -> f32 {
        return off_by(exp(x), 0u, 3.0 + 2.0 * abs(x));
    }
    fn rough_log(x: f32) -> f32 {
        return select(off_by(log(x), 1u, 3.0), log(x) + error_sign(1u) * 0x1p-21f, x >= 0.5 && x <= 2.0);
    }";

/// The place of the sign of each division of reals that is left to run time.
fn divisions(source: &str) -> BTreeSet<usize> {
    let module = naga::front::wgsl::parse_str(source).unwrap();
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
    let mut places = BTreeSet::new();
    for (handle, function) in module.functions.iter() {
        for (expression, found) in function.expressions.iter() {
            let kind = info[handle][expression].ty.inner_with(&module.types).scalar_kind();
            if matches!(found, Expression::Binary { op: BinaryOperator::Divide, .. }) && kind == Some(ScalarKind::Float)
            {
                // Its own sign is the last of those within the fewest brackets.
                let mut depth = 0;
                let sign = function.expressions.get_span(expression).to_range().unwrap().filter_map(|place| {
                    let letter = source.as_bytes()[place];
                    depth += i32::from(b"([".contains(&letter)) - i32::from(b")]".contains(&letter));
                    let is_assignment = source.as_bytes()[place + 1] == b'=';
                    (letter == b'/').then_some((is_assignment, -depth, place))
                });
                places.insert(sign.max().unwrap().2);
            }
        }
    }
    places
}

fn with_errors(source: &str) -> String {
    let (mut changed, places) = (source.to_owned(), divisions(source));
    assert!(places.len() > 5);
    for place in places.into_iter().rev() {
        if changed[place..].starts_with("/=") {
            changed.insert(place + changed[place..].find(';').unwrap(), ')');
            changed.insert_str(place + 2, &format!(" division_error({place}u) * ("));
        } else {
            changed.insert_str(place, &format!("* division_error({place}u) "));
        }
    }
    for (before, name) in [" ", "(", "-"].into_iter().flat_map(|before| [(before, "exp("), (before, "log(")]) {
        changed = changed.replace(&format!("{before}{name}"), &format!("{before}rough_{name}"));
    }
    let start = "fn resume(slot: u32, progress: u32) {";
    assert!(changed.contains(start));
    changed.replace(start, &format!("{start} error_pattern = window.first_row + slot;")) + ERRORS
}

/// The largest error in the rows that the device vouches for, as a share of its bound; and the share of those rows.
fn worst_error(sweep: &Sweep) -> Option<(f64, String, f64)> {
    let (gpu, plan) = (any_gpu()?, sweep.plan().unwrap());
    let (shader, points, outputs) =
        (plan.model.shader().unwrap(), plan.batch(0..plan.points()), &plan.declaration.outputs);
    let patterns = plan.patterns();
    let (task, mut packer) =
        (Task::new(shader, &plan.declaration, &shader.outputs(), &patterns), Packer::new(&patterns, None));
    shader.pack(&points, &mut packer);
    for job in packer.jobs {
        let program = task.framed(job.variant).unwrap();
        let program = Program { source: with_errors(&program.source), ..program };
        gpu.programs.lock().unwrap().insert((job.variant, false), Some(program.into()));
    }
    let [mut found, mut expected] = [(); 2].map(|()| Results::new(outputs, &shader.outputs(), points.len()));
    let (left, _) = gpu.solve(&task, &points, &mut found);
    assert_eq!(gpu.failure(), None);
    plan.model.solve(InstructionSet::choose(None).unwrap(), &points, &mut expected);

    let mut worst = (0.0, String::new(), 1.0 - left.len() as f64 / points.len() as f64);
    for output in shader.outputs() {
        let name = &outputs[output.0].name;
        let Tolerance { relative, absolute } = shader.tolerance(&outputs[output.0]);
        // The other models keep their relative error all the way down to that.
        let slack = if ["bss", "dcf-aggregate"].contains(&plan.model_name) { absolute } else { 0.0 };
        for row in (0..points.len()).filter(|row| left.binary_search(row).is_err()) {
            let (found, expected) = (found.get(output, row), expected.get(output, row));
            assert_eq!(found.is_nan(), expected.is_nan(), "{name} in row {row}");
            let error = (found - expected).abs() / (relative * expected + slack);
            if error > worst.0 && found.max(expected) > absolute {
                (worst.0, worst.1) = (error, format!("{name} is {found:e} for {expected:e} in row {row}"));
            }
        }
    }
    Some(worst)
}

/// `AIRSWEEP_TEST_SWEEP` names a sweep file to try in place of the samples.
#[test]
fn the_bounds_hold_with_the_worst_arithmetic_allowed() {
    let sweeps = match std::env::var_os("AIRSWEEP_TEST_SWEEP") {
        Some(path) => vec![Sweep::from_file(path)],
        None => SAMPLES.iter().map(sweep_of).collect(),
    };
    let mut all_hold = true;
    for sweep in sweeps.into_iter().map(Result::unwrap) {
        let Some((error, place, vouched)) = worst_error(&sweep) else { return };
        let model = sweep.plan().unwrap().model_name;
        println!("{model}: {error:.2} of the bound ({place}), with {:.1} % of rows vouched for", 100.0 * vouched);
        all_hold &= error <= 1.0 && vouched > 0.8;
    }
    assert!(all_hold);
}

#[test]
fn every_model_with_a_shader_has_a_sample() {
    for definition in crate::models::MODELS.iter() {
        let (model, _) = crate::plan::declare(definition, &Setup { listing: true, ..Setup::default() }).unwrap();
        let has_sample = SAMPLES.iter().any(|(name, ..)| *name == definition.name);
        assert_eq!(model.shader().is_some(), has_sample, "{}", definition.name);
    }
}
