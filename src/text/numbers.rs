//! Numbers as people type them and programs print them.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

/// A number without rounding, so that 0.1 + 0.2 is 0.3.
pub type Exact = num_rational::BigRational;

const EXPONENT_DIGITS: usize = 4;
/// The largest denominator that a float is taken to stand for.
const SIMPLE: u32 = 10_000;

/// What a single comma stands for, as in `0,8` or `1,000`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Comma {
    /// `1,000,000` and `1.000,5` are still read, since they leave no doubt.
    Decimal,
    Thousands,
    Neither,
}

/// `digits`, with any sign and point, times ten to the `exponent`.
pub struct Decimal {
    pub digits: String,
    pub exponent: i32,
}

impl Decimal {
    pub fn exact(&self) -> Exact {
        let decimals = self.digits.split_once('.').map_or(0, |parts| parts.1.len());
        let whole: BigInt = self.digits.replace('.', "").parse().unwrap_or_default();
        Exact::from(BigInt::from(10)).pow(self.exponent - decimals as i32) * whole
    }
}

fn leading_digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn is_digits(text: &str) -> bool {
    leading_digits(text) == text.len()
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

/// Whether `rest`, which follows a digit, starts with a mark that only groups digits.
fn starts_group(rest: &str) -> bool {
    rest.strip_prefix('_').map(leading_digits) > Some(0)
        || rest.strip_prefix([' ', '\'']).map(leading_digits) == Some(3)
}

/// The bytes of the unsigned number that `text` starts with, if any.
pub fn number_length(text: &str) -> usize {
    let has_decimals =
        |rest: &str, marks: &[char]| rest.strip_prefix(marks).map(leading_digits) > Some(0);
    let mut end = leading_digits(text);
    if end > 0 {
        while starts_group(&text[end..]) || has_decimals(&text[end..], &['.', ',']) {
            end += 1 + leading_digits(&text[end + 1..]);
        }
        end += usize::from(text[end..].starts_with('.'));
    } else if has_decimals(text, &['.']) {
        end = 1 + leading_digits(&text[1..]);
    } else {
        return 0;
    }
    let tail = super::regex!(r"^(?:[eE][-+]?\d+)?(?: ?%)?").find(&text[end..]);
    end + tail.map_or(0, |found| found.end())
}

/// Reads `0.8`, `1e3` or `1 000`, and with `percent` also `80%`. An error is words to follow the text.
pub fn read_number(text: &str, comma: Comma, percent: bool) -> Result<Decimal, String> {
    let tidy = text.trim().to_lowercase().replace('−', "-");
    let share = tidy.strip_suffix('%').filter(|_| percent);
    let number = share.map_or(&tidy[..], str::trim_end);
    let (typed, exponent) = number.split_once('e').unwrap_or((number, "0"));
    let typed = with_point(typed, comma)?;
    let is_kept = |&(at, _): &(usize, char)| {
        !(typed[..at].ends_with(|last: char| last.is_ascii_digit()) && starts_group(&typed[at..]))
    };
    let digits: String = typed
        .char_indices()
        .filter(is_kept)
        .map(|own| own.1)
        .collect();
    let parts = [&unsigned(&digits).replacen('.', "", 1), unsigned(exponent)];
    if !parts.iter().all(|part| !part.is_empty() && is_digits(part)) {
        let has_comma = super::regex!(r"^\d+,\d+$").is_match(&typed);
        let hint = if has_comma {
            " (decimals take a point)"
        } else {
            ""
        };
        return Err(format!("is not a number{hint}"));
    }
    let is_short = parts[1].trim_start_matches('0').len() <= EXPONENT_DIGITS;
    let exponent: Option<i32> = exponent.parse().ok().filter(|_| is_short);
    let exponent = exponent.ok_or("has too many digits")? - 2 * i32::from(share.is_some());
    Ok(Decimal { digits, exponent })
}

/// How many groups of three digits `mark` sets off in `whole`; 0 if it is not grouped so.
fn groups(whole: &str, mark: char) -> usize {
    let (first, rest) = unsigned(whole).split_once(mark).unwrap_or_default();
    let starts_well = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
    let is_grouped = starts_well && rest.split(mark).all(|own| own.len() == 3 && is_digits(own));
    usize::from(is_grouped) * rest.split(mark).count()
}

fn with_point(digits: &str, comma: Comma) -> Result<String, String> {
    if comma == Comma::Decimal && groups(digits, ',') == 1 && digits == unsigned(digits) {
        let [whole, parted] = ["", "."].map(|mark| digits.replace(',', mark));
        return Err(format!("could be {whole} or {parted}; write one of those"));
    }
    let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
    if comma != Comma::Neither && groups(whole, ',') > 0 && is_digits(decimals) {
        return Ok(digits.replace(',', ""));
    }
    let points_group = match digits.split_once(',') {
        _ if comma != Comma::Decimal => return Ok(digits.to_owned()),
        Some((whole, rest)) => groups(whole, '.') > 0 && !rest.is_empty() && is_digits(rest),
        None => groups(digits, '.') > 1,
    };
    let point = if points_group { "" } else { "." };
    Ok(digits.replace('.', point).replace(',', "."))
}

/// The nearest float, which is infinite for a number that is too large.
pub fn float(number: &Exact) -> f64 {
    number.to_f64().unwrap_or(f64::NAN)
}

/// The number that a finite float stands for: 1/3, or 3/10 for 0.1 * 3.
pub fn meant(value: f64) -> Option<Exact> {
    let simple = nearest_simple(&Exact::from_float(value)?);
    if (float(&simple) - value).abs() <= 2.0 * (value.abs().next_up() - value.abs()) {
        return Some(simple);
    }
    let printed = read_number(&format!("{value:e}"), Comma::Neither, false);
    Some(printed.ok()?.exact())
}

/// The nearest fraction whose denominator is at most `SIMPLE`: the last such convergent p/q of the
/// continued fraction, or the last such fraction on the way to the next.
fn nearest_simple(number: &Exact) -> Exact {
    let most = BigInt::from(SIMPLE);
    if number.denom() <= &most {
        return number.clone();
    }
    let [mut p_before, mut q_before, mut p, mut q] = [0, 1, 1, 0].map(BigInt::from);
    let mut rest = number.clone();
    loop {
        let whole = rest.floor().to_integer();
        let next = (&p_before + &whole * &p, &q_before + &whole * &q);
        if next.1 > most {
            break;
        }
        (p_before, q_before, (p, q)) = (p, q, next);
        rest = (rest - whole).recip();
    }
    let steps = (most - &q_before) / &q;
    let between = Exact::new(p_before + &steps * &p, q_before + &steps * &q);
    std::cmp::min_by_key(Exact::new(p, q), between, |own| (own - number).abs())
}

/// The fewest digits that give `value` back, as Python writes them. Checkpoints hold such texts.
pub fn shortest(value: f64) -> String {
    let text = format!("{value:?}");
    let decimals = text
        .split_once('.')
        .map_or(0, |parts| leading_digits(parts.1));
    // Where two are as near, this has the even one.
    let even = match text.contains('e') {
        true => format!("{value:.decimals$e}"),
        false => format!("{value:.decimals$}"),
    };
    with_long_exponent(if even.parse() == Ok(value) {
        even
    } else {
        text
    })
}

/// `value` to so many significant `digits`, as C's `%g` writes it.
pub fn rounded(value: f64, digits: usize) -> String {
    let near: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match near == 0.0 || (1e-4..10f64.powi(digits as i32)).contains(&near.abs()) {
        true => near.to_string(),
        false => with_long_exponent(format!("{near:e}").to_lowercase()),
    }
}

fn with_long_exponent(text: String) -> String {
    match text
        .split_once('e')
        .map(|(digits, exponent)| (digits, exponent.parse::<i32>()))
    {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}
