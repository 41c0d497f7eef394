//! What the equations reveal: `totals` and sinks, `shifts` and angles, a free `phase`, `switches`, and the `signs` that
//! the flow keeps. All of it is read from the graph, by algebra or by intervals.

mod elimination;
mod phase;
mod pulses;
mod remainders;
mod shifts;
mod signs;
mod switches;
mod totals;

pub use phase::Phase;
pub use shifts::Shift;
pub use totals::Total;

#[cfg(test)]
mod tests {
    pub(super) fn field(text: &str) -> crate::Field {
        crate::Model::parse(&text.replace(';', "\n")).unwrap().field(&[], &[])
    }
}
