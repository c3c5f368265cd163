//! Boxes the fields and variants through which a type would contain itself.

use crate::ir::{Definition, Definitions, Kind, Type};

/// Each type that a definition holds directly, with the flag that boxes it.
fn held(definition: &mut Definition) -> Vec<(usize, &mut bool)> {
    let members: Vec<(&Type, &mut bool)> = match &mut definition.kind {
        _ if definition.replacement.is_some() => Vec::new(),
        Kind::Struct { fields, .. } => fields
            .iter_mut()
            .map(|field| (&field.ty, &mut field.boxed))
            .collect(),
        Kind::Union(variants) => variants
            .iter_mut()
            .map(|variant| (&variant.ty, &mut variant.boxed))
            .collect(),
        Kind::Enum(_) | Kind::IntegerEnum(..) | Kind::Alias(_) | Kind::Choice(_) => Vec::new(),
    };
    members
        .into_iter()
        .filter_map(|(ty, boxed)| Some((ty.held()?.0, boxed)))
        .collect()
}

/// Boxes every member that lies on a cycle, so that the result does not depend on the spec's order.
pub(in crate::lower) fn box_cycles(definitions: &mut Definitions) {
    let edges: Vec<Vec<usize>> = definitions
        .0
        .iter_mut()
        .map(|definition| held(definition).into_iter().map(|(to, _)| to).collect())
        .collect();
    let cycle = strongly_connected(&edges);
    for (from, definition) in definitions.0.iter_mut().enumerate() {
        for (to, boxed) in held(definition) {
            *boxed = cycle[from] == cycle[to];
        }
    }
}

/// Numbers the nodes of a graph so that those which reach each other share a number (Kosaraju).
fn strongly_connected(edges: &[Vec<usize>]) -> Vec<Option<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    let mut visited = vec![false; edges.len()];
    let mut finished = Vec::new();
    let mut pending: Vec<_> = (0..edges.len()).map(|node| (node, false)).collect();
    while let Some((node, successors_done)) = pending.pop() {
        if successors_done {
            finished.push(node);
        } else if !std::mem::replace(&mut visited[node], true) {
            pending.push((node, true));
            for &next in &edges[node] {
                reversed[next].push(node);
                pending.push((next, false));
            }
        }
    }
    let mut component = vec![None; edges.len()];
    for root in finished.into_iter().rev() {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if component[node].is_none() {
                component[node] = Some(root);
                pending.extend(&reversed[node]);
            }
        }
    }
    component
}
