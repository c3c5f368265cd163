//! How the pages of a list follow one another.

/// The names of the fields that lead to a place in a page. An empty path is the page itself.
type Path = &'static [&'static str];

/// Where a page has its items, and how the next page is asked for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Paging {
    pub items: Path,
    /// Whether a page may leave its items out.
    pub items_optional: bool,
    pub next: NextPage,
    /// A boolean that is `false` on the last page.
    pub more: Option<Path>,
    /// The number of items in all pages together.
    pub total_items: Option<Path>,
    pub total_pages: Option<Path>,
}

impl Paging {
    pub const fn new(items: Path, items_optional: bool, next: NextPage) -> Self {
        Self {
            items,
            items_optional,
            next,
            more: None,
            total_items: None,
            total_pages: None,
        }
    }

    pub const fn more(self, path: Path) -> Self {
        Self {
            more: Some(path),
            ..self
        }
    }

    pub const fn total_items(self, path: Path) -> Self {
        Self {
            total_items: Some(path),
            ..self
        }
    }

    pub const fn total_pages(self, path: Path) -> Self {
        Self {
            total_pages: Some(path),
            ..self
        }
    }
}

/// How the next page is asked for. Each `usize` is an index into the operation's parameters.
#[derive(Clone, Copy, Debug)]
pub enum NextPage {
    /// The parameter takes the token that the page has at this path.
    Token(usize, Path),
    /// Like `Token`, but the token stands for the whole query except `limit`, as in dropshot.
    DropshotToken(usize, Path),
    /// The parameter is the offset of the page's first item. The `u64` is the offset of the list's
    /// first item, usually 0.
    Offset(usize, u64),
    /// The parameter is the page's number. The `u64` is the number of the first page.
    Number(usize, u64),
    /// The page has the next one's URL at this path.
    Url(Path),
    /// The `Link` header has it, as `rel="next"`.
    Link,
}
