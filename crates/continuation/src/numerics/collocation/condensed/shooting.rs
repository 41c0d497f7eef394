//! For many components, the second and third stages without their dense matrices.
//!
//! A sweep through the intervals gives the whole function from y_0 and p, at the cost of sparse solves. The side
//! conditions are then a linear system in y_0 and p whose matrix is known by its products. For a cycle it is M - I,
//! with the monodromy matrix M and a border. Most multipliers are near zero, so few products solve it.

use super::{Linearisation, Sizes, intervals::Intervals};
use crate::numerics::{
    Directions, add_scaled,
    collocation::{Mesh, scheme::Nodal},
    dot, generic, norm, normalise,
};

/// A sweep loses as many digits as a disturbance grows by.
const MOST_GROWTH: f64 = 1e6;

#[derive(Clone)]
pub(crate) struct Shooting {
    sizes: Sizes,
    mesh: Mesh,
    intervals: Intervals,
    /// Of each unknown.
    scales: Vec<f64>,
    conditions: Vec<Condition>,
    directions: Directions,
}

/// A side condition on the scaled unknowns.
#[derive(Clone)]
struct Condition {
    terms: Vec<(usize, f64)>,
    length: f64,
}

impl Condition {
    fn new(terms: impl Iterator<Item = (usize, f64)>, scales: &[f64]) -> Self {
        let terms: Vec<_> = terms.filter(|&(_, entry)| entry != 0.0).map(|(k, entry)| (k, entry * scales[k])).collect();
        Self { length: terms.iter().map(|(_, entry)| entry * entry).sum::<f64>().sqrt(), terms }
    }

    fn at(&self, unknowns: &[f64]) -> f64 {
        self.terms.iter().map(|&(k, entry)| entry * unknowns[k]).sum::<f64>() / self.length
    }
}

impl Shooting {
    /// Nothing if disturbances grow too much for it. `spare` is one whose work space can be taken.
    pub(super) fn new(problem: &Linearisation, spare: Option<Self>) -> Option<Self> {
        let (mesh, d, scalars) = (problem.mesh.clone(), problem.scales.len(), problem.scalar_scales.len());
        let sizes = Sizes { intervals: mesh.intervals(), dimension: d, carries: 0, columns: scalars, dense_rows: 0 };
        let mut intervals = spare.map(|spare| spare.intervals).unwrap_or_default();
        intervals.factor(sizes, problem, &mut []);
        let scales = [problem.scalar_scales, &problem.scales.repeat(mesh.points())].concat();
        let ends = || (scales.len() - d..scales.len()).chain(scalars..scalars + d).chain(0..scalars);
        let boundary = problem.boundary.chunks_exact(2 * d + scalars);
        let conditions = (boundary.map(|row| Condition::new(ends().zip(row.iter().copied()), &scales)))
            .chain(problem.rows.iter().map(|row| Condition::new(row.iter().copied().enumerate(), &scales)))
            .collect();
        let own = Self { sizes, mesh, intervals, scales, conditions, directions: Directions::default() };
        own.is_moderate().then_some(own)
    }

    /// The disturbance is fed in every interval, as in a `Chain`.
    fn is_moderate(&self) -> bool {
        let mut feed: Vec<f64> = (0..self.sizes.dimension).map(generic).collect();
        normalise(&mut feed);
        let mut point = feed.clone();
        // The first round only turns the vector towards the fastest growth.
        self.monodromy(&mut point);
        normalise(&mut point);
        let mut inside = vec![0.0; point.len() * self.mesh.scheme.degree];
        (0..self.sizes.intervals).all(|j| {
            inside.fill(0.0);
            self.cross(j, &mut point, &mut inside, &[]);
            add_scaled(&mut point, 1.0, &feed);
            norm(&point) < MOST_GROWTH
        })
    }

