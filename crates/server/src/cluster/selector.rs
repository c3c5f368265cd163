//! Kubernetes label selectors in their string form, as `kubectl get --selector` takes them.

use std::iter::Peekable;

use super::pod::Labels;

/// Requirements that must all hold. The empty selector selects everything.
#[derive(Debug)]
pub(super) struct Selector(Vec<(String, Requirement)>);

#[derive(Debug)]
enum Requirement {
    Present,
    Absent,
    In(Vec<String>),
    NotIn(Vec<String>),
    Above(i64),
    Below(i64),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SelectorError {
    #[error("is not a label selector: expected {0}, found `{1}`")]
    Unexpected(&'static str, String),
    #[error("is not a label selector: expected {0} at the end")]
    Unfinished(&'static str),
    #[error(
        "is not a label selector: the key `{0}` must be {NAME_RULE}, after an optional `dns.prefix/`"
    )]
    Key(String),
    #[error("is not a label selector: the value `{0}` must be {NAME_RULE}")]
    Value(String),
}

const NAME_RULE: &str =
    "up to 63 letters, digits, `-`, `_` or `.`, with a letter or digit at each end";
const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];
const SYMBOLS: [char; 7] = ['=', '!', '(', ')', ',', '<', '>'];

impl Selector {
    pub(super) fn parse(text: &str) -> Result<Self, SelectorError> {
        let mut parser = Parser(tokens(text).peekable());
        let mut requirements = Vec::new();
        while parser.0.peek().is_some() {
            if !requirements.is_empty() {
                parser.expect(",", "`,`")?;
            }
            requirements.push(parser.requirement()?);
        }
        Ok(Self(requirements))
    }

    pub(super) fn selects(&self, labels: &Labels) -> bool {
        self.0.iter().all(|(key, requirement)| {
            let value = labels.get(key);
            let number = || value?.parse::<i64>().ok();
            match requirement {
                Requirement::Present => value.is_some(),
                Requirement::Absent => value.is_none(),
                Requirement::In(set) => value.is_some_and(|value| set.contains(value)),
                Requirement::NotIn(set) => value.is_none_or(|value| !set.contains(value)),
                Requirement::Above(bound) => number().is_some_and(|number| number > *bound),
                Requirement::Below(bound) => number().is_some_and(|number| number < *bound),
            }
        })
    }
}

fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(SPACE);
        let length = match rest.find(|c| SYMBOLS.contains(&c) || SPACE.contains(&c)) {
            Some(0) if rest.starts_with("==") || rest.starts_with("!=") => 2,
            Some(0) => 1,
            word => word.unwrap_or(rest.len()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        (!token.is_empty()).then_some(token)
    })
}

struct Parser<I: Iterator>(Peekable<I>);

impl<'a, I: Iterator<Item = &'a str>> Parser<I> {
    fn requirement(&mut self) -> Result<(String, Requirement), SelectorError> {
        let negated = self.take("!");
        let key = self
            .word()
            .ok_or_else(|| self.unexpected("a label's key"))?;
        if !is_key(key) {
            return Err(SelectorError::Key(key.to_owned()));
        }
        let requirement = if negated {
            Requirement::Absent
        } else if matches!(self.0.peek(), None | Some(&",")) {
            Requirement::Present
        } else if self.take("=") || self.take("==") {
            Requirement::In(vec![self.value()?])
        } else if self.take("!=") {
            Requirement::NotIn(vec![self.value()?])
        } else if self.take("in") {
            Requirement::In(self.set()?)
        } else if self.take("notin") {
            Requirement::NotIn(self.set()?)
        } else if self.take(">") {
            Requirement::Above(self.number()?)
        } else if self.take("<") {
            Requirement::Below(self.number()?)
        } else {
            return Err(self.unexpected("`=`, `!=`, `in`, `notin`, `<` or `>`"));
        };
        Ok((key.to_owned(), requirement))
    }

    fn set(&mut self) -> Result<Vec<String>, SelectorError> {
        self.expect("(", "`(`")?;
        let mut values = vec![self.value()?];
        while self.take(",") {
            values.push(self.value()?);
        }
        self.expect(")", "`,` or `)`")?;
        Ok(values)
    }

    /// A label's value may be empty.
    fn value(&mut self) -> Result<String, SelectorError> {
        match self.word() {
            Some(word) if !is_name(word) => Err(SelectorError::Value(word.to_owned())),
            word => Ok(word.unwrap_or_default().to_owned()),
        }
    }

    fn number(&mut self) -> Result<i64, SelectorError> {
        let number = self
            .0
            .peek()
            .filter(|word| is_name(word))
            .and_then(|word| word.parse().ok());
        let number = number.ok_or_else(|| self.unexpected("a whole number"))?;
        self.0.next();
        Ok(number)
    }

