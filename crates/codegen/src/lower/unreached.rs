//! Tells the user when most of the models are of no use to any operation.

use crate::document::{Node, Reader};
use crate::ir::{Api, Kind, Payload, Type, TypeId};

/// Fewer types than this cost too little to be worth a note.
const MIN_TYPES: usize = 50;

pub(super) fn note(reader: Reader<'_>, root: &Node, api: &Api) {
    let all = api.definitions.0.len();
    let unreached = all - count_reached(api);
    // A document with no operations is there for its types.
    if unreached >= MIN_TYPES && unreached > all / 2 && api.operations().next().is_some() {
        reader.note(
            root.get("components")
                .and_then(|it| it.get("schemas"))
                .unwrap_or(root),
            format!("no operation reaches {unreached} of the {all} types"),
            r#"set `operations = ["*"]` in the settings to leave them out"#,
        );
    }
}

fn count_reached(api: &Api) -> usize {
    let definitions = &api.definitions.0;
    let mut subtype_enums = vec![Vec::new(); definitions.len()];
    for (index, definition) in definitions.iter().enumerate() {
        if let Some(TypeId(base)) = definition.base {
            subtype_enums[base].push(TypeId(index));
        }
    }
    let mut pending = Vec::from_iter(api.problems.body.as_ref().and_then(of_type));
    for operation in api.operations() {
        for parameter in &operation.parameters {
            let typed = parameter.typed.iter().map(|(_, ty)| ty);
            pending.extend(typed.chain([&parameter.ty]).filter_map(of_type));
        }
        let body = operation.body.iter().map(|it| &it.bodies);
        let bodies = body.chain([&operation.successes, &operation.failures]);
        let items = operation.sequences.iter().map(|it| &it.payload);
        pending.extend(
            bodies
                .map(|it| &it.payload)
                .chain(items)
                .filter_map(of_payload),
        );
    }
    let mut is_reached = vec![false; definitions.len()];
    while let Some(TypeId(index)) = pending.pop() {
        if std::mem::replace(&mut is_reached[index], true) {
            continue;
        }
        pending.append(&mut subtype_enums[index]);
        match &definitions[index].kind {
            Kind::Struct { fields, others } => {
                pending.extend(
                    fields
                        .iter()
                        .map(|it| &it.ty)
                        .chain(others)
                        .filter_map(of_type),
                );
            }
            Kind::Union(variants) => {
                pending.extend(variants.iter().filter_map(|it| of_type(&it.ty)))
            }
            Kind::Choice(variants) => {
                pending.extend(variants.iter().filter_map(|it| of_payload(&it.payload)));
            }
            Kind::Alias(ty) => pending.extend(of_type(ty)),
            Kind::Enum(_) | Kind::IntegerEnum(..) => {}
        }
    }
    is_reached.into_iter().filter(|it| *it).count()
}

fn of_type(ty: &Type) -> Option<TypeId> {
    match ty {
        Type::List(inner) | Type::Map(inner) | Type::Nullable(inner) => of_type(inner),
        _ => ty.held(),
    }
}

fn of_payload(payload: &Payload) -> Option<TypeId> {
    match payload {
        Payload::Data(ty) => of_type(ty),
        Payload::Choice(id) => Some(*id),
        Payload::Empty | Payload::Bytes => None,
    }
}
