//! What is measured at a point of a curve: its named test functions, and what else the curve wants carried along.

use std::ops::Index;

use crate::{
    numerics::{Complex, Estimate, Spectrum},
    outcome::Doubt,
};

/// A function along the curve whose zeros are special points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Test<W> {
    pub(crate) watch: W,
    pub(crate) estimate: Estimate,
}

/// One of a set of moving points that have no fixed order, with its signed distance from where something happens. Tests
/// on such a set must sort it, and so miss one that dips behind another; a track is followed by its place instead.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Track {
    pub(crate) place: Complex,
    pub(crate) estimate: Estimate,
}

/// The curve's own findings. The continuer carries them and never reads them.
#[derive(Debug, Clone, Default)]
pub(crate) struct Reading {
    pub(crate) stable: Option<bool>,
    /// The exponents that decide stability.
    pub(crate) spectrum: Spectrum,
    /// Those that are neutral by the curve's definition.
    pub(crate) critical: Vec<Complex>,
    /// How far from those the computed ones are.
    pub(crate) defect: f64,
    pub(crate) values: Vec<(&'static str, f64)>,
}

/// Indexing by a watch gives its test, which is undefined if there is none.
#[derive(Debug, Clone)]
pub(crate) struct Probe<W> {
    /// In the same order at every point. Where two vanish together, the later one locates the point.
    pub(crate) tests: Vec<Test<W>>,
    pub(crate) tracks: Vec<Track>,
    /// A count that can change only at a zero of a test, where it is certain.
    pub(crate) unstable: Option<usize>,
    pub(crate) reading: Reading,
    pub(crate) doubt: Option<Doubt>,
}

impl<W> Probe<W> {
    /// With no tests.
    pub(crate) fn unwatched(reading: Reading) -> Self {
        Self { tests: Vec::new(), tracks: Vec::new(), unstable: None, reading, doubt: None }
    }

    /// The tests that have opposite signs in two probes.
    pub(crate) fn changes<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a W> {
        self.tests.iter().zip(&other.tests).filter(|(a, b)| a.estimate.opposes(b.estimate)).map(|(a, _)| &a.watch)
    }

    pub(super) fn at(&self, position: usize) -> Estimate {
        self.tests.get(position).map_or(Estimate::UNDEFINED, |test| test.estimate)
    }

    /// Gives each test that is lost in noise the sign that it had `before`, so that a change is seen once, when it is
    /// certain.
    pub(super) fn inherit_signs(&mut self, before: Option<&Self>) {
        for (position, Test { estimate, .. }) in self.tests.iter_mut().enumerate() {
            if estimate.abs() <= estimate.noise {
                let sign = before.map_or(f64::NAN, |probe| probe.at(position).value.signum());
                estimate.value = sign * estimate.abs().max(f64::MIN_POSITIVE);
            }
        }
    }
}

impl<W: PartialEq> Index<W> for Probe<W> {
    type Output = Estimate;

    fn index(&self, watch: W) -> &Estimate {
        self.tests.iter().find(|test| test.watch == watch).map_or(&Estimate::UNDEFINED, |test| &test.estimate)
    }
}
