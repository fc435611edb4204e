//! Every kernel through the compilers of the platforms that no test can run on.

use std::path::Path;
use std::process::Command;

use naga::back::pipeline_constants::process_overrides;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, Expression, Function, Module, Statement, TypeInner};

use super::skip;
use crate::contract::{Declaration, Goal, Program, Setup, Shader, Variant};
use crate::gpu::Task;

pub(super) struct SampleKernel {
    pub name: String,
    pub module: Module,
    pub info: ModuleInfo,
    pub driver_unrolls: bool,
}

/// The sample variants of every model.
fn samples() -> &'static [SampleKernel] {
    static SAMPLES: std::sync::OnceLock<Vec<SampleKernel>> = std::sync::OnceLock::new();
    SAMPLES.get_or_init(|| kernels(|shader| shader.sample_variants()))
}

/// Some variants of every model, in each frame that they can have.
pub(super) fn kernels(variants: impl Fn(&dyn Shader) -> Vec<Variant>) -> Vec<SampleKernel> {
    let mut kernels = Vec::new();
    let bursty = crate::models::MODELS.iter().find(|definition| definition.name == "dcf-bursty").unwrap();
    let plain = crate::models::MODELS.iter().map(|definition| (definition, &[][..]));
    for (definition, classes) in plain.chain([(bursty, &["a", "b"][..]), (bursty, &["a", "b", "c", "d"])]) {
        let setup =
            Setup { listing: true, classes: classes.iter().map(|&name| name.into()).collect(), ..Setup::default() };
        let (model, declaration) = crate::plan::declare(definition, &setup).unwrap();
        let Some(shader) = model.shader() else { continue };
        let name = match classes.len() {
            0 => definition.name.into(),
            count => format!("{} with {count} classes", definition.name),
        };
        for variant in variants(shader) {
            kernels.extend(in_each_frame(&name, shader, &declaration, variant));
        }
    }
    assert!(kernels.len() >= 27);
    kernels
}

pub(super) fn in_each_frame(
    name: &str,
    shader: &dyn Shader,
    declaration: &Declaration,
    variant: Variant,
) -> Vec<SampleKernel> {
    let goal = |over| Goal {
        over,
        is_whole: false,
        scan: Vec::new(),
        ceilings: 0,
        objective: None,
        maximizes: true,
        limits: Vec::new(),
    };
    let searches = shader.searchable().pop().map(goal);
    let framed = |goal| {
        let Program { source, driver_unrolls, .. } =
            Task { goal, ..Task::new(shader, declaration, &[], &[]) }.framed(variant)?;
        let name = format!("{name} {variant:?}{}", goal.map_or("", |_| " in a search"));
        Some(SampleKernel { driver_unrolls, ..SampleKernel::of(name, &source) })
    };
    std::iter::once(None).chain(searches.iter().map(Some)).filter_map(framed).collect()
}

impl SampleKernel {
    fn of(name: String, source: &str) -> Self {
        let module = naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
            .validate(&module)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
        let (module, info) = process_overrides(&module, &info, None, &Default::default()).unwrap();
        Self { name, module: module.into_owned(), info: info.into_owned(), driver_unrolls: true }
    }

    fn hlsl(&self) -> String {
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        hlsl::Writer::new(&mut text, &options, &pipeline).write(&self.module, &self.info, None).unwrap();
        text.lines().map(without_array_cast).collect()
    }
}

/// naga zeroes an array by casting 0 to its type. DXC and FXC take that, but glslang does not.
fn without_array_cast(line: &str) -> String {
    let Some((before, cast)) = line.strip_suffix("])0;").and_then(|rest| rest.rsplit_once('(')) else {
        return format!("{line}\n");
    };
    match (before.strip_suffix(" = "), cast.split_once('[')) {
        (None, Some((entry, lengths))) => format!("{entry} zeros[{lengths}];\n{before}zeros;\n"),
        (declaration, _) => format!("{};\n", declaration.unwrap_or(before)),
    }
}

