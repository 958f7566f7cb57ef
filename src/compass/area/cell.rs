//! M_k as a box cut by half-spaces, in exact integers, with the incumbent at zero.
//!
//! An offset z is no nearer to a visited design v than to the incumbent where v.z <= |v|^2 / 2.

use std::fmt::Debug;
use std::iter::Sum;

use num_traits::{AsPrimitive, NumAssign, PrimInt, Signed};

use crate::problem::space::{ExactRow, Window};

/// An integer type wide enough for every sum in one cell. Narrow ones are much faster.
pub(super) trait Int:
    PrimInt + Signed + NumAssign + Sum + Debug + AsPrimitive<i64> + AsPrimitive<f64>
{
    fn of(value: i128) -> Self;

    fn from_offset(offset: i64) -> Self {
        Self::of(offset.into())
    }
}

macro_rules! implement_int {
    ($($width:ty),*) => {$(
        impl Int for $width {
            #[inline(always)]
            fn of(value: i128) -> Self {
                value as Self
            }
        }
    )*};
}
implement_int!(i32, i64, i128);

#[inline(always)]
fn dot<T: Int>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b)
}

/// The greatest value of `normal . z` in a box.
#[inline(always)]
fn greatest<T: Int>(normal: &[T], low: &[T], high: &[T]) -> T {
    let sides = normal.iter().zip(low.iter().zip(high));
    sides.fold(T::zero(), |sum, (&a, (&low, &high))| {
        sum + (a * low).max(a * high)
    })
}

/// The offsets z in a box for which `normal . z <= bound` holds for every cut.
#[derive(Debug)]
pub(super) struct Cell<T> {
    low: Vec<T>,
    high: Vec<T>,
    /// The cuts' normals, one after the other.
    normals: Vec<T>,
    pub bounds: Vec<T>,
    /// The visited design that each cut comes from; `None` for a linear constraint.
    pub sources: Vec<Option<usize>>,
    /// Room for the offset under test.
    narrowed: Vec<T>,
}

impl<T: Int> Cell<T> {
    /// Cuts `offsets`, a box around `best`, by `rows` and by the `cutters` among `visited`.
    #[inline(always)]
    pub fn new(
        offsets: &Window,
        best: &[i64],
        rows: &[ExactRow],
        visited: &[impl AsRef<[i64]>],
        cutters: &[usize],
    ) -> Self {
        let narrow = |corner: &[i64]| corner.iter().map(|&x| T::from_offset(x)).collect();
        let mut cell = Self {
            low: narrow(&offsets.low),
            high: narrow(&offsets.high),
            normals: Vec::new(),
            bounds: Vec::new(),
            sources: Vec::new(),
            narrowed: vec![T::zero(); best.len()],
        };
        let mut normal = vec![T::zero(); best.len()];
        for row in rows {
            let (value, (least, most)) = (row.at(best), row.extremes(&offsets.low, &offsets.high));
            for (sign, room, rise) in [(1, row.high - value, most), (-1, value - row.low, -least)] {
                if rise > room {
                    normal.fill(T::zero());
                    row.terms
                        .iter()
                        .for_each(|&(i, weight)| normal[i] = T::of(sign * weight));
                    cell.cut(&normal, T::of(room), None);
                }
            }
        }
        // The latest designs tend to be the nearest, and their cuts make the others idle.
        for &cutter in cutters.iter().rev() {
            for ((entry, &x), &centre) in normal.iter_mut().zip(visited[cutter].as_ref()).zip(best)
            {
                *entry = T::from_offset(x - centre);
            }
            cell.cut(&normal, dot(&normal, &normal) >> 1, Some(cutter));
        }
        cell.prune();
        cell
    }

    /// Adds a cut, unless the whole box meets it.
    #[inline(always)]
    fn cut(&mut self, normal: &[T], bound: T, source: Option<usize>) {
        if tighten(&mut self.low, &mut self.high, normal, bound) {
            self.normals.extend_from_slice(normal);
            self.bounds.push(bound);
            self.sources.push(source);
        }
    }

