//! Starts each of a pool's threads on a core of its own.
//!
//! In a virtual machine, Linux often starts two new threads on one core while another is idle, and
//! takes some milliseconds to part them. That is much of a short call.

/// What each of the threads that the caller is about to start does first, given its number.
#[cfg(target_os = "linux")]
pub fn spread() -> impl Fn(usize) + Send + Sync + 'static {
    use std::mem::{size_of_val, zeroed};

    // SAFETY: it reads no memory.
    let callers = usize::try_from(unsafe { libc::sched_getcpu() }).unwrap_or(0);
    // SAFETY: zeros are an empty set, each set is passed with its size, and every core's number is
    // under `CPU_SETSIZE`.
    move |number| unsafe {
        let (mut allowed, mut own): (libc::cpu_set_t, libc::cpu_set_t) = (zeroed(), zeroed());
        if libc::sched_getaffinity(0, size_of_val(&allowed), &mut allowed) != 0 {
            return;
        }
        let all = libc::CPU_SETSIZE as usize;
        // The caller's core comes last, as the caller has yet to go to sleep.
        let in_turn = (1..=all).map(|step| (callers + step) % all);
        let mut cores = in_turn.filter(|&core| libc::CPU_ISSET(core, &allowed));
        if let Some(core) = cores.nth(number) {
            libc::CPU_SET(core, &mut own);
            // The first call moves the thread, and the second leaves it free to move on.
            libc::sched_setaffinity(0, size_of_val(&own), &own);
            libc::sched_setaffinity(0, size_of_val(&allowed), &allowed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub fn spread() -> impl Fn(usize) + Send + Sync + 'static {
    |_| ()
}
