//! What the unions in one value share while it is decoded.
//!
//! The outermost union holds the value, and the others tell its parts apart by their addresses. serde has
//! no way to pass them anything through the types in between, so the state belongs to the thread.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::HashMap;
use std::{mem, ptr};

use serde::de::Error;
use serde_json::{Result, Value};

use super::loss::{ByPart, Loss};

/// The variants that a value is decoded as.
#[derive(Clone)]
pub(super) struct Choice {
    /// Their indexes. With none the value is unknown, and only an `anyOf` can have several.
    pub(super) matches: Vec<usize>,
    pub(super) loss: Loss,
}

/// The parts that a trial left to the unions in it, and what those would lose.
pub(super) type Placeholders = ByPart<Loss>;

/// Decodes a part as one type of union.
pub(super) type Decoder = fn(&Value) -> Result<Box<dyn Any>>;

/// A type of union, and a part of the value.
type Key = (TypeId, *const Value);

#[derive(Default)]
struct Session {
    is_open: bool,
    choices: HashMap<Key, std::result::Result<Choice, String>>,
    sizes: ByPart<usize>,
    /// The unions that are being decoded, and those that were tried for the same parts.
    entered: Vec<Key>,
    /// `Some` during a trial.
    placeholders: Option<Placeholders>,
    /// How many times the result will hold the part that is being decoded.
    copies: usize,
    asked: Option<Decoder>,
    answer: Option<Box<dyn Any>>,
}

thread_local! {
    static SESSION: RefCell<Session> = RefCell::default();
}

/// Runs `decode` in a new session.
pub(super) fn open<T>(decode: impl FnOnce() -> T) -> T {
    /// Puts the session from before back, also after a panic in a user's type.
    struct Outer(Session);
    impl Drop for Outer {
        fn drop(&mut self) {
            SESSION.set(mem::take(&mut self.0));
        }
    }
    let _outer = Outer(SESSION.replace(Session {
        is_open: true,
        copies: 1,
        ..Session::default()
    }));
    decode()
}

/// If a session is open, leaves `decoder` for the next [`answer`].
pub(super) fn ask(decoder: Decoder) -> bool {
    SESSION.with_borrow_mut(|session| {
        session.asked = session.is_open.then_some(decoder);
        session.is_open
    })
}

/// Decodes a part for the union that has just asked.
pub(super) fn answer(part: &Value) -> Result<()> {
    let decoder = SESSION.with_borrow_mut(|session| session.asked.take());
    let answer = decoder.map(|decode| decode(part)).transpose()?;
    SESSION.with_borrow_mut(|session| session.answer = answer);
    Ok(())
}

pub(super) fn take_answer<U: 'static>() -> Option<U> {
    let answer = SESSION.with_borrow_mut(|session| session.answer.take())?;
    Some(*answer.downcast().ok()?)
}

/// Runs `decode` as a trial.
pub(super) fn trial<T>(decode: impl FnOnce() -> T) -> (T, Placeholders) {
    let swap = |other| SESSION.with_borrow_mut(|it| mem::replace(&mut it.placeholders, other));
    let outer = swap(Some(Placeholders::new()));
    let decoded = decode();
    (decoded, swap(outer).unwrap_or_default())
}

pub(super) fn is_trial() -> bool {
    SESSION.with_borrow(|session| session.placeholders.is_some())
}

pub(super) fn add_placeholder(part: &Value, loss: Loss) {
    SESSION.with_borrow_mut(|it| it.placeholders.get_or_insert_default().insert(part, loss));
}

pub(super) fn with_sizes<T>(measure: impl FnOnce(&mut ByPart<usize>) -> T) -> T {
    SESSION.with_borrow_mut(|session| measure(&mut session.sizes))
}

pub(super) fn copies() -> usize {
    SESSION.with_borrow(|session| session.copies)
}

/// One union at work on one part.
pub(super) struct Entry {
    key: Key,
    /// Its place in `entered`.
    place: usize,
    /// Whether it is no variant of another union. The choice of such a variant depends on the way that
    /// led to it, so it is not remembered.
    is_first: bool,
}

impl Entry {
    /// Fails if this union was already reached for the part, as it is where unions contain each other.
    pub(super) fn new<U: 'static>(part: &Value) -> Result<Self> {
        let key = (TypeId::of::<U>(), ptr::from_ref(part));
        SESSION.with_borrow_mut(|Session { entered, .. }| {
            let mut at_part = entered
                .iter()
                .rev()
                .take_while(|it| it.1 == key.1)
                .peekable();
            let is_first = at_part.peek().is_none();
            if at_part.any(|it| *it == key) {
                return Err(Error::custom("the value is none of the alternatives"));
            }
            entered.push(key);
            Ok(Self {
                key,
                place: entered.len() - 1,
                is_first,
            })
        })
    }

    pub(super) fn remembered(&self) -> Option<Result<Choice>> {
        let known = SESSION.with_borrow(|session| session.choices.get(&self.key).cloned());
        Some(known.filter(|_| self.is_first)?.map_err(Error::custom))
    }

    pub(super) fn remember(&self, choice: Result<Choice>) -> Result<Choice> {
        if self.is_first {
            let kept = choice.as_ref().cloned().map_err(ToString::to_string);
            SESSION.with_borrow_mut(|session| session.choices.insert(self.key, kept));
        }
        choice
    }

    /// Runs `decode` for one of `count` matches, with no regard to the unions that trials reached.
    pub(super) fn among_copies<T>(&self, count: usize, decode: impl FnOnce() -> T) -> T {
        let outer = copies();
        SESSION.with_borrow_mut(|session| {
            session.entered.truncate(self.place + 1);
            session.copies *= count;
        });
        let decoded = decode();
        SESSION.with_borrow_mut(|session| session.copies = outer);
        decoded
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        if self.is_first {
            SESSION.with_borrow_mut(|session| session.entered.truncate(self.place));
        }
    }
}