/// Gives each sample's file to a tool, which must find no fault in any.
fn expect_acceptance(tool: &str, arguments: &[&str], file: &str, contents: impl Fn(&SampleKernel) -> Vec<u8>) {
    if Command::new(tool).arg("--version").output().is_err() {
        return skip("AIRSWEEP_REQUIRE_SHADER_TOOLS", tool);
    }
    let (folder, mut faults) = (tempfile::tempdir().unwrap(), String::new());
    for sample in samples() {
        std::fs::write(folder.path().join(file), contents(sample)).unwrap();
        let output = Command::new(tool).args(arguments).arg(Path::new(file)).current_dir(&folder).output().unwrap();
        if !output.status.success() {
            faults +=
                &format!("{}: {}", sample.name, String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn the_hlsl_compiles() {
    let arguments = ["-D", "-V", "-Od", "-S", "comp", "-e", "main", "--auto-map-bindings"];
    expect_acceptance("glslangValidator", &arguments, "kernel.hlsl", |sample| sample.hlsl().into_bytes());
}

#[test]
fn the_spirv_is_valid() {
    expect_acceptance("spirv-val", &["--target-env", "vulkan1.1"], "kernel.spv", |sample| {
        bytemuck::cast_slice(&spv::write_vec(&sample.module, &sample.info, &Default::default(), None).unwrap()).to_vec()
    });
}

#[test]
fn every_kernel_translates_to_msl() {
    let options = msl::Options { lang_version: (2, 0), ..Default::default() };
    for SampleKernel { module, info, .. } in samples() {
        assert!(msl::write_string(module, info, &options, &Default::default()).unwrap().0.contains("kernel"));
    }
}

/// The statements of a block, and of the blocks within it.
fn statements(block: &naga::Block) -> Vec<&Statement> {
    block.iter().flat_map(within).collect()
}

fn within(statement: &Statement) -> Vec<&Statement> {
    match statement {
        Statement::Block(inner) => statements(inner),
        Statement::If { accept: one, reject: other, .. } | Statement::Loop { body: one, continuing: other, .. } => {
            [statements(one), statements(other)].concat()
        }
        Statement::Switch { cases, .. } => cases.iter().flat_map(|case| statements(&case.body)).collect(),
        _ => vec![statement],
    }
}

/// The functions that assign through a variable index to a vector, a matrix or an array within a struct, in an
/// invocation's own memory. FXC refuses that (X3500 and X3511), and wgpu falls back on FXC where it finds no DXC.
fn refused_by_fxc(sample: &SampleKernel) -> Vec<&str> {
    let types = &sample.module.types;
    let is_refused = |function: &Function, info: &naga::valid::FunctionInfo, mut pointer| {
        let mut has_variable_index = false;
        while let Expression::Access { base, .. } | Expression::AccessIndex { base, .. } = function.expressions[pointer]
        {
            let is_variable = matches!(function.expressions[pointer], Expression::Access { .. });
            has_variable_index |= is_variable;
            let whole = info[base].ty.inner_with(types);
            let is_own = matches!(whole.pointer_space(), Some(AddressSpace::Function | AddressSpace::Private));
            let refuses = match whole.pointer_base_type().as_ref().map(|pointee| pointee.inner_with(types)) {
                Some(TypeInner::Array { .. }) => false,
                Some(TypeInner::Struct { .. }) => has_variable_index,
                _ => is_variable,
            };
            if is_own && refuses {
                return true;
            }
            pointer = base;
        }
        false
    };
    let offends = |(handle, function): &(_, &Function)| {
        let stores = |statement: &&Statement| matches!(statement, Statement::Store { pointer, .. } if is_refused(function, &sample.info[*handle], *pointer));
        statements(&function.body).iter().any(stores)
    };
    sample.module.functions.iter().filter(offends).filter_map(|(_, function)| function.name.as_deref()).collect()
}

#[test]
fn nothing_is_assigned_as_fxc_refuses() {
    let known = "struct Holder { list: array<f32, 4> }
        fn vector(i: u32) { var v = vec3f(); v[i] = 1.0; }
        fn member(i: u32) { var holder = Holder(); holder.list[i] = 1.0; }
        fn plain(i: u32) { var list = array<vec2f, 4>(); list[i].x = 1.0; }";
    assert_eq!(refused_by_fxc(&SampleKernel::of("known".into(), known)), ["vector", "member"]);
    let faults: Vec<_> = samples().iter().map(|sample| (&sample.name, refused_by_fxc(sample))).collect();
    assert!(faults.iter().all(|(_, functions)| functions.is_empty()), "{faults:?}");
}

/// The bytes of a function's variables and of its deepest chain of calls, before a driver removes any.
fn bytes_on_stack(module: &Module, function: &Function) -> u32 {
    let locals = function.local_variables.iter().map(|(_, local)| module.types[local.ty].inner.size(module.to_ctx()));
    let in_call = |statement| match statement {
        &Statement::Call { function, .. } => bytes_on_stack(module, &module.functions[function]),
        _ => 0,
    };
    locals.sum::<u32>() + statements(&function.body).into_iter().map(in_call).max().unwrap_or(0)
}

#[test]
fn memory_stays_within_the_default_limits() {
    for SampleKernel { name, module, info, .. } in samples() {
        let bytes_in = |space| -> u32 {
            let used =
                module.global_variables.iter().filter(|(handle, _)| !info.get_entry_point(0)[*handle].is_empty());
            let within = used.filter(|(_, global)| global.space == space);
            within.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx())).sum()
        };
        let private = bytes_in(AddressSpace::Private) + bytes_on_stack(module, &module.entry_points[0].function);
        let in_workgroup = bytes_in(AddressSpace::WorkGroup);
        println!("{name}: {private} bytes private, {in_workgroup} for the workgroup");
        assert!(private <= 8192 && in_workgroup <= 16_384, "{name}");
    }
}