    /// As `Condensed::solve`. If the iteration fails, the solution has no value.
    pub(super) fn solve(&mut self, x: &mut [f64]) {
        let scalars = self.sizes.columns;
        let (inner, sides) = x.split_at(x.len() - self.conditions.len());
        let forcing: Vec<f64> = inner.iter().zip(&self.scales[scalars..]).map(|(entry, scale)| entry / scale).collect();
        let forced = self.sweep(&vec![0.0; sides.len()], &forcing);
        let left = self.conditions.iter().zip(sides).map(|(it, side)| side / it.length - it.at(&forced)).collect();
        let mut directions = std::mem::take(&mut self.directions);
        let times = |start: &[f64]| {
            let unknowns = self.sweep(start, &[]);
            self.conditions.iter().map(|condition| condition.at(&unknowns)).collect()
        };
        let Some(start) = directions.solve(times, left) else { return x.fill(f64::NAN) };
        let solution = self.sweep(&start, &forcing);
        x.iter_mut().zip(solution).zip(&self.scales).for_each(|((x, value), scale)| *x = value * scale);
        self.directions = directions;
    }

    /// All unknowns, from y_0 with the scalars after it, and the intervals' right-hand sides if they have any.
    fn sweep(&self, start: &[f64], forcing: &[f64]) -> Vec<f64> {
        let (d, stride) = (self.sizes.dimension, self.mesh.stride());
        let (first, scalars) = start.split_at(d);
        // A point's place first holds the right-hand side of the equations that give it.
        let mut unknowns = [scalars, first, forcing].concat();
        unknowns.resize(self.scales.len(), 0.0);
        let mut point = first.to_vec();
        for (j, own) in unknowns[start.len()..].chunks_exact_mut(stride * d).enumerate() {
            let (inside, next) = own.split_at_mut((stride - 1) * d);
            self.cross(j, &mut point, inside, scalars);
            add_scaled(&mut point, 1.0, next);
            next.copy_from_slice(&point);
        }
        unknowns
    }

    /// Takes a mesh point to the end of its interval, and replaces the right-hand sides `inside` with the Gauss points.
    fn cross(&self, interval: usize, point: &mut [f64], inside: &mut [f64], scalars: &[f64]) {
        let (scheme, d) = (&self.mesh.scheme, point.len());
        for (own, slopes) in inside.chunks_exact_mut(d).zip(&scheme.derivative[1..]) {
            add_scaled(own, -slopes[0], point);
        }
        self.intervals.solve_one(self.sizes, interval, inside, scalars);
        point.iter_mut().for_each(|entry| *entry *= scheme.end_value[0]);
        inside.chunks_exact(d).zip(&scheme.end_value[1..]).for_each(|(own, &weight)| add_scaled(point, weight, own));
    }

    /// Multiplies a scaled vector by the monodromy matrix.
    ///
    /// Gauss collocation hardly damps the stiffest modes, which would pass for multipliers. They live in the mesh
    /// points alone, so one of those is interpolated from the Gauss points on both its sides.
    pub(crate) fn monodromy(&self, point: &mut [f64]) {
        let (d, middle) = (point.len(), self.sizes.intervals / 2);
        let mut inside = vec![0.0; d * self.mesh.scheme.degree];
        for j in 0..self.sizes.intervals {
            if j == middle && j > 0 {
                let mut beyond = vec![0.0; inside.len()];
                self.cross(j, point, &mut beyond, &[]);
                point.fill(0.0);
                let around = inside.chunks_exact(d).chain(beyond.chunks_exact(d));
                around.zip(self.weights_around(j)).for_each(|(own, weight)| add_scaled(point, weight, own));
            }
            inside.fill(0.0);
            self.cross(j, point, &mut inside, &[]);
        }
    }

    /// Lagrange's weights for the value at a break, from the Gauss points before and after it.
    fn weights_around(&self, at_break: usize) -> Vec<f64> {
        let (mesh, nodes): (_, &Nodal) = (&self.mesh, &self.mesh.scheme.nodes);
        let gauss = &nodes[1..=mesh.scheme.degree];
        let before = gauss.iter().map(|node| (node - 1.0) * mesh.width(at_break - 1));
        let times: Vec<f64> = before.chain(gauss.iter().map(|node| node * mesh.width(at_break))).collect();
        let weight =
            |own: &f64| times.iter().filter(|&other| other != own).map(|other| other / (other - own)).product();
        times.iter().map(weight).collect()
    }

    /// The same across a unit vector that the matrix keeps.
    pub(crate) fn monodromy_across(&self, kept: &[f64], point: &mut [f64]) {
        add_scaled(point, -dot(kept, point), kept);
        self.monodromy(point);
        add_scaled(point, -dot(kept, point), kept);
    }
}
