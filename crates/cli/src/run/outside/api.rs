//! The core's [`Server`], through the generated client.

use astra_client::Filter;
use astra_client::models::{
    self, Action, ExecutionHook, Flag, HookRun, HookRunCreate, HookRunState, HookRunUpdate,
    HookSource, NotificationCreate,
};
use astra_client::reqwest::StatusCode;
use async_trait::async_trait;
use uuid::Uuid;

use crate::resource::{Query, Resource};
use crate::run::world::{Answer, App, ErrorKind, RunThat, Server, ServerError};
use crate::session::{ApiError, Session};

#[async_trait(?Send)]
impl Server for Session {
    async fn apps(&self, only: Option<&str>) -> Answer<Vec<App>> {
        let apps = match only {
            Some(app) => vec![models::App::find(self, app).await?],
            None => models::App::list(self, &Query::default()).await?,
        };
        Ok(apps.into_iter().map(App::from).collect())
    }

    async fn hooks(&self, app: Uuid, action: &Action) -> Answer<Vec<ExecutionHook>> {
        let query = Filter::eq("action", action).into();
        Ok(self.hooks_of(app, &query).await?)
    }

    async fn matches(&self, app: Uuid, hook: Uuid) -> Answer<ExecutionHook> {
        let request = self.client.get_app_execution_hook();
        let request = request.account_id(self.account).app_id(app);
        match request
            .execution_hook_id(hook)
            .with_unready(true)
            .send()
            .await
        {
            // Release 0.1.0 does not know `withUnready`.
            Err(error) if error.status() == Some(StatusCode::BAD_REQUEST) => {
                Ok(self.match_hook(app, hook).await?)
            }
            answer => Ok(answer?.into_inner()),
        }
    }

    async fn script(&self, id: Uuid) -> Answer<HookSource> {
        Ok(HookSource::get(self, id).await?)
    }

    async fn has_run(&self, app: Uuid, that: RunThat) -> Answer<bool> {
        let filter = match that {
            RunThat::IsRunning => Filter::eq("state", HookRunState::Running),
            RunThat::OwesPostHooks => Filter::eq("postHooksOwed", Flag::True),
        };
        Ok(!self.run_summaries(app, &filter.into()).await?.is_empty())
    }

    async fn start_run(&self, app: Uuid, run: &HookRunCreate) -> Answer<HookRun> {
        let request = self.client.create_hook_run().account_id(self.account);
        let answer = request.app_id(app).body(run.clone()).send().await;
        answer.map(|run| run.into_inner()).map_err(|error| {
            let fault = error
                .body()
                .and_then(|it| it.invalid_fields.as_ref()?.first());
            match fault.filter(|_| error.status() == Some(StatusCode::CONFLICT)) {
                Some(fault) => ServerError {
                    kind: ErrorKind::Leased,
                    message: format!("it {}", fault.reason),
                },
                None => error.into(),
            }
        })
    }

    async fn report(&self, app: Uuid, run: Uuid, report: HookRunUpdate) -> Answer<HookRun> {
        let put = self.client.update_hook_run().account_id(self.account);
        match put.app_id(app).hook_run_id(run).body(report).send().await {
            // A 409 means that the run has ended on the server: an earlier PUT with the exit status
            // arrived, and only its answer was lost.
            Err(error) if error.status() != Some(StatusCode::CONFLICT) => return Err(error.into()),
            _ => {}
        }
        let get = self.client.get_hook_run().account_id(self.account);
        Ok(get.app_id(app).hook_run_id(run).send().await?.into_inner())
    }

    async fn notify(&self, notification: &NotificationCreate) -> Answer<()> {
        let request = self.client.create_notification().account_id(self.account);
        request.body(notification.clone()).send().await?;
        Ok(())
    }
}

impl From<ApiError> for ServerError {
    fn from(error: ApiError) -> Self {
        anyhow::Error::from(error).into()
    }
}

impl From<anyhow::Error> for ServerError {
    fn from(error: anyhow::Error) -> Self {
        let status = error.downcast_ref::<ApiError>().map(ApiError::status);
        let kind = match status.map(|status| status.map(|it| it.as_u16())) {
            Some(Some(403)) => ErrorKind::Forbidden,
            Some(Some(404 | 405 | 501)) => ErrorKind::NotFound,
            Some(None | Some(408 | 429 | 500..)) => ErrorKind::Away,
            _ => ErrorKind::Refused,
        };
        let message = format!("{error:#}");
        Self { kind, message }
    }
}
