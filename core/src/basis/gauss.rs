//! Gauss rules on the unit interval. They use only the four operations, so every machine gets the
//! same bits.

use alloc::vec::Vec;

/// The `count` points and weights that integrate p(x)·(1 − x)^`power` from 0 to 1, for every
/// polynomial p of degree below 2·`count`.
pub(super) fn gauss_jacobi(count: usize, power: usize) -> Vec<(f64, f64)> {
    // The monic orthogonal polynomials on [−1, 1] obey p[k+1] = (x − shift[k])·p[k] − ratio[k]·p[k−1].
    let power = power as f64;
    let terms = |k: usize| {
        let (k, sum) = (k as f64, 2.0 * k as f64 + power);
        let root = 2.0 * k * (k + power) / sum;
        match k == 0.0 {
            true => (-power / (power + 2.0), 0.0),
            false => (-power * power / (sum * (sum + 2.0)), root * root / (sum * sum - 1.0)),
        }
    };
    let terms: Vec<_> = (0..=count).map(terms).collect();
    let point = |index| {
        let x = root(&terms[..count], index);
        let (mut before, mut value, mut norm, mut sum) = (0.0, 1.0, 1.0 / (power + 1.0), 0.0);
        for pair in terms.windows(2) {
            sum += value * value / norm;
            (before, value) = (value, (x - pair[0].0) * value - pair[0].1 * before);
            norm *= pair[1].1;
        }
        ((1.0 + x) / 2.0, 1.0 / sum)
    };
    (0..count).map(point).collect()
}

/// Root number `index` of the last polynomial, by bisection on Sturm's count of the roots below x.
fn root(terms: &[(f64, f64)], index: usize) -> f64 {
    let below = |x: f64| {
        let quotients = terms.iter().scan(1.0, |last, &(shift, ratio)| {
            *last = x - shift - ratio / *last;
            Some(*last)
        });
        quotients.filter(|&quotient| quotient >= 0.0).count()
    };
    let (mut low, mut high) = (-1.0, 1.0);
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *if below(middle) > index { &mut high } else { &mut low } = middle;
    }
    high
}
