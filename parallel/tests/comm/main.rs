//! The communication layer on `Serial` and `Mock`.

mod allocations;
mod diagnoses;
mod exact_sum;
mod placement;
mod scenarios;
mod traffic;

use meshloom_parallel::{Mock, Serial, map_parts};

#[test]
fn serial_agrees_with_the_oracle() {
    scenarios::all(&Serial);
}

#[test]
fn mock_agrees_with_the_oracle() {
    for ranks in [1, 2, 3, 5, 6, 7, 8] {
        for seed in 0..3 {
            Mock::new(ranks)
                .seed(seed)
                .run(|comm| {
                    scenarios::all(&comm);
                    Ok(())
                })
                .unwrap();
        }
    }
}

#[test]
fn serial_channels_do_not_allocate() {
    allocations::channel_rounds_do_not_allocate(&Serial);
}

#[test]
fn serial_halos_do_not_allocate() {
    allocations::halo_rounds_do_not_allocate(&Serial);
}

#[test]
fn map_parts_keeps_the_order() {
    for count in [0, 1, 100] {
        let mut parts: Vec<usize> = (0..count).collect();
        let before = map_parts(&mut parts, |part| std::mem::replace(part, *part * 2));
        assert!(before.into_iter().eq(0..count));
        assert!(parts.into_iter().eq((0..2 * count).step_by(2)));
    }
}
