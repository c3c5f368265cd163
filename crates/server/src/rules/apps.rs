//! Apps.

use astra_models::{App, AppCreate, AppUpdate, Metadata, MetadataInput, NamespaceScope, Severity};
use uuid::Uuid;

use super::notifications::Event;
use super::{Body, Draft, Editable, Findings, Result, assign, decode, name_some};
use crate::cluster::check_selector;
use crate::kind::Kind;
use crate::store::{Keys, Record, Reference, Store, Writer};

impl Body for AppCreate {
    fn take_metadata(&mut self) -> Option<MetadataInput> {
        self.metadata.take()
    }

    async fn check(&self) -> Findings {
        check_selectors(&self.namespace_scoped_resources)
    }
}

impl Body for AppUpdate {
    fn take_metadata(&mut self) -> Option<MetadataInput> {
        self.metadata.take()
    }

    async fn check(&self) -> Findings {
        check_selectors(self.namespace_scoped_resources.as_deref().unwrap_or_default())
    }
}

impl Editable for App {
    const KIND: Kind = Kind::App;
    type Create = AppCreate;
    type Update = AppUpdate;

    fn from_body(body: AppCreate, id: Uuid, metadata: Metadata) -> Self {
        let cluster = body.cluster_id.unwrap_or(Uuid::nil());
        let mut app = Self::new(
            id,
            body.name,
            body.namespace_scoped_resources,
            cluster,
            metadata,
            Vec::new(),
            String::new(),
        );
        app.version = body.version;
        app
    }

    fn metadata_mut(&mut self) -> &mut Metadata {
        &mut self.metadata
    }

    fn apply(&mut self, update: AppUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, update.id);
        self.version = update.version;
        assign(&mut self.name, update.name);
        assign(&mut self.namespace_scoped_resources, update.namespace_scoped_resources);
        assign(&mut self.cluster_id, update.cluster_id);
    }

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        findings: Findings,
    ) -> Result<Record> {
        self.cluster_name = writer.cluster_name().await?;
        self.namespaces.clear();
        for scope in &self.namespace_scoped_resources {
            if !self.namespaces.contains(&scope.namespace) {
                self.namespaces.push(scope.namespace.clone());
            }
        }
        let keys = Keys::App { name: &self.name };
        let draft = Draft { id: self.id, metadata: &self.metadata, keys, replaces: previous.is_some() };
        draft.store(writer, &self, findings).await
    }

    async fn before_delete(&self, writer: &mut Writer<'_>) -> Result<()> {
        let hooks = writer.hooks_with(Reference::App(self.id)).await?;
        if hooks.is_empty() {
            return Ok(());
        }
        let event = Event {
            name: "app.hooks.deleted",
            summary: format!("App deleted: {}", self.name),
            description: format!(
                "These hooks were deleted with the app \"{}\": {}.",
                self.name,
                name_some(&hooks)
            ),
            severity: Severity::Informational,
        };
        event.raise(writer, Self::KIND, self.id).await
    }
}

fn check_selectors(scopes: &[NamespaceScope]) -> Findings {
    let mut findings = Findings::default();
    for (outer, scope) in scopes.iter().enumerate() {
        for (inner, selector) in scope.label_selectors.iter().flatten().enumerate() {
            if let Err(reason) = check_selector(selector) {
                findings
                    .invalid(format!("namespaceScopedResources[{outer}].labelSelectors[{inner}]"), reason);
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
        for record in writer.all(Kind::App).await? {
            let app: App = decode(&record)?;
            app.clone().save(&mut writer, Some(&app), Findings::default()).await?;
        }
    }
    Ok(administration.commit().await?)
}
