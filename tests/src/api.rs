//! A plain, blocking HTTP client for the server. It shares no code with the generated client, and
//! holds every reply against the spec.

use std::sync::atomic::{AtomicUsize, Ordering};

use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use serde_json::Value;

use crate::{PATIENCE, User, block_on, conformance};

/// The API as one user sees it. A path is under the user's account, unless it starts with `/`.
pub struct Api {
    /// Whose token is sent.
    pub user: User,
    urls: Vec<String>,
    turn: AtomicUsize,
    client: reqwest::Client,
}

impl Api {
    /// Sends requests to each of `urls` in turn.
    pub fn new(urls: Vec<String>, user: User) -> Self {
        Self {
            user,
            urls,
            turn: AtomicUsize::new(0),
            client: client(None),
        }
    }

    /// Trusts this certificate, in PEM, and no other.
    pub fn trusting(self, certificate: &[u8]) -> Self {
        Self {
            client: client(Some(certificate)),
            ..self
        }
    }

    /// The first server's URL.
    pub fn url(&self) -> &str {
        &self.urls[0]
    }

    /// The path from the server's root.
    pub fn full_path(&self, path: &str) -> String {
        if path.starts_with('/') {
            path.to_owned()
        } else {
            format!("/accounts/{}/{path}", self.user.account)
        }
    }

    /// A request that has the user's token, and no other header yet.
    pub fn request(&self, method: &str, path: &str) -> Request {
        let server = &self.urls[self.turn.fetch_add(1, Ordering::Relaxed) % self.urls.len()];
        let url = format!("{server}{}", self.full_path(path)).parse().unwrap();
        let request = Request {
            client: self.client.clone(),
            inner: reqwest::Request::new(method.parse().unwrap(), url),
        };
        request.header(
            AUTHORIZATION.as_str(),
            &format!("Bearer {}", self.user.token),
        )
    }

    /// GET.
    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path).send()
    }

    /// GET with query parameters.
    #[track_caller]
    pub fn list(&self, path: &str, query: &[(&str, &str)]) -> Reply {
        self.request("GET", path).query(query).send()
    }

    /// POST.
    #[track_caller]
    pub fn post(&self, path: &str, body: &Value) -> Reply {
        self.request("POST", path).json(body).send()
    }

    /// PUT.
    #[track_caller]
    pub fn put(&self, path: &str, body: &Value) -> Reply {
        self.request("PUT", path).json(body).send()
    }

    /// DELETE.
    #[track_caller]
    pub fn delete(&self, path: &str) -> Reply {
        self.request("DELETE", path).send()
    }

    /// A POST that must give 201. Returns the new resource's id.
    #[track_caller]
    pub fn create(&self, path: &str, body: &Value) -> String {
        self.post(path, body).expect(201).text_of("id")
    }

    /// The body of a GET that must give 200.
    #[track_caller]
    pub fn read(&self, path: &str) -> Value {
        self.get(path).expect(200).body
    }

    /// Every item of a collection.
    #[track_caller]
    pub fn items(&self, path: &str) -> Vec<Value> {
        self.get(path).items()
    }
}

fn client(certificate: Option<&[u8]>) -> reqwest::Client {
    let roots = certificate.map(|pem| reqwest::Certificate::from_pem(pem).unwrap());
    reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only(roots)
        .timeout(PATIENCE)
        .build()
        .unwrap()
}

/// A request that is yet to be sent.
#[must_use]
pub struct Request {
    client: reqwest::Client,
    inner: reqwest::Request,
}

