//! The eigenvalues of a real Hessenberg matrix, by Francis's double-shift QR iteration (Golub and
//! Van Loan, Matrix Computations, 7.5). It works in place, since the step loop must not allocate.

use num_complex::Complex64;

/// Every so many sweeps without a deflation use another shift, which breaks a cycle.
const EXCEPTIONAL_SWEEP: usize = 10;
const MAX_SWEEPS: usize = 60;

/// Appends the eigenvalues of the `size` by `size` matrix `h`, stored by rows. Of a complex pair,
/// only the one with a negative imaginary part is given.
pub(super) fn eigenvalues(h: &mut [f64], size: usize, found: &mut Vec<Complex64>) {
    let at = |row: usize, column: usize| row * size + column;
    let largest = h.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    let (mut end, mut sweeps) = (size, 0);
    while end > 0 {
        let last = end - 1;
        // A cluster of eigenvalues can stall the iteration; a coarser goal then gets through.
        let goal = f64::EPSILON * 100f64.powi((sweeps / EXCEPTIONAL_SWEEP) as i32);
        let is_split = |&row: &usize| {
            let beside = h[at(row, row)].abs() + h[at(row - 1, row - 1)].abs();
            h[at(row, row - 1)].abs() <= goal * beside.max(f64::EPSILON * largest)
        };
        let first = (1..end).rfind(is_split).unwrap_or(0);
        if first == last {
            found.push(h[at(last, last)].into());
            (end, sweeps) = (last, 0);
            continue;
        }
        let [a, b, c, d] =
            [(1, 1), (1, 0), (0, 1), (0, 0)].map(|(up, left)| h[at(last - up, last - left)]);
        if first + 1 == last || sweeps == MAX_SWEEPS {
            let (mean, square) = (0.5 * (a + d), 0.25 * (a - d).powi(2) + b * c);
            if square < 0.0 {
                found.push(Complex64::new(mean, -(-square).sqrt()));
            } else {
                found.extend([mean + square.sqrt(), mean - square.sqrt()].map(Complex64::from));
            }
            (end, sweeps) = (last - 1, 0);
            continue;
        }
        sweeps += 1;
        let block = if sweeps % EXCEPTIONAL_SWEEP == 0 {
            let offset = c.abs() + h[at(last - 1, last - 2)].abs();
            [d + offset, offset, -offset, d + offset]
        } else {
            [a, b, c, d]
        };
        sweep(h, size, first..end, block);
    }
}

/// One QR sweep on these rows and columns, shifted by the eigenvalues of a 2 by 2 block.
fn sweep(h: &mut [f64], size: usize, active: std::ops::Range<usize>, [a, b, c, d]: [f64; 4]) {
    let at = |row: usize, column: usize| row * size + column;
    let (first, end) = (active.start, active.end);
    let (corner, below) = (h[at(first, first)], h[at(first + 1, first)]);
    // Differences keep the digits of eigenvalues that are close together.
    let mut v = [
        (corner - a) * (corner - d) - b * c + h[at(first, first + 1)] * below,
        below * ((corner - a) + (h[at(first + 1, first + 1)] - d)),
        below * h[at(first + 2, first + 1)],
    ];
    for k in first..end - 1 {
        let count = (end - k).min(3);
        if k > first {
            v = [0, 1, 2].map(|i| if i < count { h[at(k + i, k - 1)] } else { 0.0 });
        }
        let norm = (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]).sqrt().copysign(v[0]);
        if norm == 0.0 {
            continue;
        }
        let (u, factor) = ([1.0, v[1] / (v[0] + norm), v[2] / (v[0] + norm)], 1.0 + v[0] / norm);
        let mut reflect = |start: usize, stride: usize| {
            let dot = factor * (0..count).map(|i| u[i] * h[start + i * stride]).sum::<f64>();
            (0..count).for_each(|i| h[start + i * stride] -= dot * u[i]);
        };
        (k.saturating_sub(1).max(first)..end).for_each(|column| reflect(at(k, column), size));
        (first..end.min(k + 4)).for_each(|row| reflect(at(row, k), 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_roots_of_unity_from_their_companion_matrix() {
        for size in [3, 4, 7, 12, 31] {
            let mut h = vec![0.0; size * size];
            h[size - 1] = 1.0;
            (1..size).for_each(|row| h[row * size + row - 1] = 1.0);
            let mut found = Vec::new();
            eigenvalues(&mut h, size, &mut found);
            assert_eq!(found.len(), size / 2 + 1);
            for k in 0..=size / 2 {
                let root = Complex64::cis(-std::f64::consts::TAU * k as f64 / size as f64);
                assert!(found.iter().any(|value| (value - root).norm() < 1e-10), "{found:?}");
            }
        }
    }
}
