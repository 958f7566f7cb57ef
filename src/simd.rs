//! Loops that use the processor's widest vectors.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

/// The most numbers in a vector. A slice that [`Wide`] reads is padded to a multiple of it.
pub const LANES: usize = 8;

/// Runs `work`, which must be inlined all the way down, with the processor's widest vectors.
pub fn vectorised<R>(work: impl FnMut() -> R) -> R {
    // A closure given straight to `dispatch` goes through a shim that is compiled without them.
    struct Work<F>(F);
    impl<R, F: FnMut() -> R> pulp::WithSimd for Work<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) -> R {
            (self.0)()
        }
    }
    pulp::Arch::new().dispatch(Work(work))
}

/// A vector of numbers with the arithmetic of one.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd>(S, S::f64s);

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// The numbers of `values` from number `at` on.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], at: usize) -> Self {
        Self(simd, S::as_simd_f64s(&values[at..at + S::F64_LANES]).0[0])
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        S::as_mut_simd_f64s(&mut values[at..at + S::F64_LANES]).0[0] = self.1;
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // pulp's own is not inlined.
        Self(
            self.0,
            self.0
                .and_f64s(self.1, self.0.splat_f64s(f64::from_bits(u64::MAX >> 1))),
        )
    }

    #[inline(always)]
    pub fn min(self, other: f64) -> Self {
        Self(self.0, self.0.min_f64s(self.1, self.0.splat_f64s(other)))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $name for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }

        impl<S: Simd> $name<f64> for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

/// The inner product of two slices of one length.
#[pulp::with_simd(dot = pulp::Arch::new())]
#[inline(always)]
pub fn dot_with<'a, S: Simd>(simd: S, a: &'a [f64], b: &'a [f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let mut sum = Wide::splat(simd, 0.0);
    for (&a, &b) in a.iter().zip(b) {
        sum = Wide(simd, a).mul_add(Wide(simd, b), sum);
    }
    sum.sum() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Adds `factor` times `terms` to `sums`, which are as many.
#[pulp::with_simd(add_scaled = pulp::Arch::new())]
#[inline(always)]
pub fn add_scaled_with<'a, S: Simd>(simd: S, sums: &'a mut [f64], factor: f64, terms: &'a [f64]) {
    let ((sums, sums_rest), (terms, terms_rest)) =
        (S::as_mut_simd_f64s(sums), S::as_simd_f64s(terms));
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = (Wide(simd, *sum) + Wide(simd, term) * factor).1;
    }
    sums_rest
        .iter_mut()
        .zip(terms_rest)
        .for_each(|(sum, term)| *sum += term * factor);
}
