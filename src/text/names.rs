//! Matching names as people type them.

use unicode_normalization::UnicodeNormalization;

const NAMES_SHOWN: usize = 12;
const LONGEST_SHOWN: usize = 120;
/// The full-width form of an ASCII sign lies so much further on.
const FULL_WIDTH: u32 = 0xFEE0;

/// `text` with one spelling of each accent and symbol, and single spaces.
pub fn normalised(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for letter in text.nfc() {
        match letter {
            '≤' | '≦' | '⩽' => plain.push_str("<="),
            '≥' | '≧' | '⩾' => plain.push_str(">="),
            '≠' => plain.push_str("!="),
            '−' | '–' | '—' => plain.push('-'),
            '×' | '·' | '⋅' => plain.push('*'),
            '÷' => plain.push('/'),
            '“' | '”' => plain.push('"'),
            '‘' | '’' => plain.push('\''),
            '\u{200b}' | '\u{feff}' => {}
            '＜' | '＝' | '＞' | '＋' | '－' | '＊' | '／' | '（' | '）' | '％' => {
                plain.extend(char::from_u32(u32::from(letter) - FULL_WIDTH));
            }
            _ => plain.push(letter),
        }
    }
    plain.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether it has only letters, digits and underscores, and starts with no digit.
pub fn is_word(name: &str) -> bool {
    let is_letter = |own: char| own.is_alphanumeric() || own == '_';
    name.starts_with(|first: char| !first.is_ascii_digit()) && name.chars().all(is_letter)
}

/// `name` as a constraint can always spell it.
pub fn quoted(name: &str) -> String {
    if is_word(name) || super::regex!(r"^x\[\d+\]$").is_match(name) {
        name.to_owned()
    } else if name.contains('`') {
        format!("\"{name}\"")
    } else {
        format!("`{name}`")
    }
}

/// The known name that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let letters = |text| -> Vec<char> {
        let folded = normalised(text).to_lowercase();
        folded.chars().take(200).collect()
    };
    let typed = letters(name);
    let each = known.iter().map(|&own| {
        let other = letters(own);
        let likeness = difflib::sequencematcher::SequenceMatcher::new(&other, &typed).ratio();
        (likeness, own)
    });
    let close = each.filter(|&(likeness, _)| likeness >= 0.6);
    Some(
        close
            .max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(b.1)))?
            .1,
    )
}

/// A question that offers the nearest known name, with a space before it; or nothing.
pub fn suggestion(name: &str, known: &[&str]) -> String {
    nearest(name, known).map_or_else(String::new, |own| format!(" Did you mean {}?", show(own)))
}

/// `text` in quotes, on one line. A long one loses its middle.
pub fn show(text: &str) -> String {
    let spelt = |own: char| match own.is_control() {
        true => own.escape_debug().collect(),
        false => vec![own],
    };
    let mut letters: Vec<char> = text.chars().flat_map(spelt).collect();
    if letters.len() > LONGEST_SHOWN {
        let kept = LONGEST_SHOWN / 2;
        letters.splice(kept..letters.len() - kept, ['.'; 3]);
    }
    let quote = if text.contains('\'') { '"' } else { '\'' };
    format!("{quote}{}{quote}", String::from_iter(letters))
}

pub fn show_all(names: &[&str]) -> String {
    let shown = names.iter().take(NAMES_SHOWN).map(|name| show(name));
    let rest = (names.len() > NAMES_SHOWN).then(|| "...".to_owned());
    shown.chain(rest).collect::<Vec<_>>().join(", ")
}

pub fn shorten(text: &str, width: usize) -> String {
    match text.chars().count() <= width {
        true => text.to_owned(),
        false => text.chars().take(width - 3).chain(['.'; 3]).collect(),
    }
}
