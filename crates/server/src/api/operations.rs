//! The operations of the spec, each as a call of the rules with its scope.

use astra_models::{
    App, AppList, Entitlement, EntitlementList, ExecutionHook, ExecutionHookList, HookSource, HookSourceList,
    Notification, NotificationList, UnreadNotification, UnreadNotificationList,
};
use astra_server_stub::{self as stub, Reply};

use super::{Answer, Service, created};
use crate::kind::Kind;
use crate::list::Parameters;
use crate::rules::{Preconditions, Target, notifications};
use crate::store::{Caller, Scope};

// Each operation has a request type of its own, so only a macro can take the fields that they share.

macro_rules! parameters {
    ($request:ident) => {
        Parameters {
            include: $request.include,
            filter: $request.filter,
            order_by: $request.order_by,
            limit: $request.limit,
            skip: $request.skip,
            count: $request.count,
            continue_: $request.continue_,
        }
    };
}

macro_rules! target {
    ($scope:expr, $request:ident.$id:ident) => {
        Target {
            scope: $scope,
            id: $request.$id,
            preconditions: Preconditions {
                if_match: $request.if_match,
                if_unmodified_since: $request.if_unmodified_since,
                if_modified_since: $request.if_modified_since,
            },
        }
    };
}

const SOURCES: Scope = Scope::All(Kind::HookSource);
const HOOKS: Scope = Scope::All(Kind::ExecutionHook);
const APPS: Scope = Scope::All(Kind::App);
const ENTITLEMENTS: Scope = Scope::All(Kind::Entitlement);
const NOTIFICATIONS: Scope = Scope::All(Kind::Notification);

impl stub::HookSources for Service {
    async fn list_hook_sources(
        &self,
        caller: Caller,
        request: stub::ListHookSources,
    ) -> Answer<HookSourceList> {
        self.list(caller, SOURCES, parameters!(request)).await
    }

    async fn create_hook_source(
        &self,
        caller: Caller,
        request: stub::CreateHookSource,
    ) -> Answer<HookSource> {
        self.create(caller, SOURCES, request.body).await
    }

    async fn get_hook_source(&self, caller: Caller, request: stub::GetHookSource) -> Answer<HookSource> {
        self.get(caller, SOURCES, request.hook_source_id).await
    }

    async fn update_hook_source(&self, caller: Caller, request: stub::UpdateHookSource) -> Answer<()> {
        let target = target!(SOURCES, request.hook_source_id);
        self.update::<HookSource>(caller, target, request.body).await
    }

    async fn delete_hook_source(&self, caller: Caller, request: stub::DeleteHookSource) -> Answer<()> {
        let target = target!(SOURCES, request.hook_source_id);
        self.delete::<HookSource>(caller, target).await
    }
}

impl stub::ExecutionHooks for Service {
    async fn list_execution_hooks(
        &self,
        caller: Caller,
        request: stub::ListExecutionHooks,
    ) -> Answer<ExecutionHookList> {
        self.list(caller, HOOKS, parameters!(request)).await
    }

    async fn create_execution_hook(
        &self,
        caller: Caller,
        request: stub::CreateExecutionHook,
    ) -> Answer<ExecutionHook> {
        self.create(caller, HOOKS, request.body).await
    }

    async fn get_execution_hook(
        &self,
        caller: Caller,
        request: stub::GetExecutionHook,
    ) -> Answer<ExecutionHook> {
        self.get_hook(caller, HOOKS, request.execution_hook_id).await
    }

    async fn update_execution_hook(&self, caller: Caller, request: stub::UpdateExecutionHook) -> Answer<()> {
        let target = target!(HOOKS, request.execution_hook_id);
        self.update::<ExecutionHook>(caller, target, request.body).await
    }

    async fn delete_execution_hook(&self, caller: Caller, request: stub::DeleteExecutionHook) -> Answer<()> {
        let target = target!(HOOKS, request.execution_hook_id);
        self.delete::<ExecutionHook>(caller, target).await
    }
}

