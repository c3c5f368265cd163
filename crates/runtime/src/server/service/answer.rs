//! Takes a request to its operation's handler, and answers whatever goes wrong.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures::FutureExt;
use http::{Method, Request, Response};
use tokio::sync::Semaphore;

use super::routes::{self, Routes, Target};
use crate::server::body::ApiBody;
use crate::server::problem::Problem;
use crate::server::request::arrival::Arrival;
use crate::server::request::context::{CallContext, Head, NO_OPERATION};
use crate::server::response::check;
use crate::server::response::problem::{self, OwnAnswer, add_missing};
use crate::server::settings::Settings;

/// An API without its layers.
pub(crate) struct Operations {
    pub(crate) settings: Arc<Settings>,
    pub(crate) routes: Routes,
    pub(super) own_answer: Option<Box<OwnAnswer>>,
}

/// Ends a request when it is answered, and also when the client goes first.
struct Finishing(CallContext);

impl Drop for Finishing {
    fn drop(&mut self) {
        self.0.0.finish();
    }
}

impl Operations {
    pub(crate) fn new(
        settings: Settings,
        targets: Vec<Target>,
        own_answer: Option<Box<OwnAnswer>>,
    ) -> Self {
        let slots = settings.limits.in_flight.min(Semaphore::MAX_PERMITS);
        settings.in_flight.add_permits(slots);
        Self {
            settings: Arc::new(settings),
            routes: Routes::new(targets),
            own_answer,
        }
    }

    pub(super) async fn answer(
        &self,
        mut request: Request<ApiBody>,
        arrival: Arrival,
        candidates: Option<&[Arc<Target>]>,
    ) -> Response<ApiBody> {
        let (method, path) = (request.method(), request.uri().path());
        let found = match candidates {
            Some(candidates) => {
                routes::first_fit(candidates, method, path).ok_or_else(routes::not_found)
            }
            None => self.routes.find(method, path),
        };
        let (target, path) = match found {
            Ok(found) => found,
            Err(problem) => return self.refuse(problem, request, arrival),
        };
        // When a GET operation serves a HEAD, the service sees GET. So an `authenticate` that has a
        // rule for GET applies it to HEAD as well.
        if target.operation.method == "GET" {
            *request.method_mut() = Method::GET;
        }
        #[cfg(feature = "tracing")]
        arrival.log.span.record("operation_id", target.operation.id);
        let settings = Arc::clone(&self.settings);
        let Finishing(context) = &Finishing(Head::share(
            settings,
            target.operation,
            path,
            request,
            arrival,
        ));
        let outcome = AssertUnwindSafe((target.handler)(context))
            .catch_unwind()
            .await;
        let outcome = outcome.unwrap_or_else(|payload| Err(Problem::from_panic(&*payload)));
        let checked = outcome.and_then(|mut response| {
            add_missing(response.headers_mut(), &self.settings.response_headers);
            check::reply(&response, &context.0).map(|()| response)
        });
        checked.unwrap_or_else(|problem| self.answer_problem(problem, context))
    }

    /// Answers a request that reached no operation.
    pub(super) fn refuse(
        &self,
        problem: Problem,
        request: Request<ApiBody>,
        arrival: Arrival,
    ) -> Response<ApiBody> {
        let settings = Arc::clone(&self.settings);
        let Finishing(context) = &Finishing(Head::share(
            settings,
            &NO_OPERATION,
            Vec::new(),
            request,
            arrival,
        ));
        self.answer_problem(problem, context)
    }

    fn answer_problem(&self, problem: Problem, context: &CallContext) -> Response<ApiBody> {
        let mut response = problem::answer(problem, context, self.own_answer.as_deref());
        add_missing(response.headers_mut(), &self.settings.response_headers);
        response
    }
}
