//! What the equations' form says about whether anything can oscillate.

use super::effort::MANY_STATES;
use crate::problem::System;

/// Whether the flow keeps volume, so that nothing attracts.
pub(super) fn is_undamped(system: &System) -> bool {
    system.is_flow() && system.n > 1 && system.n <= MANY_STATES && system.field.keeps_volume()
}

/// Whether anything but an equilibrium can attract.
pub(super) fn may_oscillate(system: &System) -> bool {
    (!system.is_flow()
        || system.angles.count() > 0
        || system.switches.is_some() && system.n > 1
        || has_feedback(system))
        && !is_undamped(system)
}

/// Whether some states feed back on each other. Otherwise each in turn comes to rest or runs off, as a flow on a line
/// does.
fn has_feedback(system: &System) -> bool {
    let (mut inputs, mut users) = (vec![0; system.n], vec![Vec::new(); system.n]);
    for &(user, input) in system.field.pattern().iter().filter(|&&(user, input)| input < system.n && input != user) {
        inputs[user] += 1;
        users[input].push(user);
    }
    let mut settled: Vec<usize> = (0..system.n).filter(|&state| inputs[state] == 0).collect();
    // Each state is settled once at most.
    while let Some(state) = settled.pop() {
        for &user in &users[state] {
            inputs[user] -= 1;
            settled.extend((inputs[user] == 0).then_some(user));
        }
    }
    inputs.iter().any(|&count| count > 0)
}
