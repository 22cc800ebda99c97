//! The few vector operations that rejecting and clipping need, in portable code and in AVX2.
//!
//! Each lane is rounded as the scalar operation would be, and nothing is fused or reordered, so
//! both give the same bits.

/// The low and the high ends of 64 boxes along one axis.
pub(crate) type Ends = [[f32; 64]; 2];

/// Four numbers.
pub(crate) trait Lanes: Copy {
    fn load(values: &[f64; 4]) -> Self;
    fn values(self) -> [f64; 4];
    fn splat(value: f64) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    /// A bit for each lane that is greater than `other`'s.
    fn above(self, other: Self) -> u32;
    /// Zero in the lanes whose magnitude is at most `tolerance`.
    fn snapped(self, tolerance: Self) -> Self;
    fn transpose(rows: [Self; 4]) -> [Self; 4];
    /// For each of `from`: that entry of `places` if it is below 16, and `first + i` for `128 + i`.
    fn rearrange(places: &[u8; 16], from: &[u8; 16], first: u8) -> [u8; 16];
    /// A bit for each of `boxes` that meets the box with these `ends`.
    fn meeting<const D: usize>(boxes: &[Ends; 3], ends: &[(f32, f32); 3]) -> u64;
}

/// Work that can be compiled for any [`Lanes`].
pub(crate) trait Kernel {
    /// Must be `#[inline(always)]`, as must all it calls, to be compiled with the instructions.
    fn run<L: Lanes>(self);
}

/// Runs `kernel` with the best lanes that the processor has, or with the `portable` ones.
pub(crate) fn dispatch(kernel: impl Kernel, portable: bool) {
    #[cfg(target_arch = "x86_64")]
    let Err(kernel) = (if portable { Err(kernel) } else { avx2::run(kernel) }) else { return };
    let _ = portable;
    kernel.run::<Portable>();
}

pub(super) type Portable = [f64; 4];

macro_rules! each_lane {
    ($i:ident => $value:expr) => {
        [
            {
                let $i = 0;
                $value
            },
            {
                let $i = 1;
                $value
            },
            {
                let $i = 2;
                $value
            },
            {
                let $i = 3;
                $value
            },
        ]
    };
}

impl Lanes for Portable {
    #[inline(always)]
    fn load(values: &[f64; 4]) -> Self {
        *values
    }

    #[inline(always)]
    fn values(self) -> [f64; 4] {
        self
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        [value; 4]
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        each_lane!(i => self[i] + other[i])
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        each_lane!(i => self[i] - other[i])
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        each_lane!(i => self[i] * other[i])
    }

    #[inline(always)]
    fn above(self, other: Self) -> u32 {
        let [a, b, c, d] = each_lane!(i => u32::from(self[i] > other[i]) << i);
        a | b | c | d
    }

    #[inline(always)]
    fn snapped(self, tolerance: Self) -> Self {
        each_lane!(i => if self[i].abs() <= tolerance[i] { 0.0 } else { self[i] })
    }

    #[inline(always)]
    fn transpose(rows: [Self; 4]) -> [Self; 4] {
        each_lane!(i => each_lane!(j => rows[j][i]))
    }

    #[inline(always)]
    fn rearrange(places: &[u8; 16], from: &[u8; 16], first: u8) -> [u8; 16] {
        from.map(|i| if i < 128 { places[usize::from(i & 15)] } else { i - 128 + first })
    }

