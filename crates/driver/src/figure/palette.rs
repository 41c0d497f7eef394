//! Colours.

pub(crate) type Colour = [u8; 3];

// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
pub(super) const BLACK: Colour = [0, 0, 0];
pub(super) const WHITE: Colour = [255, 255, 255];
pub(super) const GREY: Colour = [165, 165, 165];
pub(super) const BLUE: Colour = [0, 114, 178];
pub(super) const VERMILION: Colour = [213, 94, 0];
pub(super) const GREEN: Colour = [0, 158, 115];
pub(super) const PURPLE: Colour = [204, 121, 167];
pub(super) const ORANGE: Colour = [230, 159, 0];
pub(super) const SKY: Colour = [86, 180, 233];
pub(super) const YELLOW: Colour = [240, 228, 66];
pub(super) const SERIES: [Colour; 7] = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK];

/// A colour mixed with white, keeping `share` of it.
pub(super) fn tint(colour: Colour, share: f64) -> Colour {
    colour.map(|channel| (255.0 - share * f64::from(255 - channel)) as u8)
}

/// From dark violet at 0 to yellow at 1, ever lighter, so that it also reads in grey.
pub(super) fn ramp(share: f64) -> Colour {
    const STOPS: [Colour; 5] = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
    let place = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let below = (place as usize).min(STOPS.len() - 2);
    let [from, to] = [STOPS[below], STOPS[below + 1]].map(|stop| stop.map(f64::from));
    [0, 1, 2].map(|k| (from[k] + (to[k] - from[k]) * (place - below as f64)) as u8)
}

/// The colour of a regime, from its name alone, so that it is the same in every figure. Each attractor has an ink, and
/// those that coexist are printed over each other.
pub(super) fn of_regime(name: &str, states: &[String]) -> Colour {
    let mut mixed = [1.0; 3];
    for part in name.split(" + ") {
        let counted = part.split_once(' ').and_then(|(count, rest)| Some((count.parse::<i32>().ok()?, rest)));
        let (count, attractor) = counted.unwrap_or((1, part));
        let ink = ink(attractor, states).map(|channel| (f64::from(channel) / 255.0).powi(count.min(4)));
        mixed = [0, 1, 2].map(|k| mixed[k] * ink[k]);
    }
    mixed.map(|share| (255.0 * share) as u8)
}

fn ink(attractor: &str, states: &[String]) -> Colour {
    /// By the set of absent states, read as a binary number. Each of the sets of three states has its own.
    const EQUILIBRIA: [Colour; 7] = [
        [200, 229, 248],
        [222, 214, 246],
        [196, 234, 212],
        [190, 236, 236],
        [226, 241, 188],
        [208, 214, 228],
        [176, 216, 190],
    ];
    const CYCLES: [Colour; 5] = [[252, 222, 170], [232, 208, 186], [250, 204, 196], [236, 222, 150], [252, 244, 178]];
    let (kind, absent) = attractor.split_once(" without ").unwrap_or((attractor, ""));
    let position = |name: &str| states.iter().position(|state| state == name).unwrap_or(name.len()) % 60;
    let set: u64 = absent.split(", ").filter(|name| !name.is_empty()).fold(0, |set, name| set | 1 << position(name));
    let pick = |inks: &[Colour]| inks[set.checked_sub(1).map_or(0, |rest| 1 + rest % (inks.len() as u64 - 1)) as usize];
    match kind {
        "equilibrium" | "equilibria" => pick(&EQUILIBRIA),
        "cycle" | "cycles" => pick(&CYCLES),
        "rotation" | "rotations" => [240, 190, 150],
        "chaos" => [226, 178, 214],
        "torus" => [204, 190, 240],
        "unbounded" | "singular" => [206, 206, 206],
        "the origin" => [214, 206, 196],
        _ => [234, 234, 234],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_regimes_of_a_food_chain_all_differ() {
        let states = ["x", "y", "z"].map(String::from);
        let names = "equilibrium;2 equilibria;cycle;2 cycles;cycle + equilibrium;chaos;torus;the origin;none found;\
                     equilibrium without z;equilibrium without y;equilibrium without y, z;cycle without z;cycle without y";
        let colours: Vec<Colour> = names.split(';').map(|name| of_regime(name, &states)).collect();
        let gap = |a: &Colour, b: &Colour| (0..3).map(|k| u32::from(a[k].abs_diff(b[k]))).sum::<u32>();
        assert!(colours.iter().enumerate().all(|(k, own)| colours[..k].iter().all(|other| gap(own, other) > 25)));
    }
}