impl stub::AppExecutionHooks for Service {
    async fn list_app_execution_hooks(
        &self,
        caller: Caller,
        request: stub::ListAppExecutionHooks,
    ) -> Answer<ExecutionHookList> {
        self.list(caller, Scope::HooksOfApp(request.app_id), parameters!(request)).await
    }

    async fn create_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::CreateAppExecutionHook,
    ) -> Answer<ExecutionHook> {
        self.create(caller, Scope::HooksOfApp(request.app_id), request.body).await
    }

    async fn get_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::GetAppExecutionHook,
    ) -> Answer<ExecutionHook> {
        self.get_hook(caller, Scope::HooksOfApp(request.app_id), request.execution_hook_id).await
    }

    async fn update_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::UpdateAppExecutionHook,
    ) -> Answer<()> {
        let target = target!(Scope::HooksOfApp(request.app_id), request.execution_hook_id);
        self.update::<ExecutionHook>(caller, target, request.body).await
    }

    async fn delete_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::DeleteAppExecutionHook,
    ) -> Answer<()> {
        let target = target!(Scope::HooksOfApp(request.app_id), request.execution_hook_id);
        self.delete::<ExecutionHook>(caller, target).await
    }
}

impl stub::Apps for Service {
    async fn list_apps(&self, caller: Caller, request: stub::ListApps) -> Answer<AppList> {
        self.list(caller, APPS, parameters!(request)).await
    }

    async fn create_app(&self, caller: Caller, request: stub::CreateApp) -> Answer<App> {
        self.create(caller, APPS, request.body).await
    }

    async fn get_app(&self, caller: Caller, request: stub::GetApp) -> Answer<App> {
        self.get(caller, APPS, request.app_id).await
    }

    async fn update_app(&self, caller: Caller, request: stub::UpdateApp) -> Answer<()> {
        let target = target!(APPS, request.app_id);
        self.update::<App>(caller, target, request.body).await
    }

    async fn delete_app(&self, caller: Caller, request: stub::DeleteApp) -> Answer<()> {
        let target = target!(APPS, request.app_id);
        self.delete::<App>(caller, target).await
    }
}

impl stub::Entitlements for Service {
    async fn list_entitlements(
        &self,
        caller: Caller,
        request: stub::ListEntitlements,
    ) -> Answer<EntitlementList> {
        self.list(caller, ENTITLEMENTS, parameters!(request)).await
    }

    async fn get_entitlement(&self, caller: Caller, request: stub::GetEntitlement) -> Answer<Entitlement> {
        self.get(caller, ENTITLEMENTS, request.entitlement_id).await
    }
}

impl stub::Notifications for Service {
    async fn list_notifications(
        &self,
        caller: Caller,
        request: stub::ListNotifications,
    ) -> Answer<NotificationList> {
        self.list(caller, NOTIFICATIONS, parameters!(request)).await
    }

    async fn create_notification(
        &self,
        caller: Caller,
        request: stub::CreateNotification,
    ) -> Answer<Notification> {
        Ok(created(notifications::create(&self.store, caller, request.body).await?))
    }

    async fn get_notification(&self, caller: Caller, request: stub::GetNotification) -> Answer<Notification> {
        self.get(caller, NOTIFICATIONS, request.notification_id).await
    }
}

impl stub::UnreadNotifications for Service {
    async fn list_unread_notifications(
        &self,
        caller: Caller,
        request: stub::ListUnreadNotifications,
    ) -> Answer<UnreadNotificationList> {
        self.list(caller, Scope::UnreadByUser(caller.user), parameters!(request)).await
    }

    async fn get_unread_notification(
        &self,
        caller: Caller,
        request: stub::GetUnreadNotification,
    ) -> Answer<UnreadNotification> {
        self.get(caller, Scope::UnreadByUser(caller.user), request.unread_notification_id).await
    }

    async fn delete_unread_notification(
        &self,
        caller: Caller,
        request: stub::DeleteUnreadNotification,
    ) -> Answer<()> {
        let target = target!(Scope::UnreadByUser(caller.user), request.unread_notification_id);
        Ok(Reply::new(notifications::mark_read(&self.store, caller, target).await?))
    }
}