    #[inline(always)]
    fn meeting<const D: usize>(boxes: &[Ends; 3], ends: &[(f32, f32); 3]) -> u64 {
        let mut meets = [1u8; 64];
        for ([low, high], ends) in boxes[..D].iter().zip(ends) {
            for i in 0..64 {
                meets[i] &= u8::from((low[i] <= ends.1) & (high[i] >= ends.0));
            }
        }
        // The product gathers the low bits of eight bytes in the highest.
        let bits =
            |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        meets.as_chunks().0.iter().rfold(0, |all, bytes| all << 8 | bits(bytes))
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2 {
    use core::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Ends, Kernel, Lanes};

    /// Private, and named only in `run`: its methods are reached only once AVX2 has been found.
    #[derive(Clone, Copy)]
    struct Avx2(__m256d);

    /// Hands the kernel back if the processor lacks AVX2.
    pub fn run<K: Kernel>(kernel: K) -> Result<(), K> {
        #[target_feature(enable = "avx2")]
        fn run_enabled(kernel: impl Kernel) {
            kernel.run::<Avx2>();
        }
        cpufeatures::new!(feature, "avx2");
        if !feature::get() {
            return Err(kernel);
        }
        // SAFETY: the processor has the one feature that the function requires.
        unsafe { run_enabled(kernel) };
        Ok(())
    }

    macro_rules! avx2 {
        ($($body:tt)*) => {
            // SAFETY: the intrinsics need only AVX2, which is present wherever `Avx2` is used,
            // and those that take a pointer get that of an array of the length they read.
            unsafe { $($body)* }
        };
    }

    impl Lanes for Avx2 {
        #[inline(always)]
        fn load(values: &[f64; 4]) -> Self {
            avx2!(Self(_mm256_loadu_pd(values.as_ptr())))
        }

        #[inline(always)]
        fn values(self) -> [f64; 4] {
            cast(self.0)
        }

        #[inline(always)]
        fn splat(value: f64) -> Self {
            avx2!(Self(_mm256_set1_pd(value)))
        }

        #[inline(always)]
        fn add(self, other: Self) -> Self {
            avx2!(Self(_mm256_add_pd(self.0, other.0)))
        }

        #[inline(always)]
        fn sub(self, other: Self) -> Self {
            avx2!(Self(_mm256_sub_pd(self.0, other.0)))
        }

        #[inline(always)]
        fn mul(self, other: Self) -> Self {
            avx2!(Self(_mm256_mul_pd(self.0, other.0)))
        }

        #[inline(always)]
        fn above(self, other: Self) -> u32 {
            avx2!(_mm256_movemask_pd(_mm256_cmp_pd::<_CMP_GT_OQ>(self.0, other.0)) as u32)
        }

        #[inline(always)]
        fn snapped(self, tolerance: Self) -> Self {
            avx2! {
                let magnitude = _mm256_andnot_pd(_mm256_set1_pd(-0.0), self.0);
                Self(_mm256_andnot_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(magnitude, tolerance.0), self.0))
            }
        }

        #[inline(always)]
        fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
            avx2! {
                let even = [_mm256_unpacklo_pd(a.0, b.0), _mm256_unpacklo_pd(c.0, d.0)];
                let odd = [_mm256_unpackhi_pd(a.0, b.0), _mm256_unpackhi_pd(c.0, d.0)];
                [
                    Self(_mm256_permute2f128_pd::<0x20>(even[0], even[1])),
                    Self(_mm256_permute2f128_pd::<0x20>(odd[0], odd[1])),
                    Self(_mm256_permute2f128_pd::<0x31>(even[0], even[1])),
                    Self(_mm256_permute2f128_pd::<0x31>(odd[0], odd[1])),
                ]
            }
        }

        #[inline(always)]
        fn rearrange(places: &[u8; 16], from: &[u8; 16], first: u8) -> [u8; 16] {
            avx2! {
                let from = cast(*from);
                let new = _mm_add_epi8(from, _mm_set1_epi8((first + 128) as i8));
                cast(_mm_blendv_epi8(_mm_shuffle_epi8(cast(*places), from), new, from))
            }
        }

        #[inline(always)]
        fn meeting<const D: usize>(boxes: &[Ends; 3], ends: &[(f32, f32); 3]) -> u64 {
            let mut bits = 0;
            for eight in 0..8 {
                avx2! {
                    let mut meets = _mm256_castsi256_ps(_mm256_set1_epi32(-1));
                    for axis in 0..D {
                        let low = _mm256_loadu_ps(boxes[axis][0].as_chunks::<8>().0[eight].as_ptr());
                        let high = _mm256_loadu_ps(boxes[axis][1].as_chunks::<8>().0[eight].as_ptr());
                        let starts = _mm256_cmp_ps::<_CMP_LE_OQ>(low, _mm256_set1_ps(ends[axis].1));
                        let lasts = _mm256_cmp_ps::<_CMP_GE_OQ>(high, _mm256_set1_ps(ends[axis].0));
                        meets = _mm256_and_ps(meets, _mm256_and_ps(starts, lasts));
                    }
                    bits |= (_mm256_movemask_ps(meets) as u64) << (8 * eight);
                }
            }
            bits
        }
    }
}
