//! Lowers the `servers` of the document, of a path and of an operation.

use crate::document::{Node, Reader};

/// The first server's URL with its variables' defaults filled in.
pub(super) fn first_url<'d>(reader: Reader<'d>, root: &'d Node) -> Option<String> {
    let server = reader.items(root, "servers").first()?;
    let url = url_of(reader, server);
    if server.text("url")?.contains('{') {
        let outcome = match url {
            Some(_) => "is taken with its defaults",
            None => "is left out",
        };
        let message = format!("this server URL is a template, and {outcome}");
        let remedy = "give the client the URL that you need";
        reader.warn(server.get("url")?, message, remedy);
    }
    url
}

/// For each server of the document, the one that `owner` names in its place, where the two differ.
///
/// A document often lists production and a sandbox, and an operation its own two in the same order. So
/// a server is replaced by the one at its position, or else by the first.
pub(super) fn replacements<'d>(
    reader: Reader<'d>,
    root: &'d Node,
    owner: &'d Node,
) -> Vec<(String, String)> {
    let urls = |owner| -> Vec<_> {
        let servers = reader.items(owner, "servers").iter();
        servers.filter_map(|one| url_of(reader, one)).collect()
    };
    let Some(node) = owner.get("servers") else {
        return Vec::new();
    };
    let (own, of_document) = (urls(owner), urls(root));
    let same = |one: &str, other: &str| one.trim_end_matches('/') == other.trim_end_matches('/');
    let is_kept = |url: &String| own.iter().any(|own| same(own, url));
    let replaced = |(index, url): (usize, &String)| {
        let own = own.get(index).or(own.first());
        let own = own.filter(|_| is_absolute(url) && !is_kept(url))?;
        Some((url.clone(), resolved(url, own)))
    };
    let pairs: Vec<_> = of_document
        .iter()
        .enumerate()
        .filter_map(replaced)
        .collect();
    // With no `servers`, the document's server is `/`.
    let first = of_document.first().cloned().unwrap_or("/".to_owned());
    if pairs.is_empty() && !node.items().is_empty() && !is_kept(&first) {
        let message = "these servers are ignored: they replace a server of the document, and both need a whole URL";
        let remedy =
            "give the document an absolute server URL, or call this through a second client";
        reader.warn(node, message, remedy);
    }
    pairs
}

/// A server's URL with its variables' defaults, if every variable has one.
fn url_of<'d>(reader: Reader<'d>, server: &'d Node) -> Option<String> {
    let mut url = server.text("url")?.to_owned();
    if url.contains('{') {
        for (name, variable) in reader.members(server, "variables") {
            if let Some(default) = variable.text("default") {
                url = url.replace(&format!("{{{name}}}"), default);
            }
        }
    }
    Some(url).filter(|url| !url.contains('{'))
}

fn is_absolute(url: &str) -> bool {
    url.contains("://")
}

/// A URL that may be relative, such as `/v2`, on the host of an absolute one.
fn resolved(base: &str, url: &str) -> String {
    let (scheme, rest) = base.split_once("://").unwrap_or_default();
    let host = rest.split('/').next().unwrap_or_default();
    match url {
        _ if is_absolute(url) => url.to_owned(),
        _ if url.starts_with("//") => format!("{scheme}:{url}"),
        _ => format!("{scheme}://{host}/{}", url.trim_start_matches('/')),
    }
}
