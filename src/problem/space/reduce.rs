//! Lattice basis reduction (Lenstra, Lenstra and Lovász, 1982) and rounding (Babai, 1986).
//!
//! Floats only choose the integer operations, so rounding errors can cost a basis some of its
//! shortness but never change the lattice that it spans.

const LOVASZ: f64 = 0.9;
/// Entries stay below this, so that moves can be multiplied and added without overflow.
pub(crate) const MAX_ENTRY: i64 = 1 << 53;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Adds `times` times `other` to `vector`.
pub(crate) fn add_scaled(vector: &mut [f64], times: f64, other: &[f64]) {
    vector
        .iter_mut()
        .zip(other)
        .for_each(|(a, b)| *a += times * b);
}

pub(crate) fn floats(vector: &[i64]) -> Vec<f64> {
    vector.iter().map(|&entry| entry as f64).collect()
}

/// `vector + times * other`, unless an entry would be too large.
pub(crate) fn combine(vector: &[i64], times: i128, other: &[i64]) -> Option<Vec<i64>> {
    let entry = |(&a, &b): (&i64, &i64)| {
        let sum = times.checked_mul(b.into())?.checked_add(a.into())?;
        (sum.unsigned_abs() < MAX_ENTRY as u128).then_some(sum as i64)
    };
    vector.iter().zip(other).map(entry).collect()
}

/// A Gram-Schmidt vector and its squared length.
type Normal = (Vec<f64>, f64);

fn orthogonalise(mut vector: Vec<f64>, normals: &[Normal]) -> Normal {
    for (normal, length) in normals {
        let part = dot(&vector, normal) / length;
        add_scaled(&mut vector, -part, normal);
    }
    let length = dot(&vector, &vector).max(f64::MIN_POSITIVE);
    (vector, length)
}

/// Takes whole basis vectors off `vector` until `gap`, its image, is short.
fn shorten(
    vector: &mut Vec<i64>,
    mut gap: Vec<f64>,
    basis: &[Vec<i64>],
    images: &[Vec<f64>],
    normals: &[Normal],
) {
    for (index, (normal, length)) in normals.iter().enumerate().rev() {
        let part = dot(&gap, normal) / length;
        if part.abs() > 0.501
            && let Some(shorter) = combine(vector, -part.round() as i128, &basis[index])
        {
            *vector = shorter;
            add_scaled(&mut gap, -part.round(), &images[index]);
        }
    }
}

/// Makes `basis` short and nearly orthogonal, as seen through the linear map `image`, or as
/// far towards that as `effort` operations go. Takes what it spends off `effort`.
pub(crate) fn reduce(basis: &mut [Vec<i64>], effort: &mut u64, image: impl Fn(&[i64]) -> Vec<f64>) {
    let (mut images, mut normals): (Vec<Vec<f64>>, Vec<Normal>) = (Vec::new(), Vec::new());
    while *effort > 0 {
        let k = normals.len();
        let (done, [vector, ..]) = basis.split_at_mut(k) else {
            return;
        };
        *effort = effort.saturating_sub((3 * (k + 1) * vector.len() + 100) as u64);
        shorten(vector, image(vector), done, &images, &normals);
        let seen = image(vector);
        let (normal, length) = orthogonalise(seen.clone(), &normals);
        let out_of_order = normals.last().is_some_and(|(last, last_length)| {
            length + dot(&seen, last).powi(2) / last_length < LOVASZ * last_length
        });
        if out_of_order {
            basis.swap(k - 1, k);
            images.pop();
            normals.pop();
        } else {
            images.push(seen);
            normals.push((normal, length));
        }
    }
}

/// Moves `point` near to `target` by whole vectors of `basis`.
pub(crate) fn approach(point: &mut Vec<i64>, target: &[f64], basis: &[Vec<i64>]) {
    let images: Vec<Vec<f64>> = basis.iter().map(|vector| floats(vector)).collect();
    let mut normals = Vec::new();
    for image in &images {
        normals.push(orthogonalise(image.clone(), &normals));
    }
    let mut gap = floats(point);
    add_scaled(&mut gap, -1.0, target);
    shorten(point, gap, basis, &images, &normals);
}
