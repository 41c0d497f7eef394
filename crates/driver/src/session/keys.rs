//! Which keys each type of run takes.

use super::{Place, Run, RunType};

/// A key that a type of run would ignore is an error, and so is a missing one.
pub(super) fn check_keys(run: &Run, place: Place) -> Result<(), String> {
    use RunType::{Cycle, Diagram, Equilibrium, Heteroclinic, Homoclinic, PhaseResponse, Simulate, Sweep};
    let (kind, name) = (run.kind, run.kind.name());
    let free = match kind {
        Equilibrium | Cycle => 1..=1,
        Diagram => 1..=2,
        _ if kind.curve().is_some() => 2..=2,
        _ => 0..=0,
    };
    let keys = [
        ("from", run.from.is_some(), kind.curve().is_some() || kind == PhaseResponse),
        ("between", run.between.is_some(), kind == Heteroclinic),
        ("vary", !run.vary.is_empty(), *free.end() > 0),
        ("at", !run.at.is_empty(), *free.end() > 0),
        ("max_period", run.max_period.is_some(), *free.end() > 0),
        ("cycles", run.cycles.is_some(), kind == Diagram),
        ("doublings", run.doublings.is_some(), kind == Diagram),
        ("orbit_diagram", run.orbit_diagram.is_some(), kind == Diagram),
        ("time", run.time.is_some(), kind == Simulate),
        ("starts", !run.starts.is_empty(), kind == Simulate),
        ("basin", !run.basin.is_empty(), kind == Simulate),
        ("cells", run.cells.is_some(), !run.basin.is_empty()),
        ("repeat", run.repeat.is_some(), kind == Sweep),
        ("grid", !run.grid.is_empty(), kind == Sweep),
        ("csv", run.csv.is_some(), kind == Sweep),
        ("parameters", !run.parameters.is_empty(), kind != Sweep),
        ("state", !run.state.is_empty(), kind != Sweep),
        ("within", !run.within.is_empty(), kind != Sweep),
        ("options", !run.options.is_empty(), kind != Sweep),
    ];
    if let Some((key, ..)) = keys.iter().find(|&&(_, given, applies)| given && !applies) {
        return Err(format!("{place}{key}: this key does not apply to a run of type `{name}`"));
    }
    if !free.contains(&run.vary.0.len()) {
        let wanted = match (free.start(), free.end()) {
            (1, 1) => "one parameter",
            (1, _) => "one parameter or two",
            _ => "two parameters",
        };
        return Err(format!("{place}vary: a run of type `{name}` varies {wanted}, but {} are given", run.vary.0.len()));
    }
    if run.orbit_diagram == Some(true) && run.vary.0.len() > 1 {
        return Err(format!("{place}orbit_diagram: an orbit diagram varies one parameter, but two are given"));
    }
    if kind == Heteroclinic && run.from.is_some() == run.between.is_some() {
        return Err(format!(
            "{place:#}give either `from`, a HOM of that kind, or `between`, the states of two saddles"
        ));
    }
    if *free.start() == 2 && run.from.is_none() && !matches!(kind, Homoclinic | Heteroclinic) {
        return Err(format!("{place:#}missing key `from`: a run of type `{name}` starts from a special point"));
    }
    Ok(())
}
