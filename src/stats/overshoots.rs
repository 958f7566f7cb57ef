//! How far replications ended past a threshold, or short of it.

/// The most values that are kept from each side of the threshold.
const KEPT: usize = 32;

/// A sample stratified by the side of the threshold, so that its share past it is exact.
#[derive(Debug, Clone, Default)]
pub struct Overshoots {
    /// Short of the threshold, and then past it: how many there were, and the first of them.
    sides: [(u64, Vec<f64>); 2],
}

impl Overshoots {
    pub fn push(&mut self, is_past: bool, value: f64) {
        let (count, kept) = &mut self.sides[usize::from(is_past)];
        *count += 1;
        if kept.len() < KEPT {
            kept.push(value);
        }
    }

    /// Whether each kept value is past the threshold, that value, and how many it stands for.
    pub fn weighted(&self) -> impl Iterator<Item = (bool, f64, f64)> {
        let sides = [false, true].into_iter().zip(&self.sides);
        sides.flat_map(|(is_past, (count, kept))| {
            let weight = *count as f64 / kept.len() as f64;
            kept.iter().map(move |&value| (is_past, value, weight))
        })
    }
}