    /// Tightens the box by every cut once more, and drops those that no longer bind.
    #[inline(always)]
    fn prune(&mut self) {
        let (width, mut kept) = (self.low.len(), 0);
        for cut in 0..self.bounds.len() {
            let place = cut * width..(cut + 1) * width;
            if tighten(
                &mut self.low,
                &mut self.high,
                &self.normals[place.clone()],
                self.bounds[cut],
            ) {
                if kept < cut {
                    self.normals.copy_within(place, kept * width);
                    (self.bounds[kept], self.sources[kept]) = (self.bounds[cut], self.sources[cut]);
                }
                kept += 1;
            }
        }
        self.normals.truncate(kept * width);
        self.bounds.truncate(kept);
        self.sources.truncate(kept);
    }

    /// Shrinks the box to `offsets`, which must hold the whole cell.
    pub fn confine(&mut self, offsets: &Window) {
        let old = self.offsets();
        for i in 0..self.low.len() {
            self.low[i] = T::from_offset(old.low[i].max(offsets.low[i]));
            self.high[i] = T::from_offset(old.high[i].min(offsets.high[i]));
        }
        self.prune();
    }

    /// The box.
    pub fn offsets(&self) -> Window {
        let widen = |corner: &[T]| corner.iter().map(|&x| x.as_()).collect();
        Window {
            low: widen(&self.low),
            high: widen(&self.high),
        }
    }

    pub fn normal(&self, cut: usize) -> &[T] {
        &self.normals[cut * self.low.len()..][..self.low.len()]
    }

    pub fn normals(&self) -> impl Iterator<Item = &[T]> {
        self.normals.chunks_exact(self.low.len().max(1))
    }

    /// Whether `offset` is in the cell. Adds the cuts that it looked at to `looked`, and moves
    /// the one that said no towards the front, where it will say so sooner next time.
    pub fn admits(&mut self, offset: &[i64], looked: &mut usize) -> bool {
        let sides = self.low.iter().zip(&self.high);
        for ((&x, narrowed), (low, high)) in offset.iter().zip(&mut self.narrowed).zip(sides) {
            if !(low.as_()..=high.as_()).contains(&x) {
                return false;
            }
            *narrowed = T::from_offset(x);
        }
        let broken = self
            .normals()
            .zip(&self.bounds)
            .position(|(normal, &bound)| dot(normal, &self.narrowed) > bound);
        *looked += broken.map_or(self.bounds.len(), |cut| cut + 1);
        if let Some(cut @ 1..) = broken {
            let (width, ahead) = (offset.len(), cut / 2);
            let (front, back) = self.normals.split_at_mut(cut * width);
            front[ahead * width..][..width].swap_with_slice(&mut back[..width]);
            self.bounds.swap(ahead, cut);
            self.sources.swap(ahead, cut);
        }
        broken.is_none()
    }
}

/// Shrinks a box to what one cut leaves of it, and says whether the cut still binds there.
#[inline(always)]
fn tighten<T: Int>(low: &mut [T], high: &mut [T], normal: &[T], bound: T) -> bool {
    let (mut least, mut most, mut widest) = (T::zero(), T::zero(), T::zero());
    for (&a, (&low, &high)) in normal.iter().zip(low.iter().zip(high.iter())) {
        let (down, up) = ((a * low).min(a * high), (a * low).max(a * high));
        (least, most, widest) = (least + down, most + up, widest.max(up - down));
    }
    let slack = bound - least;
    if most <= bound || widest <= slack {
        return most > bound;
    }
    for (&a, (low, high)) in normal.iter().zip(low.iter_mut().zip(high.iter_mut())) {
        if a.abs() * (*high - *low) > slack {
            if a > T::zero() {
                *high = *low + slack / a;
            } else {
                *low = *high + slack / a;
            }
        }
    }
    greatest(normal, low, high) > bound
}
