//! Names the variants of a union after its alternatives.

use crate::names::plain::Candidates;
use crate::names::{Scope, pascal};
use crate::schema::{JsonType, Keyword, Merged, Schema};
use crate::settings::NameStyle;

/// A name that joins more fields than this is no help.
const MAX_FIELDS_NAMED: usize = 3;

pub(super) fn scope() -> Scope {
    Scope::new(&[&["Self", "Unknown"]], "value")
}

/// Each alternative comes with itself on top of the schemas around it.
pub(super) fn of<'d>(
    alternatives: &[(&'d Schema<'d>, Merged<'d>)],
    style: NameStyle,
) -> Vec<String> {
    let (mut scope, all) = (scope(), alternatives.iter());
    match style {
        NameStyle::Numbered => all
            .map(|(own, whole)| scope.pascal(numbered(own, whole)))
            .collect(),
        NameStyle::Plain => {
            let candidates = Vec::from_iter(all.map(|(own, whole)| plain(own, whole)));
            scope.among(&candidates, |index| {
                alternatives[index].0.node.to_json().to_string()
            })
        }
    }
}

/// What an alternative calls itself: its title, its component, and the values of its constant fields.
fn given<'d>(own: &'d Schema<'d>, whole: &Merged<'d>) -> impl Iterator<Item = &'d str> + use<'d> {
    let properties = whole.properties().into_values();
    let constants = properties.filter_map(|it| match it.schemas.last()?.merged().value_nodes() {
        [only] => only.as_str(),
        _ => None,
    });
    let component = own.referring().map(Schema::target_name);
    own.text(Keyword::Title)
        .into_iter()
        .chain(component)
        .chain(constants)
}

fn numbered<'d>(own: &'d Schema<'d>, whole: &Merged<'d>) -> &'d str {
    let properties = whole.properties();
    let only_property = properties.keys().next().filter(|_| properties.len() == 1);
    let json_type = whole.types().first().map(|it| it.name());
    (given(own, whole).next())
        .or(only_property.copied())
        .or(json_type.map(|name| whole.text(Keyword::Format).unwrap_or(name)))
        .unwrap_or("value")
}

fn plain<'d>(own: &'d Schema<'d>, whole: &Merged<'d>) -> Candidates {
    let mut words = Vec::from_iter(given(own, whole).map(str::to_owned));
    let (merged, types) = (own.merged(), whole.types());
    let joined = |mut names: Vec<&str>| {
        names.sort_unstable();
        (1..=MAX_FIELDS_NAMED)
            .contains(&names.len())
            .then(|| names.join(" and "))
    };
    let fields = Vec::from_iter(merged.properties().into_keys());
    words.extend(
        fields
            .first()
            .filter(|_| fields.len() == 1)
            .map(|&it| it.to_owned()),
    );
    words.push(types.first().map_or("value", |it| it.name()).to_owned());
    // These tell apart the alternatives of one type.
    words.extend(merged.text(Keyword::Format).map(str::to_owned));
    if let (Some(items), [JsonType::Array]) = (merged.inner(Keyword::Items), &types[..]) {
        words.push(format!("{} list", numbered(items, &items.merged())));
    }
    words.extend(merged.values().map(|_| "listed".to_owned()));
    words.extend(joined(merged.required().into_iter().collect()));
    words.extend(joined(fields));
    words.iter().map(|words| pascal(words)).collect()
}
