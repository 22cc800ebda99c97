use meshloom_core::{Pack, Reader};
use meshloom_parallel::ExactSum;
use quickcheck::{Arbitrary, Gen};

/// Adds the terms directly, and again as two halves that were packed and merged.
fn sum(terms: &[f64]) -> f64 {
    let whole = terms.iter().copied().collect::<ExactSum>().value();
    let mut merged = ExactSum::new();
    for half in terms.rchunks(terms.len() / 2 + 1) {
        let packed = half.iter().copied().collect::<ExactSum>().packed();
        merged.merge(&Reader::new(&packed).read().unwrap());
    }
    assert_eq!(merged.value().to_bits(), whole.to_bits());
    whole
}

/// Evenly spread bits: quickcheck's own integers favour the extremes.
fn bits(random: &mut Gen) -> u64 {
    u64::arbitrary(random).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[test]
fn two_terms_round_as_the_processor_does() {
    let mut random = Gen::from_size_and_seed(100, 1);
    for _ in 0..10_000 {
        // The exponents are close, so both terms matter, and anywhere, subnormal included.
        let a = bits(&mut random);
        let [a, b] = [a, a ^ bits(&mut random) & !(0x1f << 58)].map(f64::from_bits);
        assert!(sum(&[a, b]) == a + b || (a + b).is_nan(), "{a:e} + {b:e}");
    }
}

#[test]
fn many_terms_agree_with_integer_arithmetic() {
    let mut random = Gen::from_size_and_seed(100, 2);
    for (count, scale) in [(3, 0), (50, -1000), (5000, 900), (9000, -37)] {
        let term = |_| i128::from(bits(&mut random) as i64 >> 11) << (bits(&mut random) % 60);
        let terms: Vec<i128> = (0..count).map(term).collect();
        let scaled = |integer: i128| integer as f64 * 2_f64.powi(scale);
        let floats: Vec<f64> = terms.iter().copied().map(scaled).collect();
        assert_eq!(sum(&floats), scaled(terms.iter().sum()));
    }
}

#[test]
fn digits_do_not_overflow_between_carries() {
    for exponent in 0..32 {
        let term = (2.0 - f64::EPSILON) * 2_f64.powi(exponent);
        assert_eq!(sum(&[term; 8192]), term * 8192.0);
        assert_eq!(sum(&[-term; 8192]), term * -8192.0);
    }
}

#[test]
fn the_smallest_term_breaks_a_tie() {
    let (half, tiny) = (f64::EPSILON / 2.0, f64::from_bits(1));
    assert_eq!(sum(&[1.0, half]), 1.0);
    assert_eq!(sum(&[1.0, half, tiny]), 1.0 + f64::EPSILON);
    assert_eq!(sum(&[-1.0, -3.0 * half]), -1.0 - 2.0 * f64::EPSILON);
    assert_eq!(sum(&[-1.0, -3.0 * half, tiny]), -1.0 - f64::EPSILON);
}

#[test]
fn extremes_are_right() {
    let (max, infinity, tiny) = (f64::MAX, f64::INFINITY, f64::from_bits(1));
    assert_eq!(sum(&[]).to_bits(), 0);
    assert_eq!(sum(&[max, max, tiny, -max, -max]), tiny);
    assert_eq!(sum(&[max, max, -max]), max);
    assert_eq!(sum(&[-max; 5000]), -infinity);
    assert_eq!(sum(&[-max, -max, infinity]), infinity);
    assert!(sum(&[infinity, 1.0, -infinity]).is_nan());
    assert_eq!(sum(&[1.0, -f64::NAN]).to_bits(), f64::NAN.to_bits());
}

#[test]
fn packing_is_compact_and_checked() {
    let mut packed = [-0.1, -250.0].into_iter().collect::<ExactSum>().packed();
    assert!(packed.len() <= 32);
    packed[10] = 200;
    assert!(Reader::new(&packed).read::<ExactSum>().is_err());
}
