//! Folds, Hopf points and branch points of equilibria in two parameters, and the points of codimension 2 on them.

mod curve;
mod singularity;

use curve::Locus;

use crate::{
    Branch, BranchKind, Caveat, CaveatKind, End, Error, Kind, Problem, Special,
    continuer::{Curve, Ending, Knot, Path, Probe, correct, trace, trace_onward},
    linear::{largest, norm},
    normal_form::Site,
    problem::System,
    wrong_start,
};

impl Problem {
    /// Follows a curve of bifurcations or of homoclinic orbits in the two free parameters, from a point of its kind or
    /// a point of codimension 2 on it. With one free parameter, follows equilibria or cycles from the point.
    pub fn branch_from(&self, kind: BranchKind, point: &Special) -> Result<Branch, Error> {
        let mut branch = match kind {
            BranchKind::Equilibrium => return self.equilibrium_branch_from(point),
            BranchKind::Cycle => return self.cycle_branch_from(point),
            BranchKind::Fold | BranchKind::Hopf | BranchKind::BranchPoint => {
                follow(&System::new(&self.moved_to(point)?, 2)?, kind, point)?
            }
            _ => crate::cycle::two_parameter(&System::new(&self.moved_to(point)?, 2)?, kind, point)?,
        };
        for (fixed, other) in [(0, 1), (1, 0)] {
            let spread = |k: usize| {
                let [low, high] = self.free[k].range;
                largest(branch.points.iter().map(|point| point.parameters[k] - branch.points[0].parameters[k]))
                    / (high - low)
            };
            if spread(fixed) < 1e-9 * spread(other) {
                let [fixed, other] = [fixed, other].map(|k| self.parameter_name(self.free[k].index));
                let text = format!("the curve does not depend on `{other}`: it keeps one value of `{fixed}`");
                branch.caveats.push(Caveat::new(CaveatKind::Input, text));
            }
        }
        Ok(self.labelled(branch))
    }
}

fn follow(system: &System, kind: BranchKind, point: &Special) -> Result<Branch, Error> {
    use {BranchKind as B, Kind as K};
    let (fits, wanted) = match kind {
        B::Fold => (matches!(point.kind, K::Fold | K::Cusp | K::BogdanovTakens | K::ZeroHopf), "LP, CP, BT or ZH"),
        B::Hopf => (point.restart.frequency.is_some() || point.kind == K::BogdanovTakens, "H, GH, BT, ZH or HH"),
        _ => (point.kind == K::BranchPoint, "BP"),
    };
    if !fits && point.restart.curve != Some(kind) {
        return Err(wrong_start(kind.name(), wanted, point));
    }
    let failure = |why: &str| Error::NoStart(format!("no `{}` curve leaves {}: {why}", kind.name(), point.label));
    let degenerate = || failure("the point is degenerate, or does not depend on either parameter");
    let typical = system.reduce(&point.restart.scales);
    if kind == B::Hopf && point.kind == K::BogdanovTakens {
        return hopf_from_takens(system, point, &typical).ok_or_else(degenerate);
    }
    let extra = match kind {
        B::Hopf => point.restart.frequency,
        B::BranchPoint => Some(0.0),
        _ => None,
    };
    let u: Vec<f64> = system.guess().into_iter().chain(extra).collect();
    let mut curve = Locus::new(system, kind, &u, &typical, extra.unwrap_or(0.0));
    let direction = curve.generic_direction();
    let origin = correct(&mut curve, u, Path::Across(&direction), 1e-2).ok_or_else(degenerate)?;
    if curve.unfolds(&origin.tangent) {
        return Err(failure(
            "it breaks up when the second parameter moves; only a branch point that is owed to an absent \
                            species or a symmetry persists",
        ));
    }
    trace(curve, origin).ok_or_else(degenerate)
}

/// The defining system is singular at the point itself, so the curve starts at a small frequency.
fn hopf_from_takens(system: &System, point: &Special, typical: &[f64]) -> Option<Branch> {
    let (n, rest) = (system.n, system.guess());
    let scales = [typical, &system.parameter_scales(&rest[n..])].concat();
    let site = Site::new(system, &rest, &scales);
    let chains = site.jordan_chains();
    // The frequency at which the states have moved by their own size.
    let frequency = (2.0 * site.takens_coefficients(&chains)[0].abs() / norm(&chains[0])).sqrt();
    [1e-2, 1e-3, 1e-4].into_iter().find_map(|share| {
        let omega = share * frequency;
        let u = [site.unfold_takens(&chains, 0.0, omega * omega)?, vec![omega]].concat();
        let mut curve = Locus::new(system, BranchKind::Hopf, &u, typical, 10.0 * omega);
        let mut row = vec![0.0; u.len()];
        row[n + 2] = 1.0;
        let origin = correct(&mut curve, u, Path::Keeping(&row), 0.1)?;
        (largest((n..n + 2).map(|i| (origin.u[i] - rest[i]) / scales[i])) < 3e-4).then_some(())?;
        let probe = Probe {
            spectrum: point.spectrum.clone(),
            values: vec![("omega", 0.0), ("l1", f64::NAN)],
            ..Probe::default()
        };
        let limit = curve.record(&Knot { u: rest.clone(), tangent: Vec::new(), probe });
        trace_onward(
            &mut curve,
            origin,
            0.02,
            Ending { end: End::CodimensionTwo, limit: Some((limit, Some(point.clone()))) },
        )
    })
}
