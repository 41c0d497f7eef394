//! Showing a diagram while it grows.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Instant,
};

use super::Problem;
use crate::outcome::{Branch, Kind, Special};

/// After a preview, the computation has this many times as long to itself.
const PAUSE: u32 = 8;

pub(crate) struct Preview {
    viewer: Box<dyn Fn(Vec<Branch>) + Send + Sync>,
    due: Mutex<Instant>,
}

impl Problem {
    /// Shows a diagram's branches to `viewer` from time to time, as there are more of them. Labels may still change.
    pub fn preview(self, viewer: impl Fn(Vec<Branch>) + Send + Sync + 'static) -> Self {
        Self { preview: Some(Arc::new(Preview { viewer: Box::new(viewer), due: Instant::now().into() })), ..self }
    }

    /// `forced`, which is this problem with its phase, with this one's viewer.
    pub(crate) fn shown_without_phase(&self, forced: Self) -> Self {
        let Some(own) = self.preview.clone() else { return forced };
        forced.preview(move |branches| (own.viewer)(branches.into_iter().map(Branch::without_phase).collect()))
    }

    pub(crate) fn show(&self, branches: &[Branch]) {
        let Some(Preview { viewer, due }) = self.preview.as_deref() else { return };
        let (mut due, start) = (due.lock().unwrap_or_else(PoisonError::into_inner), Instant::now());
        if start >= *due {
            let mut branches = branches.to_vec();
            self.drop_foreign_marks(&mut branches);
            self.label(&mut branches);
            viewer(branches);
            *due = start + PAUSE * start.elapsed();
        }
    }

    /// Drops the marked points that were not asked for, but only served the search.
    pub(crate) fn drop_foreign_marks(&self, branches: &mut [Branch]) {
        let asked = |point: &Special| self.free.iter().any(|free| free.marks.contains(&point.parameters[free.index]));
        branches
            .iter_mut()
            .for_each(|branch| branch.special.retain(|point| point.kind != Kind::Marked || asked(point)));
    }
}
