//! What METIS leaves of the process that calls it. It has no harness, so nothing else runs meanwhile.

#![allow(unsafe_code)]

fn main() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        glibc::random_numbers_go_on();
        glibc::signals_reach_the_programs_handler();
        glibc::nothing_reaches_standard_output();
        println!("METIS leaves the process as it was ... ok");
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use std::ffi::{c_int, c_void};
    use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
    use std::{io::Read, mem::zeroed, os::fd::AsRawFd, ptr::null_mut, thread};

    use meshloom_algorithms::Plan;
    use meshloom_algorithms::partition::{Metis, Options, Partition};
    use meshloom_core::{Cube, U2};
    use meshloom_parallel::{Distributed, Serial};
    use meshloom_topology::{BoxMesh, Full};

    unsafe extern "C" {
        static mut stdout: *mut libc::FILE;
    }

    fn cut(side: usize, parts: usize, metis: Metis) -> Plan {
        let mesh = BoxMesh::new(&[side, side]).build::<Full<Cube<U2>>>().unwrap();
        let mesh = Distributed::new(Serial, mesh).unwrap();
        mesh.plan_partition(metis, parts, Options::default()).unwrap()
    }

    pub fn random_numbers_go_on() {
        // SAFETY: these calls have no conditions.
        let draw = |between: &dyn Fn()| unsafe {
            libc::srand(7);
            [libc::rand(), (between(), libc::rand()).1]
        };
        assert_eq!(draw(&|| drop(cut(20, 4, Metis::default()))), draw(&|| ()));
    }

    static HEARD: AtomicI32 = AtomicI32::new(0);

    extern "C" fn hear(_: c_int, details: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: the handler is installed with `SA_SIGINFO`.
        HEARD.store(unsafe { (*details).si_signo }, SeqCst);
    }

    pub fn signals_reach_the_programs_handler() {
        let handler = hear as extern "C" fn(_, _, _) as libc::sighandler_t;
        let output = || {
            // SAFETY: it reads an aligned pointer, and does not follow it.
            unsafe { (&raw const stdout).read_volatile() as usize }
        };
        for signal in [libc::SIGTERM, libc::SIGABRT] {
            // SAFETY: zero is a valid action, and the pointers come from references.
            let action = |new: Option<libc::sighandler_t>| unsafe {
                let (mut wanted, mut old): (libc::sigaction, libc::sigaction) = zeroed();
                (wanted.sa_sigaction, wanted.sa_flags) = (new.unwrap_or(0), libc::SA_SIGINFO);
                libc::sigaction(signal, new.map_or(null_mut(), |_| &raw mut wanted), &mut old);
                (old.sa_sigaction, old.sa_flags)
            };
            action(Some(handler));
            let (before, usual) = (action(None), output());
            let undisturbed = format!("{:?}", cut(60, 16, Metis::default()));
            assert_eq!(action(None), before);

            // Standard output is another stream just while METIS runs.
            let other = thread::spawn(move || {
                while output() == usual {
                    thread::yield_now();
                }
                // SAFETY: the handler only stores a number.
                unsafe { libc::raise(signal) };
            });
            let disturbed = (0..1000).any(|_| {
                assert!(format!("{:?}", cut(60, 16, Metis::default())) == undisturbed);
                other.is_finished()
            });
            assert!(disturbed && HEARD.load(SeqCst) == signal);
            assert_eq!(action(Some(libc::SIG_DFL)), before);
        }
    }

    /// What `work` and the C library write to a file descriptor.
    fn written_to(descriptor: c_int, work: impl FnOnce()) -> String {
        let ((mut reader, writer), mut text) = (std::io::pipe().unwrap(), String::new());
        // SAFETY: all the descriptors are open, and the first is put back.
        unsafe {
            let kept = libc::dup(descriptor);
            libc::dup2(writer.as_raw_fd(), descriptor);
            work();
            libc::fflush(null_mut());
            libc::dup2(kept, descriptor);
            libc::close(kept);
        }
        drop(writer);
        reader.read_to_string(&mut text).unwrap();
        text
    }

    pub fn nothing_reaches_standard_output() {
        // With this much slack METIS empties one side of a bisection, and complains.
        let complain = || {
            let plan = cut(20, 64, Metis::default().imbalance(64.0));
            assert!(plan.fallback().is_some_and(|reason| reason.contains("parts empty")));
        };
        let errors = written_to(2, || assert_eq!(written_to(1, complain), ""));
        assert!(errors.contains("Cannot bisect"), "{errors:?}");
    }
}
