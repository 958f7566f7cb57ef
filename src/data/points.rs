//! Distinct lattice points, numbered in order. Each is stored once, where a map would hold it twice.

use crate::protocol::streams::mix;

#[derive(Debug, Clone, Default)]
pub struct Points {
    count: usize,
    dimension: usize,
    coordinates: Vec<i64>,
    /// A hash table with linear probing, at most half full. A slot holds 1 + a point's number, or 0.
    slots: Vec<u32>,
}

impl Points {
    pub fn get(&self, number: usize) -> &[i64] {
        &self.coordinates[number * self.dimension..][..self.dimension]
    }

    pub fn find(&self, point: &[i64]) -> Option<usize> {
        (self.count > 0).then(|| self.number_in(self.slot(point)))?
    }

    /// The number of `point`, which is added if it is new.
    pub fn insert(&mut self, point: &[i64]) -> usize {
        if let Some(number) = self.find(point) {
            return number;
        }
        self.coordinates.extend(point);
        (self.count, self.dimension) = (self.count + 1, point.len());
        let mut unplaced = self.count - 1..self.count;
        if 2 * self.count > self.slots.len() {
            (self.slots, unplaced.start) = (vec![0; (2 * self.count).next_power_of_two()], 0);
        }
        for number in unplaced {
            let slot = self.slot(self.get(number));
            self.slots[slot] = 1 + number as u32;
        }
        self.count - 1
    }

    fn number_in(&self, slot: usize) -> Option<usize> {
        (self.slots[slot] as usize).checked_sub(1)
    }

    /// The slot that holds `point`, or else the empty one where it belongs.
    fn slot(&self, point: &[i64]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = point.iter().fold(0, |hash, &x| mix(hash ^ x as u64)) as usize & mask;
        while self.number_in(slot).is_some_and(|at| self.get(at) != point) {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_point_keeps_the_number_of_its_first_insertion() {
        let (mut points, point) = (Points::default(), |at: usize| {
            [at as i64 / 7, -(at as i64 % 7)]
        });
        for at in 0..1000 {
            assert_eq!(points.find(&point(at)), None);
            assert_eq!(
                [at, at / 2].map(|at| points.insert(&point(at))),
                [at, at / 2]
            );
        }
        assert!((0..1000).all(|at| points.get(at) == point(at)));

        // A space whose variables are all fixed has one point, without coordinates.
        let mut only = Points::default();
        assert_eq!([only.insert(&[]), only.insert(&[])], [0, 0]);
    }
}
