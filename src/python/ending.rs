//! Ending a process whose Python code cannot, because compiled code holds the interpreter.
//!
//! Both are last resorts behind Python's own handling, and do nothing on Windows.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

const POLL_INTERVAL: Duration = Duration::from_millis(250);

#[cfg(unix)]
mod system {
    use std::ffi::c_int;
    use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering::SeqCst};

    static CAME: AtomicI32 = AtomicI32::new(0);
    /// Python has one C handler for all signals.
    static PYTHONS: AtomicUsize = AtomicUsize::new(0);

    type Handler = extern "C" fn(c_int);

    extern "C" fn note(signal: c_int) {
        CAME.store(signal, SeqCst);
        // SAFETY: `watch` stored a plain handler's address before it installed this one.
        let pythons = unsafe { std::mem::transmute::<usize, Handler>(PYTHONS.load(SeqCst)) };
        pythons(signal);
    }

    /// Puts `note` ahead of Python's handler, until Python next sets one.
    pub fn watch(signal: c_int) {
        CAME.store(0, SeqCst);
        let own = note as Handler as usize;
        // SAFETY: the pointers are to a live `sigaction`, for which zeros are valid, and `note`
        // does only what a signal handler may.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            let is_plain = action.sa_flags & libc::SA_SIGINFO == 0;
            if is_plain && ![libc::SIG_DFL, libc::SIG_IGN, own].contains(&action.sa_sigaction) {
                PYTHONS.store(std::mem::replace(&mut action.sa_sigaction, own), SeqCst);
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }

    pub fn came() -> Option<c_int> {
        Some(CAME.load(SeqCst)).filter(|&signal| signal != 0)
    }

    pub fn orphaned(parent: u32) -> Option<c_int> {
        (std::os::unix::process::parent_id() != parent).then_some(libc::SIGTERM)
    }

    pub fn end_by(signal: c_int) {
        // SAFETY: none of these calls reads memory.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
            libc::_exit(128 + signal);
        }
    }
}

#[cfg(not(unix))]
mod system {
    pub fn watch(_: i32) {}

    pub fn came() -> Option<i32> {
        None
    }

    pub fn orphaned(_: u32) -> Option<i32> {
        None
    }

    pub fn end_by(_: i32) {}
}

/// Ends the process some seconds after its cause, unless it has been dropped by then.
#[pyclass(module = "simcompass._core", frozen)]
pub struct Backstop {
    _alive: Sender<()>,
}

impl Backstop {
    fn start(patience: f64, cause: impl Fn() -> Option<i32> + Send + 'static) -> PyResult<Self> {
        let patience = Duration::try_from_secs_f64(patience)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        let (alive, dropped) = mpsc::channel();
        let outlasts = move |time| dropped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        thread::Builder::new().spawn(move || {
            while outlasts(POLL_INTERVAL) {
                if let Some(signal) = cause()
                    && outlasts(patience)
                {
                    system::end_by(signal);
                }
            }
        })?;
        Ok(Self { _alive: alive })
    }
}

#[pymethods]
impl Backstop {
    /// Its cause is one of the `signals`, which must have Python handlers.
    #[new]
    fn new(signals: Vec<i32>, patience: f64) -> PyResult<Self> {
        signals.into_iter().for_each(system::watch);
        Self::start(patience, system::came)
    }

    /// Its cause is the end of the process `parent`.
    #[staticmethod]
    fn following(parent: u32, patience: f64) -> PyResult<Self> {
        Self::start(patience, move || system::orphaned(parent))
    }
}
