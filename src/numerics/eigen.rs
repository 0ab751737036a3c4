//! Eigenvalues of small symmetric matrices.

/// Diagonalises the leading `n` by `n` block of `matrix` in place and returns the eigenvectors as columns.
///
/// Jacobi rotations keep small eigenvalues accurate beside ones that are 1e12 times larger, as a
/// microfarad beside a battery needs.
#[inline(always)]
pub fn diagonalise<const N: usize>(matrix: &mut [[f64; N]; N], n: usize) -> [[f64; N]; N] {
    let mut vectors = [[0.0; N]; N];
    for (k, row) in vectors.iter_mut().enumerate() {
        row[k] = 1.0;
    }
    for _sweep in 0..20 {
        let mut rotated = false;
        for q in 1..n {
            for p in 0..q {
                let coupling = matrix[p][q];
                if coupling * coupling > 1e-32 * (matrix[p][p] * matrix[q][q]).abs() {
                    rotate(matrix, &mut vectors, n, p, q);
                    rotated = true;
                }
            }
        }
        if !rotated || n == 2 {
            break;
        }
    }
    vectors
}

#[inline(always)]
fn rotate<const N: usize>(a: &mut [[f64; N]; N], vectors: &mut [[f64; N]; N], n: usize, p: usize, q: usize) {
    let coupling = a[p][q];
    let half_gap = 0.5 * (a[q][q] - a[p][p]);
    // The square of so small an angle is lost in rounding. Time constants that lie far apart give such angles.
    let (tan, cos) = if coupling.abs() < 1e-8 * half_gap.abs() {
        (0.5 * coupling / half_gap, 1.0)
    } else {
        let tan = coupling / (half_gap + (half_gap * half_gap + coupling * coupling).sqrt().copysign(half_gap));
        (tan, 1.0 / (1.0 + tan * tan).sqrt())
    };
    let turn = |x: f64, y: f64| (cos * (x - tan * y), cos * (tan * x + y));
    a[p][p] -= tan * coupling;
    a[q][q] += tan * coupling;
    (a[p][q], a[q][p]) = (0.0, 0.0);
    for k in 0..n {
        if k != p && k != q {
            (a[k][p], a[k][q]) = turn(a[k][p], a[k][q]);
            (a[p][k], a[q][k]) = (a[k][p], a[k][q]);
        }
        (vectors[k][p], vectors[k][q]) = turn(vectors[k][p], vectors[k][q]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_known_spectrum_of_a_ladder() {
        let mut matrix = [[2.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]];
        diagonalise(&mut matrix, 3);
        let mut found = [matrix[0][0], matrix[1][1], matrix[2][2]];
        found.sort_by(f64::total_cmp);
        let root = std::f64::consts::SQRT_2;
        for (found, exact) in found.into_iter().zip([2.0 - root, 2.0, 2.0 + root]) {
            assert!((found - exact).abs() < 1e-14);
        }
    }

    #[test]
    fn a_small_eigenvalue_keeps_its_digits() {
        let mut matrix = [[1e12, 1e3], [1e3, 3e-6]];
        diagonalise(&mut matrix, 2);
        assert!((matrix[1][1] / 2e-6 - 1.0).abs() < 1e-14);
    }
}
