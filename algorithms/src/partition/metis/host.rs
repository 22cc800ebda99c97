//! Keeps METIS away from what belongs to the whole process: the handlers of signals, the C library's
//! random numbers and its standard output.

#![allow(unsafe_code)]

use std::sync::{Mutex, PoisonError};

/// METIS draws from one generator, and the state that is set aside here is the process's.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// Makes one call of METIS, and leaves the process as it was.
pub(super) fn shielded<R>(call: impl FnOnce() -> R) -> R {
    let _alone = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    #[cfg(unix)]
    let _signals = signals::Shield::raise();
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let _globals = glibc::Substitutes::install();
    call()
}

/// On entry METIS calls `gk_sigtrap`, which pushes the handlers of SIGABRT and SIGTERM on a stack
/// of this thread and installs its own. Those jump into METIS, and crash on any other thread. On
/// leaving it pops the handlers, without their flags and masks.
///
/// `gk_sigtrap` does nothing once that stack is full, so it is filled beforehand. METIS's handlers
/// are then in place only for the microseconds that the filling takes.
#[cfg(unix)]
mod signals {
    use core::{cell::UnsafeCell, ffi::c_int, mem::zeroed, ptr::null_mut};

    const SIGNALS: [c_int; 2] = [libc::SIGABRT, libc::SIGTERM];

    unsafe extern "C" {
        fn gk_sigtrap() -> c_int;
        fn gk_siguntrap() -> c_int;
    }

    /// What the program does on each of the signals.
    struct Actions(UnsafeCell<[libc::sigaction; 2]>);

    // SAFETY: it is written under `ONE_AT_A_TIME`, before `pass_on` is installed to read it.
    unsafe impl Sync for Actions {}

    // SAFETY: an action is integers and optional pointers, for which zero is valid.
    static ACTIONS: Actions = Actions(UnsafeCell::new(unsafe { zeroed() }));

    fn action(signal: c_int) -> *mut libc::sigaction {
        ACTIONS.0.get().cast::<libc::sigaction>().wrapping_add(usize::from(signal == SIGNALS[1]))
    }

    fn restore(signal: c_int) {
        // SAFETY: the action is one that `sigaction` gave for this signal.
        unsafe { libc::sigaction(signal, action(signal), null_mut()) };
    }

    /// What METIS pops in the middle of its work. The program's own handler would not do, as it
    /// may need the flags that METIS drops.
    extern "C" fn pass_on(signal: c_int) {
        restore(signal);
        // SAFETY: a handler may call it. The signal waits until this one returns.
        unsafe { libc::raise(signal) };
    }

    pub struct Shield;

    impl Shield {
        pub fn raise() -> Self {
            // SAFETY: every pointer is to a live value, and `pass_on` makes only calls that a handler
            // may. This thread takes neither signal while METIS's handlers are in place.
            unsafe {
                let (mut both, mut mask) = (zeroed(), zeroed());
                libc::sigemptyset(&mut both);
                for signal in SIGNALS {
                    libc::sigaddset(&mut both, signal);
                    libc::sigaction(signal, null_mut(), action(signal));
                }
                libc::pthread_sigmask(libc::SIG_BLOCK, &both, &mut mask);
                loop {
                    for signal in SIGNALS {
                        libc::signal(signal, pass_on as extern "C" fn(c_int) as libc::sighandler_t);
                    }
                    if gk_sigtrap() == 0 {
                        break;
                    }
                }
                libc::pthread_sigmask(libc::SIG_SETMASK, &mask, null_mut());
            }
            Self
        }
    }

    impl Drop for Shield {
        fn drop(&mut self) {
            // SAFETY: it pops what `raise` pushed, and returns zero when nothing is left.
            while unsafe { gk_siguntrap() } != 0 {}
            SIGNALS.into_iter().for_each(restore);
        }
    }
}

/// In the GNU C library `rand` draws from the state that `setstate` chooses, and `stdout` is a
/// variable that a program may set.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod glibc {
    use core::ffi::{c_char, c_uint};

    unsafe extern "C" {
        static mut stdout: *mut libc::FILE;
        static stderr: *mut libc::FILE;
        fn initstate(seed: c_uint, state: *mut c_char, bytes: usize) -> *mut c_char;
        fn setstate(state: *mut c_char) -> *mut c_char;
    }

    /// As large as the default state, so METIS draws the numbers that it would from that.
    static mut STATE: [u32; 32] = [0; 32];

    /// Holds the program's own.
    pub struct Substitutes {
        state: *mut c_char,
        output: *mut libc::FILE,
    }

    impl Substitutes {
        /// Gives METIS a generator of its own, and sends what it prints to standard error.
        pub fn install() -> Self {
            // SAFETY: only the C library touches `STATE`, under its lock. Both streams stay open, so
            // another thread that prints meanwhile gets a valid one.
            unsafe {
                let state = initstate(1, (&raw mut STATE).cast(), size_of::<[u32; 32]>());
                Self { state, output: (&raw mut stdout).replace(stderr) }
            }
        }
    }

    impl Drop for Substitutes {
        fn drop(&mut self) {
            // SAFETY: both are what the program had before.
            unsafe {
                stdout = self.output;
                setstate(self.state);
            }
        }
    }
}
