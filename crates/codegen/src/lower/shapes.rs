//! Decides how a type is written where there is only text: in parameters and forms.

use crate::ir::{Definitions, Kind, Shape, Type};

/// The shape of a type that is one piece of text.
pub(super) fn scalar(definitions: &Definitions, ty: &Type) -> Option<Shape> {
    let plain = |ty: &Type| match ty.non_null() {
        Type::Boolean => Some(Shape::Boolean),
        Type::Integer(_) => Some(Shape::Integer),
        Type::Number => Some(Shape::Number),
        Type::String | Type::Uuid | Type::Date | Type::DateTime(_) | Type::File => {
            Some(Shape::Text)
        }
        Type::Any => Some(Shape::Scalar),
        other => definitions.values_of(other).map(|_| Shape::Text),
    };
    let Some(Kind::Union(variants)) = definitions.kind_of(ty) else {
        return plain(ty);
    };
    let shapes = variants
        .iter()
        .map(|variant| plain(&variant.ty))
        .collect::<Option<Vec<_>>>()?;
    Some(if shapes.iter().all(|shape| *shape == Shape::Text) {
        Shape::Text
    } else {
        Shape::Scalar
    })
}

/// The shapes of an object's fields in a form or query, where what is not scalar goes as JSON.
/// A map has no fields to list, and so must hold text.
pub(super) fn fields(
    definitions: &Definitions,
    ty: &Type,
    has_files: bool,
) -> Option<Vec<(String, Shape)>> {
    let single = |ty: &Type| match ty.non_null() {
        Type::File if has_files => Shape::File,
        _ => scalar(definitions, ty).unwrap_or(Shape::Json),
    };
    let shape = |ty: &Type| match ty.non_null() {
        Type::List(item) => Shape::Repeated(Box::new(single(item))),
        _ => single(ty),
    };
    let of_struct = |ty| {
        Some(
            definitions
                .fields_of(ty)?
                .iter()
                .map(|field| (field.wire_name.clone(), shape(&field.ty))),
        )
    };
    match (ty.non_null(), definitions.kind_of(ty)) {
        (Type::Map(value), _) => {
            matches!(scalar(definitions, value)?, Shape::Text | Shape::Scalar).then(Vec::new)
        }
        (_, Some(Kind::Union(variants))) => {
            let all = variants
                .iter()
                .map(|variant| of_struct(&variant.ty))
                .collect::<Option<Vec<_>>>()?;
            Some(all.into_iter().flatten().collect())
        }
        _ => Some(of_struct(ty)?.collect()),
    }
}
