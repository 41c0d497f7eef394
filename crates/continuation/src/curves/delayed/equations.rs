//! The collocation equations of a cycle with delays, in time scaled by the period T:
//!
//! x'(s) = T f(x(s), x(s - tau/T), p),
//!
//! where a time before 0 wraps around. Each entry of their Jacobian knows how often it has wrapped, so the same entries
//! also take a disturbance through one period, which gives the multipliers (Engelborghs and others 2001).

use hopfold_model::{Evaluator, Lags};

use crate::numerics::{Complex, Matrix, Solver, all_finite, collocation::Mesh, leading_logs};

/// The unknowns are these two, and then the states at each point of the mesh.
pub(super) const PERIOD: usize = 0;
pub(super) const PARAMETER: usize = 1;
pub(super) const SCALARS: usize = 2;

/// Its row and column count from the first state.
#[derive(Clone, Copy)]
struct Entry {
    row: usize,
    column: usize,
    periods_ago: usize,
    value: f64,
}

#[derive(Clone)]
pub(super) struct Collocation {
    pub(super) mesh: Mesh,
    /// The sign of each state that is replaced by its logarithm, and 0 for the others.
    pub(super) signs: Vec<f64>,
    lagged: Vec<usize>,
    rates: Evaluator,
    delays: Evaluator,
    entries: Vec<Entry>,
    /// The derivatives in the period and in the parameter.
    pub(super) columns: [Vec<f64>; 2],
    /// For each interval and state: its width times by how much the equation fails at its start.
    pub(super) defects: Vec<f64>,
}

impl Collocation {
    /// States that factor out of their rates are taken in their logarithm, if `wanted` has a sign for them.
    pub(super) fn new(lags: &Lags, mesh: Mesh, wanted: &[f64]) -> Self {
        let ((rates, signs), lagged) = (lags.rates.logarithmic(wanted), lags.states.clone());
        let (entries, columns, defects) = Default::default();
        Self {
            mesh,
            signs,
            lagged,
            rates: rates.evaluator(),
            delays: lags.delays.evaluator(),
            entries,
            columns,
            defects,
        }
    }

    pub(super) fn state(&self, i: usize, coordinate: f64) -> f64 {
        if self.signs[i] == 0.0 { coordinate } else { self.signs[i] * coordinate.exp() }
    }

    /// Writes the residual, and keeps its derivatives. The first point repeats the last, and each interval's first point
    /// is where the interval before it ends.
    pub(super) fn evaluate(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        /// No delay is to span more periods than this.
        const MOST_PERIODS: f64 = 200.0;
        let (n, stride, period, x) = (self.signs.len(), self.mesh.stride(), u[PERIOD], &u[SCALARS..]);
        let mut inputs = [vec![0.0; n], vec![u[PARAMETER]], vec![0.0; self.lagged.len()]].concat();
        self.delays.linearise(&inputs[..=n]);
        let mut stretches = vec![0.0; self.lagged.len()];
        self.delays.entries().for_each(|(lag, _, slope)| stretches[lag] = slope);
        if !(period > 0.0 && self.delays.rates().iter().all(|delay| *delay < MOST_PERIODS * period)) {
            return false;
        }
        (self.columns, self.defects) = ([vec![0.0; x.len()], vec![0.0; x.len()]], Vec::new());
        self.entries.clear();
        for (point, time) in self.mesh.clone().times().enumerate() {
            let (own, is_break) = (point * n, point % stride == 0);
            if is_break {
                self.join(point, x, out);
            }
            if point + 1 == self.mesh.points() {
                break;
            }
            // For each lag: its interval's first point, its weights there, how often it wraps, and its slope.
            let mut earlier = Vec::with_capacity(self.lagged.len());
            for (lag, (&state, delay)) in self.lagged.iter().zip(self.delays.rates()).enumerate() {
                let then = time - delay / period;
                let (first, [values, slopes]) = self.mesh.stencil(then.rem_euclid(1.0));
                let of = |weights: &mut dyn Iterator<Item = f64>| {
                    (first..).zip(weights).map(|(k, it)| it * x[k * n + state]).sum::<f64>()
                };
                let values: Vec<f64> = values.collect();
                inputs[n + 1 + lag] = self.state(state, of(&mut values.iter().copied()));
                earlier.push((first, values, -then.floor() as usize, of(&mut { slopes })));
            }
            inputs[..n].copy_from_slice(&x[own..own + n]);
            self.rates.linearise(&inputs);
            let (first, [_, slopes]) = self.mesh.stencil(time);
            let (slopes, width): (Vec<f64>, f64) = (slopes.collect(), self.mesh.width(point / stride));
            for (i, rate) in self.rates.rates().iter().enumerate() {
                let defect =
                    width * ((first..).zip(&slopes).map(|(k, it)| it * x[k * n + i]).sum::<f64>() - period * rate);
                if is_break {
                    self.defects.push(defect);
                    continue;
                }
                (out[own + i], self.columns[PERIOD][own + i]) = (defect, -width * rate);
                let entry = |(k, slope): (usize, &f64)| Entry {
                    row: own + i,
                    column: k * n + i,
                    periods_ago: 0,
                    value: width * slope,
                };
                self.entries.extend((first..).zip(&slopes).map(entry));
            }
            for (i, input, partial) in self.rates.entries().filter(|_| !is_break) {
                let (row, value) = (own + i, -width * period * partial);
                match input.checked_sub(n + 1) {
                    None if input == n => self.columns[PARAMETER][row] += value,
                    None => self.entries.push(Entry { row, column: own + input, periods_ago: 0, value }),
                    Some(lag) => {
                        let ((first, weights, periods_ago, slope), state) = (&earlier[lag], self.lagged[lag]);
                        let value = value * if self.signs[state] == 0.0 { 1.0 } else { inputs[input] };
                        self.columns[PERIOD][row] += value * slope * self.delays.rates()[lag] / (period * period);
                        self.columns[PARAMETER][row] -= value * slope * stretches[lag] / period;
                        let entry = |(k, weight): (usize, &f64)| Entry {
                            row,
                            column: k * n + state,
                            periods_ago: *periods_ago,
                            value: value * weight,
                        };
                        self.entries.extend((*first..).zip(weights).map(entry));
                    }
                }
            }
        }
        all_finite(&out[..x.len()]) && self.entries.iter().all(|entry| entry.value.is_finite())
    }

