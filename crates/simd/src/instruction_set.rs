//! Which instructions the kernels use.

use std::cell::Cell;

use fearless_simd::{Level, Simd};

thread_local! {
    static CHOSEN: Cell<Option<Level>> = const { Cell::new(None) };
}

/// The instruction set that kernels on this thread use.
#[inline]
pub fn level() -> Level {
    CHOSEN.get().unwrap_or_else(Level::new)
}

/// An instruction set that this CPU has. Tests and benchmarks use it to try each in turn.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    name: &'static str,
    fused: bool,
    level: Level,
}

impl InstructionSet {
    /// All that this CPU has, best first. The last is portable code.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let native = [
            ("avx512", true, best.as_avx512().map(Simd::level)),
            ("avx2", true, best.as_avx2().map(Simd::level)),
            ("sse4.2", false, best.as_sse4_2().map(Simd::level)),
            ("sse2", false, best.as_sse2().map(Simd::level)),
        ];
        #[cfg(target_arch = "aarch64")]
        let native = [("neon", true, best.as_neon().map(Simd::level))];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let native = [("native", false, Some(best))];
        native
            .into_iter()
            .chain([("portable", false, Some(Level::fallback()))])
            .filter_map(|(name, fused, level)| Some(Self { name, fused, level: level? }))
            .collect()
    }

    /// A short name, such as `avx2`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Whether a multiply-add rounds once.
    pub fn is_fused(self) -> bool {
        self.fused
    }

    /// Runs `work`, with every kernel **on this thread** held to this instruction set.
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        struct Restore(Option<Level>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CHOSEN.set(self.0);
            }
        }
        let _restore = Restore(CHOSEN.replace(Some(self.level)));
        work()
    }
}
