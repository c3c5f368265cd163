use proptest::prelude::*;

use super::*;

#[test]
fn means_what_it_means_in_re2() {
    // A pattern, a text that it matches, and one that it does not.
    for (pattern, hit, miss) in [
        ("gres", "postgres:16", "mysql"),
        ("^db$", "db", "db\n"),
        ("(?m)^db$", "a\ndb\nb", "a db"),
        ("^.$", "é", "\n"),
        ("(?s)^.$", "\n", ""),
        (r"^\Qa.b*\E+$", "a.b**", "a.bb"),
        (r"\Q(a|\", r"(a|\", "a"),
        (r"^\d$", "7", "٧"),
        (r"^\w$", "_", "é"),
        (r"^[\W]$", "é", "e"),
        (r"\s", "\x0c", "\x0b\u{a0}"),
        (r"\bdb\b", "édbé", "adb"),
        (r"\<a\>", "<a>", "a"),
        ("^[a&&b]$", "&", "c"),
        ("^[a~~[]$", "[", "b"),
        ("^[]a-]$", "]", "b"),
        (r"^[\d-x]$", "-", "a"),
        ("^[[:^alpha:]]$", "é", "e"),
        ("^a{,2}$", "a{,2}", "aa"),
        ("^a{01}$", "a{01}", "a"),
        ("^{a}$", "{a}", "a"),
        ("^a{2,3}?$", "aaa", "aaaa"),
        ("^a{2}(?i){2}$", "aaaa", "aa"),
        (r"^\101\x42\x{43}\0$", "ABC\0", "ABC"),
        (r"a|[\x{D800}-\x{DFFF}]", "a", "\u{e000}"),
        (r"^\p{Greek}\PL\p{^Lu}$", "α1a", "α1A"),
        (r"^\C\C$", "é", "e"),
        ("(a(?i)b|c)d", "Cd", "CD"),
        ("(?ii-s:a)b", "Ab", "AB"),
        ("(?i)^[^k]$", "x", "K"),
        ("(?P<1>a)(?<n>b)", "ab", "a"),
        ("a b#c", "a b#c", "ab"),
    ] {
        let compiled = Pattern::new(pattern).unwrap_or_else(|error| panic!("{pattern} {error}"));
        assert_eq!(
            (compiled.is_match(hit), compiled.is_match(miss)),
            (true, false),
            "{pattern}"
        );
    }
}

#[test]
fn refuses_what_re2_refuses() {
    for (pattern, reason) in [
        ("é(a(b)", "`(` that is never closed at character 2"),
        ("a)", "closes nothing at character 2"),
        ("[]", "`[` that is never closed"),
        ("*.example", "repetition of nothing at character 1"),
        ("a|+", "repetition of nothing"),
        ("a**", "repetition of a repetition"),
        ("a{2}{3}", "repetition of a repetition"),
        ("a++", "repetition of a repetition"),
        ("a{1001}", "1000 repeats"),
        ("(a{100}b){11}", "1000 repeats"),
        ("a{3,2}", "backwards"),
        ("[z-a]", "backwards"),
        ("a(?=b)", "look-around"),
        ("(?<!a)b", "look-around"),
        (r"(a)\1", "backreference"),
        ("(?x)a", "flag"),
        ("(?-u)a", "flag"),
        ("(?i-)a", "flag"),
        ("(?P<a.b>c)", "group name"),
        (r"a\Z", "unknown escape"),
        (r"\u0041", "unknown escape"),
        (r"a\E", "unknown escape"),
        (r"[\b]", "unknown escape"),
        (r"[a-\d]", "unknown escape"),
        ("a\\", "nothing after it"),
        (r"\x4", "hexadecimal"),
        (r"\x{110000}", "hexadecimal"),
        ("[[:letter:]]", "POSIX class"),
        (r"\p{Alphabetic}", "Unicode class"),
        (r"\p{Grek}", "Unicode class"),
        (r"\p{sc=Greek}", "Unicode class"),
    ] {
        let error = Pattern::new(pattern).expect_err(pattern).to_string();
        assert!(error.contains(reason), "{pattern}: {error}");
    }
}

#[test]
fn bounds_the_compiled_size() {
    let nested = |depth| format!("{}{}", "(a|b".repeat(depth), ")*".repeat(depth));
    for pattern in [
        r"\pL{1000}".to_owned(),
        format!("(?i){}", r"[\Wa]".repeat(65)),
        nested(600),
    ] {
        assert!(
            matches!(Pattern::new(&pattern), Err(PatternError::TooLarge)),
            "{pattern}"
        );
    }
    for pattern in ["[a-z0-9]{1000}".to_owned(), "a".repeat(4096), nested(60)] {
        Pattern::new(&pattern).unwrap();
    }
}

const TOKENS: &str = r"([ab1é(){}|*+?.^$,:&~<>\[\]\\-]|\\[QEdWbBCx0]|\(\?[is-]{0,2}[:)]|\{[02],?\}|\\p[LC]|\[:word:\]){0,10}";

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn every_translation_is_well_formed(pattern in TOKENS) {
        if let Ok(translation) = translate::translate(&pattern) {
            let parsed = regex_syntax::ParserBuilder::new().utf8(false).build().parse(&translation);
            prop_assert!(parsed.is_ok(), "{parsed:?}");
        }
    }

    #[test]
    fn quoted_text_is_found_as_it_stands(quoted in TOKENS, before in TOKENS, other in TOKENS) {
        let quoted = quoted.replace('E', "e");
        let pattern = Pattern::new(&format!(r"\Q{quoted}\E")).unwrap();
        prop_assert!(pattern.is_match(&(before + &quoted)));
        prop_assert_eq!(pattern.is_match(&other), other.contains(&quoted));
    }

    #[test]
    fn agrees_with_regex_where_the_dialects_agree(
        pattern in r"\^?(([ab.]|\[\^?[ab]\]|\((a|b\||\?i:A)[ab]?\))([*+?]|\{[12],?\})?\|?){0,5}\$?",
        text in "[abAc]{0,6}",
    ) {
        let expected = Regex::new(&pattern).unwrap().is_match(text.as_bytes());
        prop_assert_eq!(Pattern::new(&pattern).unwrap().is_match(&text), expected);
    }
}
