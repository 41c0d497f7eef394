//! Solves h' - A h + sum of c_k b_k = forcing for a function h and numbers c_k, with h(T) = multiplier h(0) and a given
//! <b_k, h> for each border b_k.
//!
//! It is written as a real collocation problem: h has its real parts and then its imaginary ones, and so has each c_k.
//! With a real multiplier only real parts count.

use super::{Function, Variation};
use crate::numerics::{
    Complex,
    collocation::{Boundary, Condensed, Layout, Linearisation},
};

#[derive(Clone, Copy)]
pub(super) struct Border<'a> {
    function: &'a Function,
    product: f64,
}

impl<'a> Border<'a> {
    /// The solution has no part along the function.
    pub(super) fn across(function: &'a Function) -> Self {
        Self { function, product: 0.0 }
    }

    /// Its product with the function is 1.
    pub(super) fn along(function: &'a Function) -> Self {
        Self { function, product: 1.0 }
    }
}

pub(super) struct Solution {
    pub(super) function: Function,
    /// The c of each border.
    pub(super) multiples: Vec<Complex>,
}

/// Multiplication by z as a real matrix, from part `from` to part `to`.
fn entry(z: Complex, (to, from): (usize, usize)) -> f64 {
    [[z.re, -z.im], [z.im, z.re]][to][from]
}

/// The positions in that matrix.
fn pairs(parts: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..parts).flat_map(move |to| (0..parts).map(move |from| (to, from)))
}

impl Variation<'_> {
    pub(super) fn solve(&self, multiplier: Complex, borders: &[Border], forcing: Option<&Function>) -> Solution {
        let (n, mesh) = (self.frame.system.n, &self.frame.bvp.mesh);
        let parts = if multiplier.im == 0.0 { 1 } else { 2 };
        // The multiples enter the differential equation as its parameters do.
        let layout = Layout { parameters: parts * borders.len(), extras: 0, pins: 0, dimension: parts * n };
        let mut x = vec![0.0; layout.scalars() + layout.dimension * mesh.points()];
        if let Some(forcing) = forcing {
            for point in self.gauss_points() {
                let step = mesh.width(point / mesh.stride()) * self.period;
                for (component, out) in x[(point - 1) * layout.dimension..][..layout.dimension].iter_mut().enumerate() {
                    *out = step * entry(forcing[point * n + component % n], (component / n, 0));
                }
            }
        }
        let first_product = x.len() - layout.parameters;
        borders.iter().enumerate().for_each(|(k, border)| x[first_product + k * parts] = border.product);

        let ((pattern, partials), rows) = (self.jacobian(borders, parts), self.product_rows(borders, parts, layout));
        let mut solver = Condensed::default();
        solver.factor(&Linearisation {
            drift: None,
            pins: None,
            mesh,
            duration: self.period,
            pattern: &pattern,
            rates: &vec![0.0; layout.dimension * mesh.points()],
            partials: &partials,
            scales: &self.frame.scales[..n].repeat(parts),
            scalar_scales: &vec![1.0; layout.scalars()],
            boundary: &self.boundary(multiplier, parts, layout).rows,
            rows: &rows.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            is_large: self.frame.is_large(),
        });
        solver.solve(&mut x);

        let (x, complex) = (layout.view(&x), |re: f64, im: Option<&f64>| Complex::new(re, im.copied().unwrap_or(0.0)));
        Solution {
            function: x.points().flat_map(|point| (0..n).map(move |i| complex(point[i], point.get(n + i)))).collect(),
            multiples: x.parameters().chunks_exact(parts).map(|own| complex(own[0], own.get(1))).collect(),
        }
    }

    pub(super) fn gauss_points(&self) -> impl Iterator<Item = usize> {
        let mesh = &self.frame.bvp.mesh;
        (0..mesh.points()).filter(|point| !point.is_multiple_of(mesh.stride()))
    }

    /// The pattern of A h - sum of c_k b_k, and its entries at each Gauss point.
    fn jacobian(&self, borders: &[Border], parts: usize) -> (Vec<(usize, usize)>, Vec<f64>) {
        let (n, mut pattern) = (self.frame.system.n, Vec::new());
        for part in 0..parts {
            pattern.extend(self.pattern.iter().map(|&(i, j)| (part * n + i, part * n + j)));
        }
        for k in 0..borders.len() {
            for (to, from) in pairs(parts) {
                pattern.extend((0..n).map(|i| (to * n + i, parts * n + k * parts + from)));
            }
        }
        let mut partials = Vec::with_capacity(pattern.len() * self.frame.bvp.mesh.points());
        for (point, own) in self.gauss_points().zip(self.partials.chunks_exact(self.pattern.len())) {
            (0..parts).for_each(|_| partials.extend(own));
            for border in borders {
                for pair in pairs(parts) {
                    partials.extend(border.function[point * n..][..n].iter().map(|&z| -entry(z, pair)));
                }
            }
        }
        (pattern, partials)
    }

    /// h(T) - multiplier h(0), and a last row that fixes the period.
    fn boundary(&self, multiplier: Complex, parts: usize, layout: Layout) -> Boundary {
        let (n, mut boundary) = (self.frame.system.n, Boundary::new(layout, layout.dimension + 1));
        for (to, from) in pairs(parts) {
            for i in 0..n {
                *boundary.by_last(to * n + i, to * n + i) = 1.0;
                *boundary.by_first(to * n + i, from * n + i) = -entry(multiplier, (to, from));
            }
        }
        *boundary.by_scalar(layout.dimension, Layout::DURATION) = 1.0;
        boundary
    }

    /// The rows of <b_k, h>, in scaled variables.
    fn product_rows(&self, borders: &[Border], parts: usize, layout: Layout) -> Vec<Vec<f64>> {
        let (n, mesh, scales) = (self.frame.system.n, &self.frame.bvp.mesh, &self.frame.scales);
        let mut rows = vec![vec![0.0; layout.scalars() + layout.dimension * mesh.points()]; layout.parameters];
        for (k, border) in borders.iter().enumerate() {
            for (to, from) in pairs(parts) {
                let points = layout.points_mut(&mut rows[k * parts + to]).zip(border.function.chunks_exact(n));
                for ((out, values), weight) in points.zip(mesh.quadrature()) {
                    for i in 0..n {
                        out[from * n + i] = entry(values[i].conj(), (to, from)) * weight / (scales[i] * scales[i]);
                    }
                }
            }
        }
        rows
    }
}
