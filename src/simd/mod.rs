//! SIMD across points: one generic kernel, compiled for each instruction set and chosen at run time.
//!
//! Vector instructions are only emitted inside [`compiled`], so everything that a kernel calls must be
//! `#[inline(always)]`, closures included. Code that needs no lanes calls the same functions with
//! [`scalar`] values.

mod lanes;
mod math;
mod transpose;

pub(crate) use lanes::{Mask, Real};
pub(crate) use pulp::{Scalar, Simd, WithSimd};
pub(crate) use transpose::{MAX_LANES, transposed};

use crate::error::{Error, Result, unknown};

/// The vector instructions that the CPU kernels use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InstructionSet {
    name: &'static str,
    arch: pulp::Arch,
}

impl InstructionSet {
    /// What this processor has, widest first.
    pub fn available() -> Vec<Self> {
        let mut found = Vec::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            found.extend(pulp::x86::V4::try_new().map(|simd| Self { name: "avx512", arch: pulp::Arch::V4(simd) }));
            found.extend(pulp::x86::V3::try_new().map(|simd| Self { name: "avx2", arch: pulp::Arch::V3(simd) }));
        }
        #[cfg(target_arch = "aarch64")]
        found.extend(pulp::aarch64::Neon::try_new().map(|simd| Self { name: "neon", arch: pulp::Arch::Neon(simd) }));
        found.push(Self { name: "scalar", arch: pulp::Arch::Scalar });
        found
    }

    /// The named set, or the widest one.
    pub fn choose(name: Option<&str>) -> Result<Self> {
        let available = Self::available();
        let Some(name) = name else { return Ok(available[0]) };
        available.iter().copied().find(|set| set.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = available.iter().map(|set| set.name);
            Error::input(format!("{} on this processor", unknown("instruction set", name, known)))
        })
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn dispatch<Kernel: WithSimd>(self, kernel: Kernel) -> Kernel::Output {
        self.arch.dispatch(kernel)
    }
}

/// Runs `work` with the instructions of `simd` enabled. Also the way to keep a large kernel out of line.
#[inline(always)]
pub(crate) fn compiled<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

/// Lets the compiler vectorise plain loops with the widest instructions. For work that rounds nothing, and so
/// gives the same on all.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// One value as a one-lane vector.
#[inline(always)]
pub(crate) fn scalar(value: f64) -> Real<Scalar> {
    Real::splat(Scalar::new(), value)
}
