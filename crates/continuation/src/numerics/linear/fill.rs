//! Where the factors of a sparse matrix have entries, if its pivots are on the diagonal in the order of least degree.
//!
//! The pattern is taken as symmetric. A step's parent is the first later one that it meets, and step k meets those on
//! the paths up that tree from its own entries.

use std::{cell::RefCell, sync::Arc};

use faer::{
    dyn_stack::{MemBuffer, MemStack},
    sparse::{Pair, SymbolicSparseColMat, linalg::amd},
};

use super::Matrix;

/// A dense factorisation costs less once a triangle has more than this share of the whole matrix's entries.
const FULL: f64 = 0.125;

thread_local! {
    /// A curve factors one pattern thousands of times.
    static LAST: RefCell<Option<Arc<Fill>>> = const { RefCell::new(None) };
}

pub(super) struct Fill {
    pattern: Vec<(usize, usize)>,
    /// The state of each step, and the step of each state.
    pub(super) states: Vec<usize>,
    pub(super) steps: Vec<usize>,
    /// The later steps that each one meets, and where its own begin.
    pub(super) later: Vec<u32>,
    pub(super) starts: Vec<usize>,
    earlier: Lists,
    entries: Lists,
}

/// A list for each step.
struct Lists {
    items: Vec<u32>,
    starts: Vec<usize>,
}

impl Lists {
    /// From pairs of a step and an item, which keep their order.
    fn new(steps: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; steps + 1];
        pairs.clone().for_each(|(step, _)| starts[step + 1] += 1);
        (0..steps).for_each(|step| starts[step + 1] += starts[step]);
        let (mut items, mut ends) = (vec![0; starts[steps]], starts.clone());
        for (step, item) in pairs {
            items[ends[step]] = item as u32;
            ends[step] += 1;
        }
        Self { items, starts }
    }

    fn of(&self, step: usize) -> &[u32] {
        &self.items[self.starts[step]..self.starts[step + 1]]
    }
}

impl Fill {
    pub(super) fn of(matrix: &Matrix) -> Option<Arc<Self>> {
        (matrix.entries.len() <= most_entries(matrix.size)).then_some(())?;
        let pattern = || matrix.entries.iter().map(|&(row, column, _)| (row, column));
        let fits = |last: &Arc<Self>| last.states.len() == matrix.size && last.pattern.iter().copied().eq(pattern());
        LAST.with_borrow_mut(|last| {
            if !last.as_ref().is_some_and(fits) {
                *last = Some(Arc::new(Self::new(matrix.size, pattern().collect())?));
            }
            last.clone()
        })
    }

    fn new(size: usize, pattern: Vec<(usize, usize)>) -> Option<Self> {
        let [states, steps] = least_degree(size, &pattern)?;
        let last_step = |&(row, column): &(usize, usize)| steps[row].max(steps[column]);
        let entries = Lists::new(size, pattern.iter().map(last_step).zip(0..));
        let (mut parents, mut met_by) = (vec![None; size], vec![usize::MAX; size]);
        let mut earlier = Lists { items: Vec::new(), starts: vec![0] };
        for k in 0..size {
            met_by[k] = k;
            for &(row, column) in entries.of(k).iter().map(|&entry| &pattern[entry as usize]) {
                let mut step = steps[row].min(steps[column]);
                while met_by[step] != k {
                    met_by[step] = k;
                    earlier.items.push(step as u32);
                    step = *parents[step].get_or_insert(k);
                }
            }
            earlier.items[earlier.starts[k]..].sort_unstable();
            earlier.starts.push(earlier.items.len());
        }
        let meetings = (0..size).flat_map(|k| earlier.of(k).iter().map(move |&j| (j as usize, k)));
        let Lists { items: later, starts } = Lists::new(size, meetings);
        Some(Self { pattern, states, steps, later, starts, earlier, entries })
    }

    pub(super) fn is_sparse(&self) -> bool {
        self.later.len() <= most_entries(self.states.len())
    }

    /// The earlier steps that one meets, in rising order.
    pub(super) fn earlier(&self, step: usize) -> impl Iterator<Item = usize> {
        self.earlier.of(step).iter().map(|&step| step as usize)
    }

    /// The positions of the matrix's entries whose row or column a step is the last of.
    pub(super) fn entries(&self, step: usize) -> &[u32] {
        self.entries.of(step)
    }
}

fn most_entries(size: usize) -> usize {
    (FULL * (size * size) as f64) as usize
}

/// The order of approximate minimum degree, and its inverse.
fn least_degree(size: usize, pattern: &[(usize, usize)]) -> Option<[Vec<usize>; 2]> {
    let pairs: Vec<_> = pattern.iter().map(|&(row, column)| Pair::new(row, column)).collect();
    let (symbolic, _) = SymbolicSparseColMat::<usize>::try_new_from_indices(size, size, &pairs).ok()?;
    let (mut states, mut steps) = (vec![0; size], vec![0; size]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(size, pairs.len()));
    amd::order(&mut states, &mut steps, symbolic.as_ref(), amd::Control::default(), MemStack::new(&mut scratch))
        .ok()?;
    Some([states, steps])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Taken in the order given, the hub would fill the whole matrix.
    #[test]
    fn a_star_has_no_fill_and_a_ring_one_entry_for_each_step() {
        let filled = |link: fn(usize) -> usize| Fill::new(100, (0..100).map(|i| (i, link(i))).collect()).unwrap();
        assert_eq!(filled(|_| 0).later.len(), 99);
        assert_eq!(filled(|i| (i + 1) % 100).later.len(), 100 + 97);
    }
}
