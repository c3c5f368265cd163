//! Apps: the groups of pods that hooks apply to.

use astra_models::{
    App, AppCreate, AppList, AppUpdate, ExecutionHook, NamespaceScope, ProtectionState, Severity,
    required,
};
use astra_server_stub::{self as stub, Api, field_tables};
use uuid::Uuid;

use super::Descriptor;
use super::notifications::Event;
use crate::api::{Answer, Service, parameters, target};
use crate::cluster::check_selector;
use crate::import::{self, Checked, Draft, Importable};
use crate::rules::{
    self, Create, Findings, New, Resource, Result, Update, assign, assign_labels, quote_names,
};
use crate::store::{Caller, Cells, Record, Scope, Store, Stored, Table, Writer};

pub(super) const DESCRIPTOR: Descriptor<App> = Descriptor {
    table: Table {
        name: "apps",
        noun: "app",
        schema: &field_tables::APP,
        id: |app| app.id,
        metadata: |app| &mut app.metadata,
        unique_name: Some(|app| &app.name),
        columns: &[],
        hidden_columns: &[],
        incomparable: &[],
    },
    import: Some(import::read::<App>),
    serve: Api::apps,
};

impl Stored for App {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for App {
    type List = AppList;

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        findings: Findings,
    ) -> Result<Record> {
        self.cluster_name = writer.cluster_name().await?;
        self.namespaces.clear();
        for scope in &mut self.namespace_scoped_resources {
            scope.label_selectors.get_or_insert_default();
            if !self.namespaces.contains(&scope.namespace) {
                self.namespaces.push(scope.namespace.clone());
            }
        }
        // The vendor's clients require these fields. This server does not track them, so they are
        // constants.
        self.links = Some(Vec::new());
        self.state_details = Some(Vec::new());
        self.protection_state = Some(ProtectionState::None);
        self.protection_state_details = Some(Vec::new());
        rules::store(writer, &mut self, previous, findings).await
    }

    async fn before_delete(&self, writer: &mut Writer<'_>, _user: Uuid) -> Result<()> {
        let hooks = writer
            .names_referring(ExecutionHook::KIND, "app_id", self.id)
            .await?;
        if hooks.is_empty() {
            return Ok(());
        }
        let (name, hooks) = (&self.name, quote_names(&hooks));
        let event = Event {
            name: "app.hooks.deleted",
            summary: format!("App deleted: {name}"),
            description: format!("These hooks were deleted with the app \"{name}\": {hooks}."),
            severity: Severity::Informational,
        };
        event.raise(writer, Self::KIND, self.id).await
    }
}

impl Create for App {
    type Body = AppCreate;

    async fn check(body: &AppCreate) -> Findings {
        check_selectors(&body.namespace_scoped_resources)
    }

    fn from_body(body: AppCreate, new: New) -> Self {
        let (cluster, metadata) = (
            body.cluster_id.unwrap_or(Uuid::nil()),
            new.metadata(body.metadata),
        );
        Self::from(required::App {
            id: new.id,
            name: body.name,
            namespace_scoped_resources: body.namespace_scoped_resources,
            cluster_id: cluster,
            metadata,
            namespaces: Vec::new(),
            cluster_name: String::new(),
        })
        .with_version(body.version)
    }
}

impl Update for App {
    type Body = AppUpdate;

    async fn check(body: &AppUpdate) -> Findings {
        check_selectors(
            body.namespace_scoped_resources
                .as_deref()
                .unwrap_or_default(),
        )
    }

    fn apply(&mut self, body: AppUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, body.id);
        self.version = body.version;
        assign(&mut self.name, body.name);
        assign(
            &mut self.namespace_scoped_resources,
            body.namespace_scoped_resources,
        );
        assign(&mut self.cluster_id, body.cluster_id);
        assign_labels(&mut self.metadata, body.metadata);
    }
}

impl Importable for App {
    async fn from_draft(draft: &mut Draft) -> Checked<Self> {
        draft.ignore_computed(&["namespaces", "clusterName", "state"]);
        draft.replace_constant("protectionState", "none".into());
        for name in ["links", "stateDetails", "protectionStateDetails"] {
            draft.replace_constant(name, serde_json::json!([]));
        }
        draft.create("AppCreate").await
    }
}

fn check_selectors(scopes: &[NamespaceScope]) -> Findings {
    let mut findings = Findings::default();
    for (outer, scope) in scopes.iter().enumerate() {
        for (inner, selector) in scope.label_selectors.iter().flatten().enumerate() {
            if let Err(reason) = check_selector(selector) {
                findings.invalid(
                    format!("namespaceScopedResources[{outer}].labelSelectors[{inner}]"),
                    reason,
                );
            }
        }
    }
    findings
}

/// Gives every app this `clusterName`. It is stored with them, so that filters and ETags see it and
/// all replicas agree on it.
pub(crate) async fn rename_cluster(store: &Store, name: &str) -> Result<()> {
    if store.cluster_name().await? == name {
        return Ok(());
    }
    let mut administration = store.administer().await?;
    administration.set_cluster_name(name).await?;
    for entry in administration.accounts().await? {
        let mut writer = administration.writer(entry.account()).await?;
        for app in writer.find::<App>(Cells::new()).await? {
            app.clone()
                .save(&mut writer, Some(&app), Findings::default())
                .await?;
        }
    }
    Ok(administration.commit().await?)
}

const APPS: Scope<App> = Scope::ALL;

impl stub::Apps for Service {
    async fn list_apps(&self, caller: Caller, request: stub::ListApps) -> Answer<AppList> {
        self.list(caller, APPS, parameters!(request)).await
    }

    async fn create_app(&self, caller: Caller, request: stub::CreateApp) -> Answer<App> {
        self.create(caller, APPS, request.body).await
    }

    async fn get_app(&self, caller: Caller, request: stub::GetApp) -> Answer<App> {
        self.get(caller, APPS, request.app_id, request.if_none_match)
            .await
    }

    async fn update_app(&self, caller: Caller, request: stub::UpdateApp) -> Answer<()> {
        self.update(caller, target!(APPS, request.app_id), request.body)
            .await
    }

    async fn delete_app(&self, caller: Caller, request: stub::DeleteApp) -> Answer<()> {
        self.delete(caller, target!(APPS, request.app_id)).await
    }
}
