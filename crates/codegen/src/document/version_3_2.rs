//! The keys that OpenAPI 3.2 adds, and the warning for each that the generator leaves out.
//!
//! An object is named here as messages name it, such as "a path".

use super::{Node, Reader};

/// The new keys that need no warning, because the generator reads them or no code depends on them.
/// Each is an object and its key.
const ACCEPTED: [(&str, &str); 4] = [
    ("an OpenAPI document", "$self"),
    ("`components`", "mediaTypes"),
    ("a response", "summary"),
    ("a media type", "description"),
];

struct LeftOut {
    objects: &'static [&'static str],
    key: &'static str,
    message: &'static str,
    remedy: &'static str,
}

const BY_HAND: &str = "send and serve such a request by hand";
const AS_BYTES: &str = "write and read the parts by hand, from the body's bytes";
const LEFT_OUT: [LeftOut; 7] = [
    LeftOut {
        objects: &["a path"],
        key: "query",
        message: "an operation with the QUERY method is left out",
        remedy: BY_HAND,
    },
    LeftOut {
        objects: &["a path"],
        key: "additionalOperations",
        message: "the operations under `additionalOperations` are left out",
        remedy: BY_HAND,
    },
    LeftOut {
        objects: &["a media type", "an encoding"],
        key: "prefixEncoding",
        message: "`prefixEncoding` is left out",
        remedy: AS_BYTES,
    },
    LeftOut {
        objects: &["a media type", "an encoding"],
        key: "itemEncoding",
        message: "`itemEncoding` is left out",
        remedy: AS_BYTES,
    },
    LeftOut {
        objects: &["an encoding"],
        key: "encoding",
        message: "an `encoding` inside an encoding is left out",
        remedy: AS_BYTES,
    },
    LeftOut {
        objects: &["a discriminator"],
        key: "defaultMapping",
        message: "`defaultMapping` is left out: a missing or unknown tag does not select its schema",
        remedy: "list the tags of that schema under `mapping`",
    },
    LeftOut {
        objects: &["OAuth flows"],
        key: "deviceAuthorization",
        message: "the device authorization flow is left out",
        remedy: "get the token yourself, and give it to the client",
    },
];

/// Whether OpenAPI 3.2 adds this key to this object.
pub(super) fn adds(object: &str, key: &str) -> bool {
    ACCEPTED.contains(&(object, key))
        || LEFT_OUT
            .iter()
            .any(|it| it.key == key && it.objects.contains(&object))
}

impl Reader<'_> {
    /// Warns of each key of `node` that is in [`LEFT_OUT`], unless the caller lists it in `carried`
    /// as one that it reads.
    pub(crate) fn warn_of_3_2_keys(self, node: &Node, object: &str, carried: &[&str]) {
        if !self.is_3_2 {
            return;
        }
        for left_out in LEFT_OUT.iter().filter(|it| it.objects.contains(&object)) {
            if let Some(member) = node
                .get(left_out.key)
                .filter(|_| !carried.contains(&left_out.key))
            {
                self.warn(member, left_out.message, left_out.remedy);
            }
        }
        let encodings = node.get("encoding").filter(|_| object == "a media type");
        for encoding in encodings.into_iter().flat_map(Node::children) {
            self.warn_of_3_2_keys(encoding, "an encoding", &[]);
        }
    }

    /// Warns of what is new in a parameter, and says whether all of the parameter is left out.
    pub(crate) fn leaves_out_3_2_parameter(self, parameter: &Node) -> bool {
        let having = |key, value| {
            parameter
                .get(key)
                .filter(|it| self.is_3_2 && it.as_str() == Some(value))
        };
        if let Some(style) = having("style", "cookie") {
            let message = "`style: cookie` is read as `form`, so the value is percent-encoded";
            self.warn(
                style,
                message,
                "keep to values that need no escaping, or say `style: form`",
            );
        }
        let whole_query = having("in", "querystring");
        if let Some(location) = whole_query {
            let message = "a parameter that is `in: querystring` is left out";
            self.warn(
                location,
                message,
                "describe its fields as parameters that are `in: query`",
            );
        }
        whole_query.is_some()
    }
}
