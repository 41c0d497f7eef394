//! Operations on slices.

use crate::numerics::Complex;

/// A real or a complex number.
pub(crate) trait Scalar: nalgebra::ComplexField<RealField = f64> + faer::traits::ComplexField + Copy {}
impl Scalar for f64 {}
impl Scalar for Complex {}

/// Runs a kernel, which must be inlined, with the widest vector instructions that the processor has. The bound makes
/// the closure call-once; any other kind is called through a shim that is compiled without them.
#[inline(always)]
pub(crate) fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// The product of two vectors, without conjugation.
#[inline(always)]
pub(crate) fn dot<T: Scalar>(a: &[T], b: &[T]) -> T {
    // Four sums, so that the additions need not wait for each other.
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [T::from_real(0.0); 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[1]) + (sums[2] + sums[3]), |sum, (&a, &b)| sum + a * b)
}

/// `sum += factor * term`
#[inline(always)]
pub(crate) fn add_scaled<T: Scalar>(sum: &mut [T], factor: T, term: &[T]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += factor * term);
}

pub(crate) fn norm<T: Scalar>(vector: &[T]) -> f64 {
    vector.iter().map(|entry| entry.modulus_squared()).sum::<f64>().sqrt()
}

/// Scales a vector to length 1, whatever its size.
pub(crate) fn normalise<T: Scalar>(vector: &mut [T]) {
    let largest = vector.iter().map(|entry| entry.norm1()).fold(0.0, f64::max);
    vector.iter_mut().for_each(|entry| *entry = entry.unscale(largest));
    let length = norm(vector);
    vector.iter_mut().for_each(|entry| *entry = entry.unscale(length));
}

pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

pub(crate) fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

pub(crate) fn real_parts(vector: &[Complex]) -> Vec<f64> {
    vector.iter().map(|entry| entry.re).collect()
}

/// A fixed number in (0, 1) that shares no pattern with a model, where a generic vector is needed.
pub(crate) fn arbitrary(index: usize) -> f64 {
    // The mixing function of the generator SplitMix64.
    let mut bits = (index as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits >> 11) as f64 + 0.5) / (1u64 << 53) as f64
}

/// As `arbitrary`, of either sign and with a mean that is not zero, so that it is not at right angles to a smooth mode.
pub(crate) fn generic(index: usize) -> f64 {
    const OFFSET: f64 = 0.3;
    arbitrary(index) - OFFSET
}

pub(crate) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The inner product with `weights`.
pub(crate) fn inner(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 4];
    let ((weights, weights_rest), (a, a_rest), (b, b_rest)) =
        (weights.as_chunks::<4>(), a.as_chunks::<4>(), b.as_chunks::<4>());
    for ((weights, a), b) in weights.iter().zip(a).zip(b) {
        (0..4).for_each(|lane| sums[lane] += weights[lane] * a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + weights_rest.iter().zip(a_rest).zip(b_rest).map(|((w, a), b)| w * a * b).sum::<f64>()
}

pub(crate) fn distance(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The products of like entries.
pub(crate) fn products(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// The position of the least key.
pub(crate) fn position_of_least(keys: impl IntoIterator<Item = f64>) -> Option<usize> {
    keys.into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map(|(position, _)| position)
}
