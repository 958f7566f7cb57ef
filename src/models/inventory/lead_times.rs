//! Poisson lead times from Walker's alias table, at one cost whatever their mean.

use std::array;

use pulp::Arch;

use super::counts::Counts;

/// The values that a 32-bit draw takes. Probabilities are multiples of one over this.
const DRAWS: i64 = 1 << 32;
/// The draws in an AVX-512 register.
const ROW: usize = 16;
/// A table this short fits in two such registers.
const FEWEST_COLUMNS: usize = 2 * ROW;
const MOST_COLUMNS: usize = 2048;

type Thresholds = [u32; ROW];

#[derive(Debug, Clone)]
pub struct LeadTimes {
    /// A column's threshold in the high bits and its alias in the low bits.
    columns: Box<[u32; MOST_COLUMNS]>,
    /// Each byte of the first sixteen columns, and of the next.
    #[cfg(target_arch = "x86_64")]
    planes: [[[u8; ROW]; 2]; 4],
    /// The low bits of a draw, which pick its column.
    mask: u32,
    shortest: usize,
    longest: usize,
}

impl LeadTimes {
    pub fn poisson(mean: f64) -> Self {
        let (shortest, mut heights) = rounded(&Counts::poisson(mean));
        let longest = shortest + heights.len() - 1;
        let width = heights.len().next_power_of_two().max(FEWEST_COLUMNS);
        heights.resize(width, 0);
        let full = DRAWS / width as i64;
        let mut columns: Box<[u32; MOST_COLUMNS]> =
            Box::new(array::from_fn(|column| column as u32));
        let (mut short, mut tall): (Vec<_>, Vec<_>) =
            (0..width).partition(|&at| heights[at] < full);
        while let (Some(column), Some(&alias)) = (short.pop(), tall.last()) {
            columns[column] = (heights[column] as usize * width + alias) as u32;
            heights[alias] -= full - heights[column];
            if heights[alias] < full {
                short.extend(tall.pop());
            }
        }
        Self {
            #[cfg(target_arch = "x86_64")]
            planes: array::from_fn(|byte| {
                [0, ROW].map(|first| array::from_fn(|at| columns[first + at].to_le_bytes()[byte]))
            }),
            columns,
            mask: width as u32 - 1,
            shortest,
            longest,
        }
    }

    pub fn longest(&self) -> usize {
        self.longest
    }

    /// Replaces each period's random bits with the period in which its order would arrive.
    #[inline(always)]
    pub fn schedule(&self, arch: Arch, block: &mut [u32], first_period: usize) {
        let (mask, first) = (self.mask, (first_period + 1 + self.shortest) as u32);
        let mut earliest: Thresholds = array::from_fn(|at| first + at as u32);
        for rows in block.as_chunks_mut::<ROW>().0.as_chunks_mut::<2>().0 {
            let entries = self.look_up_two(arch, *rows);
            for (row, entries) in rows.iter_mut().zip(entries) {
                for (at, entry) in entries.into_iter().enumerate() {
                    let chosen = if row[at] < (entry & !mask) {
                        row[at]
                    } else {
                        entry
                    };
                    row[at] = earliest[at].wrapping_add(chosen & mask);
                    earliest[at] = earliest[at].wrapping_add(ROW as u32);
                }
            }
        }
    }

    #[inline(always)]
    fn look_up_two(&self, arch: Arch, rows: [Thresholds; 2]) -> [Thresholds; 2] {
        #[cfg(target_arch = "x86_64")]
        if let Arch::V3(simd) = arch
            && (self.mask as usize) < FEWEST_COLUMNS
        {
            return self.look_up_by_bytes(simd, rows);
        }
        [self.look_up(arch, rows[0]), self.look_up(arch, rows[1])]
    }

    /// AVX2's only fast table is one of sixteen bytes, but it serves 32 draws at once.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn look_up_by_bytes(&self, simd: pulp::x86::V3, rows: [Thresholds; 2]) -> [Thresholds; 2] {
        use pulp::bytemuck::cast;
        use std::arch::x86_64::__m256i;

        let (avx2, mut draws) = (simd.avx2, cast::<_, [__m256i; 4]>(rows));
        for bits in &mut draws {
            *bits = avx2._mm256_and_si256(*bits, cast([FEWEST_COLUMNS as u32 - 1; 8]));
        }
        let columns = avx2._mm256_packus_epi16(
            avx2._mm256_packus_epi32(draws[0], draws[1]),
            avx2._mm256_packus_epi32(draws[2], draws[3]),
        );
        // A blend goes by each byte's top bit.
        let (is_upper, mut bytes) = (avx2._mm256_slli_epi16::<3>(columns), draws);
        for (byte, [lower, upper]) in bytes.iter_mut().zip(self.planes) {
            let lower = avx2._mm256_shuffle_epi8(cast([lower; 2]), columns);
            let upper = avx2._mm256_shuffle_epi8(cast([upper; 2]), columns);
            *byte = avx2._mm256_blendv_epi8(lower, upper, is_upper);
        }
        // Unpacking undoes the order that packing made.
        let low = [
            avx2._mm256_unpacklo_epi8(bytes[0], bytes[1]),
            avx2._mm256_unpackhi_epi8(bytes[0], bytes[1]),
        ];
        let high = [
            avx2._mm256_unpacklo_epi8(bytes[2], bytes[3]),
            avx2._mm256_unpackhi_epi8(bytes[2], bytes[3]),
        ];
        cast([
            avx2._mm256_unpacklo_epi16(low[0], high[0]),
            avx2._mm256_unpackhi_epi16(low[0], high[0]),
            avx2._mm256_unpacklo_epi16(low[1], high[1]),
            avx2._mm256_unpackhi_epi16(low[1], high[1]),
        ])
    }

    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn look_up(&self, arch: Arch, mut row: Thresholds) -> Thresholds {
        // A permutation of two registers is many times as fast as a gather from memory.
        #[cfg(target_arch = "x86_64")]
        if let Arch::V4(simd) = arch
            && (self.mask as usize) < FEWEST_COLUMNS
        {
            use pulp::bytemuck::cast;
            let (table, _) = self.columns.as_chunks::<ROW>();
            let (low, high) = (cast(table[0]), cast(table[1]));
            return cast(simd.avx512f._mm512_permutex2var_epi32(low, cast(row), high));
        }
        for bits in &mut row {
            *bits = self.columns[(*bits & self.mask) as usize % MOST_COLUMNS];
        }
        row
    }
}

/// The first count that any draw gives, and how many draws give each count from there on.
fn rounded(law: &Counts) -> (usize, Vec<i64>) {
    let (mut first, mut heights) = (law.first(), Vec::new());
    // Rounding the running sum keeps the total exact.
    let (mut sum, mut given) = (0.0, 0);
    for p in law.mass() {
        sum += p;
        let height = (sum * DRAWS as f64).round() as i64 - given;
        given += height;
        match given {
            0 => first += 1,
            DRAWS if height == 0 => break,
            _ => heights.push(height),
        }
    }
    (first, heights)
}
