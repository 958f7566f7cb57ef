//! Arrays as NumPy has them, as far as expressions need them.

use super::{Read, refuse};
use crate::text::show;

/// Entries by row. A single value has no axes.
#[derive(Debug, Clone)]
pub struct Array<T> {
    pub shape: Vec<usize>,
    pub entries: Vec<T>,
}

impl<T: Clone> Array<T> {
    pub fn single(entry: T) -> Self {
        Self {
            shape: Vec::new(),
            entries: vec![entry],
        }
    }

    pub fn list(entries: Vec<T>) -> Self {
        Self {
            shape: vec![entries.len()],
            entries,
        }
    }

    pub fn is_single(&self) -> bool {
        self.shape.is_empty()
    }

    pub fn first(&self) -> &T {
        &self.entries[0]
    }

    /// Its shape in words, such as `2 x 3`.
    pub fn size(&self) -> String {
        let lengths: Vec<_> = self.shape.iter().map(usize::to_string).collect();
        lengths.join(" x ")
    }

    /// The subscript of entry number `at`, such as `1,2`.
    pub fn place(&self, mut at: usize) -> String {
        let mut indices = Vec::new();
        for length in self.shape.iter().rev() {
            indices.insert(0, (at % length).to_string());
            at /= length;
        }
        indices.join(",")
    }

    pub fn map<U>(&self, each: impl FnMut(&T) -> Read<U>) -> Read<Array<U>> {
        Ok(Array {
            shape: self.shape.clone(),
            entries: self.entries.iter().map(each).collect::<Read<_>>()?,
        })
    }

    /// Entry by entry. A single value goes with every entry of an array.
    pub fn join(self, other: &Self, operation: impl Fn(T, &T) -> Read<T>) -> Read<Self> {
        if self.is_single() && !other.is_single() {
            return other.map(|entry| operation(self.first().clone(), entry));
        } else if !other.is_single() && self.shape != other.shape {
            let (own, other) = (self.size(), other.size());
            refuse!("joins arrays of {own} and {other} entries, which must be alike");
        }
        let pairs = self.entries.into_iter().zip(other.entries.iter().cycle());
        Ok(Self {
            shape: self.shape,
            entries: pairs.map(|(a, b)| operation(a, b)).collect::<Read<_>>()?,
        })
    }

    /// The part of the array `name` that `subscripts` pick: `[2]`, `[1, 2]`, `[1][2]` or `[2:5]`.
    pub fn part(&self, name: &str, subscripts: &str) -> Read<Self> {
        let inside = subscripts[1..subscripts.len() - 1].replace("][", ",");
        if let Some(part) = self.pick(&inside).filter(|part| !part.entries.is_empty()) {
            return Ok(part);
        }
        let has = match self.is_single() {
            true => "is not an array".to_owned(),
            false => format!("has {} entries, counted from 0", self.size()),
        };
        refuse!("names {name}{subscripts}, but {} {has}", show(name))
    }

    fn pick(&self, subscripts: &str) -> Option<Self> {
        let (mut subscripts, mut shape, mut places) = (subscripts.split(','), vec![], vec![0]);
        for &length in if self.is_single() {
            &[1]
        } else {
            &self.shape[..]
        } {
            let subscript = subscripts.next().unwrap_or(":");
            let picked = indices(subscript, length as i64)?;
            shape.extend(subscript.contains(':').then_some(picked.len()));
            let within = |place: usize| picked.iter().map(move |&at| place * length + at as usize);
            places = places.into_iter().flat_map(within).collect();
        }
        let entries = places.iter().map(|&at| self.entries[at].clone()).collect();
        subscripts
            .next()
            .is_none()
            .then_some(Self { shape, entries })
    }
}

/// Those that an index or a slice picks along an axis. A negative one counts from the end.
fn indices(subscript: &str, length: i64) -> Option<Vec<i64>> {
    let read = |text: &str| match text.trim() {
        "" => Some(None),
        number => number.parse::<i32>().ok().map(|own| Some(i64::from(own))),
    };
    let from_start = |at: i64| if at < 0 { at + length } else { at };
    let (start, stop, step) = match subscript.split(':').map(read).collect::<Option<Vec<_>>>()?[..]
    {
        [at] => {
            return (0..length)
                .contains(&from_start(at?))
                .then(|| Vec::from_iter(at.map(from_start)));
        }
        [start, stop] => (start, stop, 1),
        [start, stop, step] if step != Some(0) => (start, stop, step.unwrap_or(1)),
        _ => return None,
    };
    let (first, last) = if step > 0 {
        (0, length)
    } else {
        (length - 1, -1)
    };
    let within = |at: i64| from_start(at).clamp(first.min(last), first.max(last));
    let (start, stop) = (start.map_or(first, within), stop.map_or(last, within));
    let each = (0..).map(|count| start + count * step);
    Some(each.take_while(|at| (stop - at) * step > 0).collect())
}
