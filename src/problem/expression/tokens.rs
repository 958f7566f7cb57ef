//! Splitting a text into names, numbers and operators.

use super::form::Relation;
use super::{Read, refuse};
use crate::text::{Comma, Exact, number_length, read_number, regex, shorten};

const MOST_DIGITS: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Relation(Relation),
    /// `x[0]` or `y['wait']`.
    Indexed,
    /// `sum(x)`.
    Total,
    Quoted,
    Number,
    Sign,
    /// Anything else, which may be an output's name.
    Words,
}

#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    start: usize,
}

impl Token<'_> {
    /// The part of `text` from the first of its `tokens` to the last.
    pub fn span<'a>(text: &'a str, tokens: &[Token]) -> &'a str {
        let ends = tokens.first().zip(tokens.last());
        ends.map_or("", |(first, last)| {
            &text[first.start..last.start + last.text.len()]
        })
    }

    pub fn unquoted(&self) -> &str {
        match self.kind {
            Kind::Quoted => &self.text[1..self.text.len() - 1],
            _ => self.text,
        }
    }

    /// The exact value of a number: 0.8, 0,8, 80%, 1e3, 1 000 or 1,000,000.
    pub fn number(&self) -> Read<Exact> {
        let number = read_number(self.text, Comma::Decimal, true)
            .map_err(|cause| format!("has {}, which {cause}", shorten(self.text, 40)))?;
        if self.text.len().max(number.exponent.unsigned_abs() as usize) > MOST_DIGITS {
            refuse!("has a number with too many digits");
        }
        Ok(number.exact())
    }
}

/// The tokens of a normalised `text`. The names of `variables`, the longest first, may hold spaces
/// or operators.
pub fn scan<'a>(text: &'a str, variables: &[String]) -> Vec<Token<'a>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while start < text.len() {
        let (kind, length) = first_token(&text[start..], variables).unzip();
        let text = &text[start..][..length.unwrap_or(1)];
        tokens.extend(kind.map(|kind| Token { kind, text, start }));
        start += text.len();
    }
    tokens
}

/// Its kind and its bytes; `None` at a space.
fn first_token(text: &str, variables: &[String]) -> Option<(Kind, usize)> {
    let ends_name = |rest: &str| {
        rest.trim_start()
            .chars()
            .next()
            .is_none_or(|next| "-+*/^()<>=!,;".contains(next))
    };
    // A variable that is called "2" must be quoted, or no constraint could use that number.
    let is_named = |name: &&String| {
        text.strip_prefix(*name).is_some_and(ends_name) && number_length(name) < name.len()
    };
    if let Some(name) = variables.iter().find(is_named) {
        return Some((Kind::Variable, name.len()));
    }
    if let Some(found) = regex!(r"^(?:[<>=!] ?=|= ?[<>]|<>|[<>=])").find(text) {
        let relation = match &found.as_str().replace(' ', "")[..] {
            "<" => Relation::Below,
            "<=" | "=<" => Relation::AtMost,
            ">" => Relation::Above,
            ">=" | "=>" => Relation::AtLeast,
            "=" | "==" => Relation::Equal,
            _ => Relation::Unequal,
        };
        return Some((Kind::Relation(relation), found.end()));
    }
    let find = |kind, pattern: &regex_lite::Regex| Some((kind, pattern.find(text)?.end()));
    let indexed =
        regex!(r#"^[xy] ?\[ ?(?:-?\d{1,9}|`[^`]+`|"[^"]+"|'[^']+') ?\](?:\[[-0-9 ,:]{1,40}\])*"#);
    let words = regex!(
        r"^(?:\[[-0-9 ,:]{1,40}\]|[^-+*/^()<>=!,; ])(?: ?(?:\[[-0-9 ,:]{1,40}\]|[^-+*/^()<>=!,; ]))*"
    );
    find(Kind::Indexed, indexed)
        .or_else(|| find(Kind::Total, regex!(r"^sum ?\( ?x ?\)")))
        .or_else(|| find(Kind::Quoted, regex!(r#"^(?:`[^`]+`|"[^"]+"|'[^']+')"#)))
        .or_else(|| Some((Kind::Number, number_length(text))).filter(|found| found.1 > 0))
        .or_else(|| find(Kind::Sign, regex!(r"^(?:\*\*|[-+*/^()!,;])")))
        .or_else(|| find(Kind::Words, words))
}
