//! Run-time choice of vector instructions, and a number type that lets a kernel be written once.
//!
//! Everything between [`Vectorised::run`] and the arithmetic must be `#[inline(always)]` and free
//! of closures. Code that is not inlined is compiled without the vector instructions.

mod isa;
mod lanes;
mod map;
mod math;
mod power;

use std::sync::atomic::{AtomicU8, Ordering};

use isa::Registers;
pub(crate) use isa::{Instructions, Isa};
pub(crate) use lanes::{Lanes, Mask};
pub(crate) use map::{Kernel, Stages, map, sweep};

use crate::error::{Result, ensure};

/// The most lanes at any level, and a multiple of the others.
pub(crate) const WIDEST: usize = 32;

/// A family of vector instructions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Plain code, which runs on any processor.
    Portable = 1,
    /// The 128-bit instructions of 64-bit ARM.
    Neon,
    /// AVX2 with fused multiplication and addition, on x86-64.
    Avx2,
    /// AVX-512, on x86-64.
    Avx512,
}

/// Zero until the first use.
static CURRENT: AtomicU8 = AtomicU8::new(0);

impl Level {
    const ALL: [Level; 4] = [Level::Portable, Level::Neon, Level::Avx2, Level::Avx512];

    /// The levels that this processor has, slowest first.
    pub fn available() -> Vec<Level> {
        let present = |level: &Level| match level {
            Level::Portable => true,
            #[cfg(target_arch = "aarch64")]
            Level::Neon => pulp::aarch64::Neon::is_available(),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => pulp::x86::V3::is_available(),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => pulp::x86::V4::is_available(),
            _ => false,
        };
        Self::ALL.into_iter().filter(present).collect()
    }

    /// The level in use: the fastest, unless another was selected.
    pub fn current() -> Level {
        match CURRENT.load(Ordering::Relaxed) {
            0 => {
                let fastest = Self::available().pop().unwrap_or(Level::Portable);
                CURRENT.store(fastest as u8, Ordering::Relaxed);
                fastest
            }
            code => Self::ALL[usize::from(code) - 1],
        }
    }

    /// Makes the whole process use this level, for tests and benchmarks.
    pub fn select(self) -> Result<()> {
        ensure!(Self::available().contains(&self), "this processor lacks {}", self.name());
        CURRENT.store(self as u8, Ordering::Relaxed);
        Ok(())
    }

    /// Its name in lower case, such as `avx2`.
    pub fn name(self) -> &'static str {
        match self {
            Level::Portable => "portable",
            Level::Neon => "neon",
            Level::Avx2 => "avx2",
            Level::Avx512 => "avx512",
        }
    }
}

/// Asks for the cache line at `value`, which may be read soon. Any address will do.
#[inline(always)]
pub(crate) fn prefetch(value: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(value.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// Work that is compiled once for each level.
pub(crate) trait Vectorised {
    type Output;
    fn run<S: Isa>(self, isa: S) -> Self::Output;
}

/// Runs `work` with the current level's instructions.
pub(crate) fn dispatch<W: Vectorised>(work: W) -> W::Output {
    dispatch_at(Level::current(), work)
}

pub(crate) fn dispatch_at<W: Vectorised>(level: Level, work: W) -> W::Output {
    struct Call<S, W>(S, W);
    impl<S: Instructions, W: Vectorised> pulp::WithSimd for Call<S, W> {
        type Output = W::Output;
        #[inline(always)]
        fn with_simd<Same: pulp::Simd>(self, _: Same) -> W::Output {
            self.1.run(Registers::<S, 4>(self.0))
        }
    }
    macro_rules! run_if_present {
        ($level:ident, $isa:ty) => {
            if level == Level::$level
                && let Some(isa) = <$isa>::try_new()
            {
                return pulp::Simd::vectorize(isa, Call(isa, work));
            }
        };
    }
    #[cfg(target_arch = "x86_64")]
    run_if_present!(Avx512, pulp::x86::V4);
    #[cfg(target_arch = "x86_64")]
    run_if_present!(Avx2, pulp::x86::V3);
    #[cfg(target_arch = "aarch64")]
    run_if_present!(Neon, pulp::aarch64::Neon);
    work.run(Registers::<_, 4>(pulp::Scalar::new()))
}
