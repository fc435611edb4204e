use naga::Statement;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::*;
use crate::Sweep;
use crate::contract::{OutputId, Packer, Points, Results, Setup, Shader, Variant};
use crate::contract::{Program, record};

#[test]
fn every_shader_translates_to_msl_hlsl_and_spirv() {
    let mut translated = 0;
    for definition in crate::models::MODELS.iter() {
        let (model, declaration) =
            crate::plan::declare(definition, &Setup { listing: true, ..Setup::default() }).unwrap();
        let Some(shader) = model.shader() else { continue };
        for variant in shader.sample_variants() {
            let source = Task::new(shader, &declaration, &[]).complete_source(&shader.program(variant));
            let module = naga::front::wgsl::parse_str(&source)
                .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
            let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
                .validate(&module)
                .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));

            let options = msl::Options { lang_version: (2, 0), ..Default::default() };
            assert!(msl::write_string(&module, &info, &options, &Default::default()).unwrap().0.contains("kernel"));
            let mut text = String::new();
            hlsl::Writer::new(&mut text, &Default::default(), &Default::default()).write(&module, &info, None).unwrap();
            assert!(text.contains("numthreads"));
            assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
            translated += 1;
        }
    }
    assert!(translated >= 6);
}

/// The bytes of an invocation's variables, before a driver removes any: the module's private ones, and those of
/// its deepest chain of calls.
fn private_bytes(module: &naga::Module) -> u32 {
    fn in_calls(module: &naga::Module, block: &naga::Block) -> u32 {
        let in_statement = |statement: &Statement| match statement {
            Statement::Call { function, .. } => in_function(module, &module.functions[*function]),
            Statement::Block(inner) => in_calls(module, inner),
            Statement::If { accept: one, reject: other, .. } | Statement::Loop { body: one, continuing: other, .. } => {
                in_calls(module, one).max(in_calls(module, other))
            }
            _ => 0,
        };
        block.iter().map(in_statement).max().unwrap_or(0)
    }
    fn in_function(module: &naga::Module, function: &naga::Function) -> u32 {
        let locals =
            function.local_variables.iter().map(|(_, local)| module.types[local.ty].inner.size(module.to_ctx()));
        locals.sum::<u32>() + in_calls(module, &function.body)
    }
    let private = module.global_variables.iter().filter(|(_, global)| global.space == naga::AddressSpace::Private);
    let private: u32 = private.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).sum();
    private + in_function(module, &module.entry_points[0].function)
}

#[test]
fn private_memory_stays_small() {
    for definition in crate::models::MODELS.iter() {
        let (model, declaration) =
            crate::plan::declare(definition, &Setup { listing: true, ..Setup::default() }).unwrap();
        let Some(shader) = model.shader() else { continue };
        for variant in shader.sample_variants() {
            let source = Task::new(shader, &declaration, &[]).complete_source(&shader.program(variant));
            let private = private_bytes(&naga::front::wgsl::parse_str(&source).unwrap());
            println!("{} {variant:?}: {private} bytes private", definition.name);
            assert!(private <= 8192);
        }
    }
}

fn any_gpu() -> Option<Gpu> {
    let gpu = adapters().first().map(|adapter| Gpu::open(adapter).unwrap());
    if gpu.is_none() {
        assert!(std::env::var_os("AIRSWEEP_REQUIRE_GPU").is_none(), "there is no GPU adapter");
        std::io::Write::write_all(&mut std::io::stderr(), b"SKIPPED: this test needs a GPU adapter\n").unwrap();
    }
    gpu
}

#[test]
fn a_lost_device_hands_every_row_back() {
    let Some(gpu) = any_gpu() else { return };
    let plan = Sweep::for_model("dcf-saturated").set("stations", "2,5,9").unwrap().plan().unwrap();
    let (shader, points) =
        (&Task::new(plan.model.shader().unwrap(), &plan.declaration, &plan.wanted()), plan.batch(0..3));
    let mut results = Results::new(&plan.declaration.outputs, &[], 3);
    assert_eq!(gpu.solve(shader, &points, &mut results), [0usize; 0]);
    gpu.device.handle.destroy();
    assert_eq!(gpu.solve(shader, &points, &mut results), [0, 1, 2]);
    assert!(gpu.failure().is_some());
}

#[test]
fn usage_counts_steps_workgroups_and_bytes() {
    let Some(gpu) = any_gpu() else { return };
    let plan = Sweep::for_model("dcf-saturated").set("stations", "{ from = 1, to = 96 }").unwrap().plan().unwrap();
    let task = Task::new(plan.model.shader().unwrap(), &plan.declaration, &[OutputId(1), OutputId(3)]);
    gpu.solve(&task, &plan.batch(0..96), &mut Results::new(&plan.declaration.outputs, &[], 96));
    // Each row is bisected 28 times, and 96 rows fill one and a half workgroups. A row has 10 inputs, and 2 outputs are wanted.
    let usage = *gpu.usage();
    assert_eq!((usage.steps_for_a_row(), usage.occupancy()), (28.0, 0.75));
    assert_eq!((usage.bytes_up, usage.bytes_down), (96 * 4 * 10, 96 * 4 * (1 + 2)));
}

record! {
    struct Loop {
        rounds: u32,
    }
}

/// Sums 0..n in a loop that the compiler cannot remove.
struct LongLoop(u32);

impl Shader for LongLoop {
    fn pack(&self, _: &Points, packer: &mut Packer) {
        packer.push([0; 4], 0, &Loop { rounds: self.0 });
    }

    fn program(&self, _: Variant) -> Program {
        let source = "struct State { unused: u32 }
            fn advance() -> u32 {
                var sum = 0u;
                for (var i = 0u; i < row.rounds; i++) { sum = (sum + i) % 1000003u; }
                out.attempt_prob = f32(sum);
                return SOLVED;
            }";
        Program::new::<Loop>(source)
    }

    fn outputs(&self) -> Vec<OutputId> {
        vec![OutputId(0)]
    }

    fn sample_variants(&self) -> Vec<Variant> {
        Vec::new()
    }
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_never_believed() {
    let Some(gpu) = any_gpu() else { return };
    let plan = Sweep::for_model("dcf-saturated").set("stations", 2).unwrap().plan().unwrap();
    for rounds in [1000u64, 200_000] {
        let mut results = Results::new(&plan.declaration.outputs, &[], 1);
        let shader = LongLoop(rounds as u32);
        let handed_back =
            gpu.solve(&Task::new(&shader, &plan.declaration, &[OutputId(0)]), &plan.batch(0..1), &mut results) == [0];
        let is_right = results.get(OutputId(0), 0) == (rounds * (rounds - 1) / 2 % 1_000_003) as f64;
        assert_ne!(handed_back, is_right, "{rounds} rounds");
    }
}
