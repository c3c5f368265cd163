//! Where the stubs say what became of a request.

use std::io::Write;

use http::StatusCode;

/// The log of one request: the host's if it has one, and `tracing` if that feature is on.
#[derive(Clone)]
pub(crate) struct Log {
    host: Option<slog::Logger>,
    #[cfg(feature = "tracing")]
    pub(crate) span: tracing::Span,
}

/// A request that failed.
pub(crate) struct Entry<'a> {
    pub(crate) title: &'a str,
    pub(crate) status: StatusCode,
    pub(crate) detail: &'a str,
    pub(crate) cause: Option<&'a str>,
}

/// The request that an [`Entry`] is about.
pub(crate) struct Subject<'a> {
    pub(crate) operation: &'static str,
    pub(crate) request_id: &'a str,
    /// What the spec calls the request's id.
    pub(crate) correlation_field: &'static str,
}

impl Log {
    pub(crate) fn new(host: Option<slog::Logger>) -> Self {
        Self {
            host,
            #[cfg(feature = "tracing")]
            span: tracing::Span::none(),
        }
    }

    pub(crate) fn write(&self, subject: &Subject<'_>, entry: &Entry<'_>) {
        let Entry {
            title,
            detail,
            cause,
            ..
        } = *entry;
        let Subject {
            operation,
            request_id,
            correlation_field,
        } = *subject;
        let (status, is_error) = (entry.status.as_u16(), entry.status.is_server_error());
        #[cfg(feature = "tracing")]
        {
            match is_error {
                true => tracing::error!(parent: &self.span, status, detail, cause, "{title}"),
                false => tracing::info!(parent: &self.span, status, detail, cause, "{title}"),
            }
            if self.host.is_none() && tracing::event_enabled!(tracing::Level::ERROR) {
                return;
            }
        }
        match (&self.host, cause) {
            (Some(log), _) => {
                let log = log.new(
                    slog::o!(correlation_field => request_id.to_owned(), "operation" => operation),
                );
                match is_error {
                    true => {
                        slog::error!(log, "{title}"; "status" => status, "detail" => detail, "cause" => cause)
                    }
                    false => {
                        slog::info!(log, "{title}"; "status" => status, "detail" => detail, "cause" => cause)
                    }
                }
            }
            // The client is told that the log has the cause, so it goes somewhere even with no log.
            (None, Some(cause)) if is_error => {
                let line = format!("{operation} (request {request_id}): {title}: {cause:?}\n");
                _ = std::io::stderr().write_all(line.as_bytes());
            }
            (None, _) => {}
        }
    }
}