    fn join(&mut self, point: usize, x: &[f64], out: &mut [f64]) {
        let n = self.signs.len();
        let (first, weights, periods_ago) = match point.checked_sub(self.mesh.stride()) {
            Some(first) => (first, self.mesh.end_weights(), 0),
            None => (self.mesh.points() - 1, &[1.0][..], 1),
        };
        for (i, row) in (point * n..).take(n).enumerate() {
            out[row] = x[row] - (first..).zip(weights).map(|(k, weight)| weight * x[k * n + i]).sum::<f64>();
            self.entries.push(Entry { row, column: row, periods_ago: 0, value: 1.0 });
            self.entries.extend((first..).zip(weights).map(|(k, weight)| Entry {
                row,
                column: k * n + i,
                periods_ago,
                value: -weight,
            }));
        }
    }

    fn scaled(&self, scales: &[f64]) -> impl Iterator<Item = Entry> {
        let n = scales.len();
        self.entries.iter().map(move |&it| Entry { value: it.value * scales[it.column % n] / scales[it.row % n], ..it })
    }

    /// The Jacobian in the states, in units of their `scales`, with each place listed once.
    pub(super) fn jacobian(&self, scales: &[f64]) -> Matrix {
        let mut entries: Vec<(usize, usize, f64)> =
            self.scaled(scales).map(|it| (it.row, it.column, it.value)).collect();
        entries.sort_by_key(|&(row, column, _)| (row, column));
        entries.dedup_by(|later, first| {
            let is_same = (later.0, later.1) == (first.0, first.1);
            first.2 += if is_same { later.2 } else { 0.0 };
            is_same
        });
        Matrix { size: self.columns[PERIOD].len(), entries }
    }

    /// The logarithms of all multipliers near or outside the circle, the trivial one among them.
    pub(super) fn multipliers(&self, scales: &[f64]) -> Option<Vec<Complex>> {
        let (n, size) = (scales.len(), self.columns[PERIOD].len());
        let (periods, block) = (self.entries.iter().map(|entry| entry.periods_ago).max()?, self.mesh.stride() * n);
        // The first point is solved for alone, and then each interval's other points with the next one's first.
        let starts: Vec<usize> = [0].into_iter().chain((n..=size).step_by(block)).collect();
        let mut blocks: Vec<(Vec<f64>, Vec<Entry>)> =
            starts.array_windows().map(|[a, b]| (vec![0.0; (b - a).pow(2)], Vec::new())).collect();
        for entry in self.scaled(scales) {
            let place = starts.partition_point(|&start| start <= entry.row) - 1;
            let ((own, known), start, length) = (&mut blocks[place], starts[place], starts[place + 1] - starts[place]);
            match entry.column.checked_sub(start).filter(|&column| entry.periods_ago == 0 && column < length) {
                Some(column) => own[(entry.row - start) * length + column] += entry.value,
                None => known.push(entry),
            }
        }
        let blocks: Vec<_> =
            blocks.into_iter().map(|(own, known)| (Solver::dense(own.len().isqrt(), own), known)).collect();
        // A history has its latest period first.
        leading_logs(periods * size, &|history| {
            let mut all = [&vec![0.0; size][..], history].concat();
            for ((solver, known), &[start, end]) in blocks.iter().zip(starts.array_windows()) {
                known.iter().for_each(|it| all[it.row] -= it.value * all[it.periods_ago * size + it.column]);
                solver.solve(&mut all[start..end]);
            }
            history.copy_from_slice(&all[..periods * size]);
        })
    }
}