impl Request {
    /// Sets a header, in place of any of that name.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        let value = HeaderValue::from_bytes(value.as_bytes()).unwrap();
        self.inner
            .headers_mut()
            .insert(name.parse::<HeaderName>().unwrap(), value);
        self
    }

    /// Drops the token.
    pub fn anonymous(mut self) -> Self {
        self.inner.headers_mut().remove(AUTHORIZATION);
        self
    }

    /// Adds query parameters.
    pub fn query(mut self, parameters: &[(&str, &str)]) -> Self {
        if !parameters.is_empty() {
            self.inner
                .url_mut()
                .query_pairs_mut()
                .extend_pairs(parameters);
        }
        self
    }

    /// Sets the body, and no `Content-Type`.
    pub fn body(mut self, body: impl Into<Vec<u8>>) -> Self {
        *self.inner.body_mut() = Some(body.into().into());
        self
    }

    /// Sets a JSON body.
    pub fn json(self, body: &Value) -> Self {
        self.header(CONTENT_TYPE.as_str(), "application/json")
            .body(body.to_string())
    }

    /// Fails the test if no whole reply comes, or if it is outside the spec.
    #[track_caller]
    pub fn send(self) -> Reply {
        self.try_send().unwrap()
    }

    /// As [`Self::send`], for a server that may be gone.
    #[track_caller]
    pub fn try_send(self) -> reqwest::Result<Reply> {
        let (method, url) = (self.inner.method().clone(), self.inner.url().clone());
        let (status, headers, bytes) = block_on(async move {
            let response = self.client.execute(self.inner).await?;
            Ok::<_, reqwest::Error>((
                response.status().as_u16(),
                response.headers().clone(),
                response.bytes().await?,
            ))
        })?;
        let text = String::from_utf8(bytes.into()).unwrap();
        let body = serde_json::from_str(&text).unwrap_or_default();
        let reply = Reply {
            status,
            headers,
            body,
            text,
            request: format!("{method} {url}"),
        };
        if let Err(fault) = conformance::check(method.as_str(), url.path(), &reply) {
            panic!("outside the spec: {fault}\n{reply}");
        }
        Ok(reply)
    }
}

/// A whole response.
pub struct Reply {
    /// The HTTP status.
    pub status: u16,
    /// The headers.
    pub headers: HeaderMap,
    /// The body, or null if it is not JSON.
    pub body: Value,
    /// The body as it came.
    pub text: String,
    request: String,
}

impl Reply {
    /// Requires this status.
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert!(self.status == status, "expected {status}: {self}");
        self
    }

    /// Requires the problem with this number.
    #[track_caller]
    pub fn problem(self, number: u32) -> Self {
        let expected = format!("https://astra.netapp.io/problems/{number}");
        assert!(
            self.body["type"] == expected,
            "expected problem {number}: {self}"
        );
        self
    }

    /// Requires that the problem's faults name these fields or parameters, and no others.
    #[track_caller]
    pub fn naming(self, expected: &[&str]) -> Self {
        let faults = ["invalidFields", "invalidParams"]
            .into_iter()
            .filter_map(|list| self.body[list].as_array());
        let names: std::collections::BTreeSet<_> = faults
            .flatten()
            .filter_map(|it| it["name"].as_str())
            .collect();
        assert!(
            names == expected.iter().copied().collect(),
            "expected faults in {expected:?}: {self}"
        );
        self
    }

    /// A header that must be there.
    #[track_caller]
    pub fn header(&self, name: &str) -> String {
        let Some(value) = self.headers.get(name) else {
            panic!("expected a {name} header: {self}")
        };
        value.to_str().unwrap().to_owned()
    }

    /// A string field that must be there.
    #[track_caller]
    pub fn text_of(&self, field: &str) -> String {
        let Some(text) = self.body[field].as_str() else {
            panic!("expected a {field} field: {self}")
        };
        text.to_owned()
    }

    /// The items of a list.
    #[track_caller]
    pub fn items(&self) -> Vec<Value> {
        let Some(items) = self.body["items"].as_array() else {
            panic!("expected a list: {self}")
        };
        items.clone()
    }

    /// One string field of every item of a list.
    #[track_caller]
    pub fn column(&self, field: &str) -> Vec<String> {
        self.items()
            .iter()
            .map(|item| item[field].as_str().expect(field).to_owned())
            .collect()
    }

    /// The token of a list's next page.
    pub fn next_page(&self) -> Option<String> {
        self.body["metadata"]["continue"]
            .as_str()
            .map(str::to_owned)
    }
}

impl std::fmt::Display for Reply {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            f,
            "{:.300} gave {} {:.2000}",
            self.request, self.status, self.text
        )
    }
}
