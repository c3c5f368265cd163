//! Tells dropshot what an endpoint takes and gives, for the OpenAPI document that it derives.
//!
//! dropshot does not export its schema type, so each schema is borrowed from one of its typed
//! extractors or responses.

use dropshot::{
    ApiEndpoint, ApiEndpointBodyContentType, ApiEndpointParameter, ApiEndpointParameterLocation,
    ApiEndpointResponse, ExclusiveExtractor, HttpResponse, HttpResponseOk, Path, Query,
    ServerContext, TypedBody, UntypedBody,
};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::plan::Route;
use crate::operation::{Format, Location, Operation, Parameter, Status};
use crate::schemas::Schemas;
use crate::server::request::expected_type::Expected;

type BodyParameters = fn(ApiEndpointBodyContentType) -> dropshot::ExtractorMetadata;

/// An operation with the Rust types of its bodies.
pub struct Endpoint {
    pub(crate) operation: &'static Operation,
    tag: &'static str,
    body: BodyParameters,
    response: fn() -> ApiEndpointResponse,
}

impl Endpoint {
    /// An endpoint whose bodies, if it has any, are bytes.
    pub const fn new(operation: &'static Operation, tag: &'static str) -> Self {
        Self {
            operation,
            tag,
            body: UntypedBody::metadata,
            response: ApiEndpointResponse::default,
        }
    }

    /// Gives the type of the request body.
    pub const fn body<T: JsonSchema + DeserializeOwned + Send + Sync + 'static>(self) -> Self {
        Self {
            body: TypedBody::<T>::metadata,
            ..self
        }
    }

    /// Gives the type of the first success.
    pub const fn response<T: JsonSchema + Serialize + Send + Sync + 'static>(self) -> Self {
        Self {
            response: HttpResponseOk::<T>::response_metadata,
            ..self
        }
    }

    pub(super) fn describe<C: ServerContext>(
        &self,
        route: &Route,
        schemas: &Schemas,
        endpoint: &mut ApiEndpoint<C>,
    ) {
        use ApiEndpointParameterLocation as At;
        let operation = self.operation;
        let expected = |parameter: &Parameter| Expected::named(schemas, parameter.schema);
        let expected_in_path = |name: &str| {
            let mut declared = operation.parameters.iter();
            declared
                .find(|found| found.location == Location::Path && found.name == name)
                .map(expected)
        };
        let in_path = route
            .variables
            .iter()
            .flat_map(|name| named(At::Path, name, true, expected_in_path(name)));
        let others = operation.parameters.iter().flat_map(|parameter| {
            let location = match parameter.location {
                // dropshot refuses one name for both a path and a query parameter.
                Location::Query if !route.variables.iter().any(|name| name == parameter.name) => {
                    At::Query
                }
                Location::Header => At::Header,
                _ => return None,
            };
            named(
                location,
                parameter.name,
                parameter.required,
                Some(expected(parameter)),
            )
        });
        let body = operation.bodies.first().into_iter().flat_map(|content| {
            let content_type = match content.format {
                Format::Form(_) => ApiEndpointBodyContentType::UrlEncoded,
                Format::Multipart(_) => ApiEndpointBodyContentType::MultipartFormData,
                _ => ApiEndpointBodyContentType::Json,
            };
            (self.body)(content_type).parameters
        });
        endpoint.parameters = in_path.chain(others).chain(body).collect();
        endpoint.tags = vec![self.tag.to_owned()];
        endpoint.response = (self.response)();
        endpoint.response.description = Some("success".to_owned());
        endpoint.response.success = match operation.successes.first() {
            Some((Status::Code(code), _)) => http::StatusCode::from_u16(*code).ok(),
            _ => Some(http::StatusCode::OK),
        };
    }
}

/// The name of the variable that takes the rest of a path.
pub(super) const REST: &str = "rest";

/// The parameters of the route that takes every path below `base`.
pub(super) fn rest_of_path(base: &Route) -> Vec<ApiEndpointParameter> {
    #[derive(Deserialize, JsonSchema)]
    struct Rest {
        #[serde(rename = "rest")]
        _segments: Vec<String>,
    }
    let in_base = base.variables.iter();
    let in_base =
        in_base.flat_map(|name| named(ApiEndpointParameterLocation::Path, name, true, None));
    in_base
        .chain(Path::<Rest>::metadata(ApiEndpointBodyContentType::Json).parameters)
        .collect()
}

/// dropshot allows only scalar parameters, so any other is described as the text that it is sent as.
fn named(
    location: ApiEndpointParameterLocation,
    name: &str,
    required: bool,
    expected: Option<Expected<'_>>,
) -> Option<ApiEndpointParameter> {
    #[derive(Deserialize, JsonSchema)]
    struct One<T> {
        _value: T,
    }
    let types: Vec<_> = expected.iter().flat_map(Expected::types).collect();
    let metadata = match types[..] {
        ["integer"] => Query::<One<i64>>::metadata,
        ["number"] | ["integer", "number"] => Query::<One<f64>>::metadata,
        ["boolean"] => Query::<One<bool>>::metadata,
        _ => Query::<One<String>>::metadata,
    };
    let schema = metadata(ApiEndpointBodyContentType::Json)
        .parameters
        .pop()?
        .schema;
    Some(ApiEndpointParameter::new_named(
        &location,
        name.to_owned(),
        None,
        required,
        schema,
        Vec::new(),
    ))
}
