//! Makes a document of random recursive unions from a seed. `build.rs` generates its code.

use serde_json::{Map, Value, json};

pub(crate) const UNIONS: usize = 10;

/// Seeded numbers, by xorshift.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 16) as usize % bound
    }
}

fn reference(name: String) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

/// `Sample` has a property `uN` for each union `UN`. Each variant has a `probe`, and the same other
/// members as its rivals.
pub(crate) fn document() -> Value {
    let (mut random, mut schemas, mut sample) = (Random(0x5EED), Map::new(), Map::new());
    for union in 0..UNIONS {
        let mut variants = Vec::new();
        for variant in 0..2 + random.below(2) {
            let name = format!("U{union}V{variant}");
            let mut inner = || reference(format!("U{}", (union + random.below(3)) % UNIONS));
            let (first, list, map) = (inner(), inner(), inner());
            // The variants differ in a constant, in a member's type, or only inside a member.
            let own = match union % 3 {
                0 => json!({ "const": name }),
                1 => json!({ "type": (["string", "integer", "boolean"][variant]) }),
                _ => json!({ "type": "object", "properties": { &name: { "type": "integer" } } }),
            };
            let properties = json!({
                "first": first,
                "list": { "type": "array", "items": list },
                "map": { "type": "object", "additionalProperties": map },
                "probe": { "type": "string", "format": "probe" },
                "which": own,
            });
            let schema =
                json!({ "type": "object", "required": ["which"], "properties": properties });
            schemas.insert(name.clone(), schema);
            variants.push(reference(name));
        }
        let keyword = ["oneOf", "anyOf"][random.below(2)];
        schemas.insert(format!("U{union}"), json!({ keyword: variants }));
        sample.insert(format!("u{union}"), reference(format!("U{union}")));
    }
    schemas.insert(
        "Sample".into(),
        json!({ "type": "object", "properties": sample }),
    );
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Random", "version": "1" },
        "components": { "schemas": schemas },
    })
}