    fn word(&mut self) -> Option<&'a str> {
        self.0.next_if(|token| !token.starts_with(SYMBOLS))
    }

    fn take(&mut self, token: &str) -> bool {
        self.0.next_if(|next| *next == token).is_some()
    }

    fn expect(&mut self, token: &str, expected: &'static str) -> Result<(), SelectorError> {
        if self.take(token) {
            Ok(())
        } else {
            Err(self.unexpected(expected))
        }
    }

    fn unexpected(&mut self, expected: &'static str) -> SelectorError {
        match self.0.peek() {
            Some(found) => SelectorError::Unexpected(expected, (*found).to_owned()),
            None => SelectorError::Unfinished(expected),
        }
    }
}

fn is_key(text: &str) -> bool {
    let is_dns_label = |part| is_word(part, |c| c.is_ascii_lowercase() || c.is_ascii_digit(), "-");
    match text.split_once('/') {
        Some((prefix, name)) => {
            prefix.len() <= 253 && prefix.split('.').all(is_dns_label) && is_name(name)
        }
        None => is_name(text),
    }
}

fn is_name(text: &str) -> bool {
    text.len() <= 63 && is_word(text, |c| c.is_ascii_alphanumeric(), "-_.")
}

fn is_word(text: &str, anywhere: fn(char) -> bool, inside: &str) -> bool {
    text.starts_with(anywhere)
        && text.ends_with(anywhere)
        && text.chars().all(|c| anywhere(c) || inside.contains(c))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn selects_as_kubernetes_does() {
        let labels = [
            ("app", "shop"),
            ("example.com/tier", "db"),
            ("blank", ""),
            ("in", "notin"),
            ("n", "7"),
        ];
        let labels = labels
            .map(|(key, value)| (key.to_owned(), value.to_owned()))
            .into();
        #[rustfmt::skip]
        let (selecting, passing_over) = (
            ["", " ", "app", "!gone", "app=shop", " app == shop ", "app!=x", "gone!=x", "blank=", "blank=,app",
             "app in(x,shop)", "gone notin (x)", "blank in ()", "blank in (x,)", "in in (notin)", "n>6,n<8",
             "example.com/tier=db,app"],
            ["gone", "!app", "app=Shop", "app=", "gone=", "app!=shop", "gone in (x)", "app notin (x, shop)",
             "n>7", "n<7", "app>0", "gone<1", "app=shop,gone", "tier=db"],
        );
        for text in selecting {
            assert!(Selector::parse(text).unwrap().selects(&labels), "{text}");
        }
        for text in passing_over {
            assert!(!Selector::parse(text).unwrap().selects(&labels), "{text}");
        }
    }

    #[test]
    fn names_what_is_wrong() {
        let long = "a".repeat(64);
        for (text, reason) in [
            ("a,", "a label's key at the end"),
            (",a", "a label's key, found `,`"),
            ("=b", "a label's key, found `=`"),
            ("a b", "found `b`"),
            ("!a=b", "expected `,`, found `=`"),
            ("a===b", "expected `,`, found `=`"),
            ("a in b", "expected `(`"),
            ("a in (b c)", "found `c`"),
            ("a in (b", "`,` or `)` at the end"),
            ("a>b", "a whole number"),
            ("a>-1", "a whole number"),
            ("app: shop", "the key `app:`"),
            ("Example.com/a", "the key"),
            ("a/b/c", "the key"),
            ("/a", "the key"),
            (&long, "the key"),
            ("a='b'", "the value `'b'`"),
            ("a=é", "the value"),
            (&format!("a={long}"), "the value"),
        ] {
            let error = Selector::parse(text).unwrap_err().to_string();
            assert!(error.contains(reason), "{text}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn any_text_is_read_or_refused_whatever_its_padding(text in "([ =!(),<>/.a1é\0-]|in|notin){0,12}") {
            let read = |text: &str| format!("{:?}", Selector::parse(text));
            prop_assert_eq!(read(&text), read(&format!("\t{}\r\n", text.replace(',', " , "))));
        }

        #[test]
        fn opposite_requirements_disagree(
            labels in prop::collection::btree_map("[ab]", "[xy]?", 0..3),
            key in "[ab]",
            value in "[xy]?",
            set in "[xy]?(,[xy]){0,2}",
        ) {
            let selects = |text: String| Selector::parse(&text).unwrap().selects(&labels);
            let is_member = labels.get(&key).is_some_and(|held| set.split(',').any(|value| value == held));
            prop_assert_eq!(selects(format!("{key} in ({set})")), is_member);
            prop_assert_eq!(selects(format!("{key} notin ({set})")), !is_member);
            prop_assert_ne!(selects(format!("{key}={value}")), selects(format!("{key}!={value}")));
            prop_assert_ne!(selects(format!("!{key}")), selects(key));
        }
    }
}
