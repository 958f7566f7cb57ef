//! Names and numbers as people type them, and as messages show them.

mod names;
mod numbers;

pub use names::{is_word, nearest, normalised, quoted, shorten, show, show_all, suggestion};
pub use numbers::{Comma, Exact, float, meant, number_length, read_number, rounded, shortest};

/// A pattern that is compiled once.
macro_rules! regex {
    ($pattern:expr) => {{
        static REGEX: std::sync::LazyLock<regex_lite::Regex> =
            std::sync::LazyLock::new(|| regex_lite::Regex::new($pattern).expect("a valid pattern"));
        &*REGEX
    }};
}

pub(crate) use regex;
