//! Refusing work that the memory cannot hold, since a failed allocation ends the process.

use alloc::vec::Vec;

use crate::{Result, ensure};

/// Fails at once if the system would not grant `bytes` more, which `what` is about to take.
#[doc(hidden)]
pub fn ensure_memory(bytes: f64, what: core::fmt::Arguments) -> Result<()> {
    // Small requests are left to the allocator, which may have no heap to speak of.
    const LARGE: f64 = 64e6;
    let granted = || {
        let mut trial = Vec::<u8>::new();
        let granted = trial.try_reserve_exact(bytes as usize).is_ok();
        core::hint::black_box(&trial);
        granted && bytes < limit_of_group()
    };
    ensure!(
        bytes < LARGE || granted(),
        Overflow,
        "{what} needs about {:.1} GB of memory, which is more than this process may take",
        bytes / 1e9
    );
    Ok(())
}

/// Containers and batch systems limit a Linux control group. That refuses no allocation, but kills
/// the process once it uses the pages.
#[cfg(feature = "std")]
fn limit_of_group() -> f64 {
    let read = |path: std::path::PathBuf| std::fs::read_to_string(path).unwrap_or_default();
    let groups = read("/proc/self/cgroup".into());
    let limits = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let above = std::path::Path::new(path).ancestors();
        let texts = above.map(|group| read(std::path::Path::new(root).join(group).join(file)));
        texts.filter_map(|text| text.trim().parse().ok()).reduce(f64::min)
    });
    limits.fold(f64::INFINITY, f64::min)
}

#[cfg(not(feature = "std"))]
fn limit_of_group() -> f64 {
    f64::INFINITY
}
