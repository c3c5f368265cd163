//! The parts of an RE2 pattern that match one character: escapes and classes.

use super::{Cursor, Fault};

/// A class with no member.
const NOTHING: &str = "[a&&b]";
const POSIX_CLASSES: &str =
    "alnum alpha ascii blank cntrl digit graph lower print punct space upper word xdigit";
const GENERAL_CATEGORIES: &str = "Cc Cf Co L Ll Lm Lo Lt Lu M Mc Me Mn N Nd Nl No P Pc Pd Pe Pf Pi Po Ps S Sc Sk Sm So Z Zl Zp Zs";
/// Any other four-letter name is an ISO 15924 code, which `regex` knows and RE2 does not.
const FOUR_LETTER_SCRIPTS: &str = "Ahom Cham Kawi Lisu Miao Modi Newa Thai Toto";

pub(super) fn literal(code: u32) -> String {
    char::from_u32(code).map_or_else(|| NOTHING.to_owned(), |_| format!(r"\x{{{code:X}}}"))
}

/// Writes a range of code points. RE2 allows a surrogate (U+D800 to U+DFFF) at either end and
/// `regex` does not. No text holds one, so such an end moves inwards to the nearest character.
fn range(low: u32, high: u32) -> String {
    let low = if char::from_u32(low).is_some() {
        low
    } else {
        0xE000
    };
    let high = if char::from_u32(high).is_some() {
        high
    } else {
        0xD7FF
    };
    if low <= high {
        format!("{}-{}", literal(low), literal(high))
    } else {
        NOTHING.to_owned()
    }
}

fn set(negated: bool, members: &str) -> String {
    format!("[{}{members}]", if negated { "^" } else { "" })
}

fn is_listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|listed| listed == name)
}

impl Cursor<'_> {
    /// Reads a class, after its `[`.
    pub(super) fn bracketed_class(&mut self) -> Result<String, Fault> {
        let negated = self.take("^");
        let mut members = String::new();
        // A `]` in first place is a member.
        while members.is_empty() || !self.take("]") {
            members += &self.class_member()?;
        }
        Ok(set(negated, &members))
    }

    fn class_member(&mut self) -> Result<String, Fault> {
        let mut ahead = *self;
        if ahead.take("[:")
            && let Some(name) = ahead.until(":]")
        {
            *self = ahead;
            let is_known = is_listed(POSIX_CLASSES, name.strip_prefix('^').unwrap_or(name));
            return is_known
                .then(|| format!("[[:{name}:]]"))
                .ok_or("unknown POSIX class");
        }
        if let Some(class) = self.escaped_class()? {
            return Ok(class);
        }
        let low = self.character()?;
        let high = if !self.0.starts_with("-]") && self.take("-") {
            self.character()?
        } else {
            low
        };
        if low <= high {
            Ok(range(low, high))
        } else {
            Err("a range that runs backwards")
        }
    }

    /// Reads a class such as `\d` or `\p{Greek}`, if one comes next.
    pub(super) fn escaped_class(&mut self) -> Result<Option<String>, Fault> {
        let mut ahead = *self;
        let (Some('\\'), Some(letter)) = (ahead.next(), ahead.next()) else {
            return Ok(None);
        };
        let negated = letter.is_ascii_uppercase();
        let class = match letter.to_ascii_lowercase() {
            'd' => set(negated, "0-9"),
            's' => set(negated, r"\t\n\f\r "),
            'w' => set(negated, "0-9A-Za-z_"),
            'p' => ahead
                .unicode_class(negated)
                .ok_or("unknown Unicode class")?,
            _ => return Ok(None),
        };
        *self = ahead;
        Ok(Some(class))
    }

    fn unicode_class(&mut self, negated: bool) -> Option<String> {
        let name = if self.take("{") {
            self.until("}")?.to_owned()
        } else {
            self.next()?.to_string()
        };
        let (negated, name) = name
            .strip_prefix('^')
            .map_or((negated, &*name), |name| (!negated, name));
        let members = match name {
            "Any" => r"\p{Any}".to_owned(),
            "Cs" => NOTHING.to_owned(),
            // Unlike `regex`, RE2 leaves out unassigned code points.
            "C" => r"\p{Cc}\p{Cf}\p{Co}".to_owned(),
            _ if is_listed(GENERAL_CATEGORIES, name) => format!(r"\p{{gc={name}}}"),
            _ => script(name)?,
        };
        Some(set(negated, &members))
    }

    /// Reads one character, plain or escaped, as a code point.
    pub(super) fn character(&mut self) -> Result<u32, Fault> {
        let first = self.next().ok_or("a `[` that is never closed")?;
        if first != '\\' {
            return Ok(first.into());
        }
        let octal = self.digits(8, 3);
        if octal == "0" || octal.len() > 1 {
            return u32::from_str_radix(octal, 8).map_err(|_| "a bad octal escape");
        } else if !octal.is_empty() {
            return Err("a backreference, which RE2 does not have,");
        }
        Ok(match self.next().ok_or("a `\\` with nothing after it")? {
            'a' => 0x07,
            't' => 0x09,
            'n' => 0x0A,
            'v' => 0x0B,
            'f' => 0x0C,
            'r' => 0x0D,
            'x' => self.hexadecimal().ok_or("a bad hexadecimal escape")?,
            plain if plain.is_ascii() && !plain.is_ascii_alphanumeric() => plain.into(),
            _ => return Err("unknown escape"),
        })
    }

    fn hexadecimal(&mut self) -> Option<u32> {
        let braced = self.take("{");
        let digits = self.digits(16, if braced { usize::MAX } else { 2 });
        let is_whole = if braced {
            self.take("}")
        } else {
            digits.len() == 2
        };
        u32::from_str_radix(digits, 16)
            .ok()
            .filter(|&code| is_whole && code <= char::MAX.into())
    }
}

/// The class of a Unicode script. RE2 takes one only by its full name, spelled as in `Old_Italic`.
fn script(name: &str) -> Option<String> {
    let is_capitalised = |word: &str| {
        let rest = word.strip_prefix(|c: char| c.is_ascii_uppercase());
        rest.is_some_and(|rest| rest.chars().all(|c| c.is_ascii_lowercase()))
    };
    let is_full_name = (name == "SignWriting" || name.split('_').all(is_capitalised))
        && (name.len() != 4 || is_listed(FOUR_LETTER_SCRIPTS, name));
    let class = format!(r"\p{{sc={name}}}");
    (is_full_name && regex_syntax::parse(&class).is_ok()).then_some(class)
}
