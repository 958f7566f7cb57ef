//! Giving up a long computation between two of its steps.

/// A computation was given up, and has changed nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Halted;

/// Asks the caller whether to give up.
#[derive(Clone, Copy)]
pub struct Halt<'a>(pub &'a dyn Fn() -> bool);

impl Halt<'_> {
    pub fn check(self) -> Result<(), Halted> {
        if (self.0)() { Err(Halted) } else { Ok(()) }
    }
}
