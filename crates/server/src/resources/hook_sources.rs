//! Hook sources: the scripts that hooks run.

use astra_models::{
    ExecutionHook, Flag, HookSource, HookSourceCreate, HookSourceList, HookSourceUpdate, Severity,
    required,
};
use astra_server_stub::{self as stub, Api, field_tables};
use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use serde_json::Value;
use uuid::Uuid;

use super::Descriptor;
use super::notifications::Event;
use crate::api::{Answer, Service, parameters, target};
use crate::import::{self, Checked, Draft, Importable};
use crate::rules::{
    self, Create, Findings, New, Resource, Result, Update, assign, assign_labels, assign_or_remove,
    quote_names,
};
use crate::store::{Caller, Cells, Record, Scope, Stored, Table, Writer};

pub(super) const DESCRIPTOR: Descriptor<HookSource> = Descriptor {
    table: Table {
        name: "hook_sources",
        noun: "hook source",
        schema: &field_tables::HOOK_SOURCE,
        id: |source| source.id,
        metadata: |source| &mut source.metadata,
        unique_name: Some(|source| &source.name),
        columns: &[],
        hidden_columns: &["private_source"],
        incomparable: &[("source", "comparisons would reveal a private script")],
    },
    import: Some(import::read::<HookSource>),
    serve: Api::hook_sources,
};

impl Stored for HookSource {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for HookSource {
    type List = HookSourceList;

    fn read_only(&self) -> Option<&'static str> {
        (self.preloaded == Flag::True)
            .then_some("A preloaded script is read-only. Create a copy under another name.")
    }

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        mut findings: Findings,
    ) -> Result<Record> {
        let mut hidden = Cells::new();
        match (&self.source, previous) {
            (Some(source), _) => {
                self.source_md5_checksum = hex::encode(Md5::digest(source));
                let is_private = self.private == Flag::True;
                hidden.push(("private_source", self.source.take_if(|_| is_private).into()));
            }
            (None, Some(kept)) if kept.private == Flag::True => {
                if !["", &kept.source_md5_checksum].contains(&self.source_md5_checksum.as_str()) {
                    findings.invalid(
                        "source",
                        "is required, as the checksum is not that of the stored script",
                    );
                }
                self.source_md5_checksum
                    .clone_from(&kept.source_md5_checksum);
            }
            (None, _) => findings.invalid(
                "source",
                "is required, as no private script is stored under this id",
            ),
        }
        let record =
            rules::store_with_hidden(writer, &mut self, previous, findings, hidden).await?;
        if previous.is_some_and(|previous| previous.source_md5_checksum != self.source_md5_checksum)
        {
            announce_change(writer, &self).await?;
        }
        Ok(record)
    }

    async fn before_delete(&self, writer: &mut Writer<'_>, _user: Uuid) -> Result<()> {
        let hooks = hooks_using(writer, self).await?;
        let mut findings = Findings::default();
        if !hooks.is_empty() {
            let hooks = quote_names(&hooks);
            findings.conflict(
                "id",
                format!("is in use; first delete or change these hooks: {hooks}"),
            );
        }
        findings.into_result()
    }
}

async fn hooks_using(writer: &mut Writer<'_>, source: &HookSource) -> Result<Vec<String>> {
    Ok(writer
        .names_referring(ExecutionHook::KIND, "hook_source_id", source.id)
        .await?)
}

async fn announce_change(writer: &mut Writer<'_>, source: &HookSource) -> Result<()> {
    let hooks = hooks_using(writer, source).await?;
    if hooks.is_empty() {
        return Ok(());
    }
    let event = Event {
        name: "hook.source.changed",
        summary: format!("Script changed: {}", source.name),
        description: format!(
            "These hooks now run a changed \"{}\": {}.",
            source.name,
            quote_names(&hooks)
        ),
        severity: Severity::Warning,
    };
    event.raise(writer, HookSource::KIND, source.id).await
}

impl Create for HookSource {
    type Body = HookSourceCreate;

    async fn check(body: &HookSourceCreate) -> Findings {
        check_script(Some(&body.source))
    }

    fn from_body(body: HookSourceCreate, new: New) -> Self {
        let (private, metadata) = (
            body.private.unwrap_or(Flag::False),
            new.metadata(body.metadata),
        );
        let mut source = Self::from(required::HookSource {
            id: new.id,
            name: body.name,
            private,
            metadata,
            source_md5_checksum: String::new(),
            preloaded: Flag::False,
        })
        .with_version(body.version)
        .with_source_type(body.source_type)
        .with_source(body.source);
        source.description = body.description;
        source
    }
}

impl Update for HookSource {
    type Body = HookSourceUpdate;

    async fn check(body: &HookSourceUpdate) -> Findings {
        check_script(body.source.as_deref())
    }

    fn apply(&mut self, body: HookSourceUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, body.id);
        findings.fixed("preloaded", &self.preloaded, body.preloaded);
        if self.private == Flag::True && body.private == Some(Flag::False) && body.source.is_none()
        {
            findings.conflict(
                "private",
                "can go back to false only with a new `source` in the same update",
            );
        }
        self.version = body.version;
        assign(&mut self.name, body.name);
        assign(&mut self.source_type, body.source_type);
        assign(&mut self.source, body.source.map(Some));
        assign(&mut self.private, body.private);
        assign_or_remove(&mut self.description, body.description);
        assign_labels(&mut self.metadata, body.metadata);
    }
}

impl Importable for HookSource {
    async fn from_draft(draft: &mut Draft) -> Checked<Self> {
        let checksum = draft.fields.remove("sourceMD5Checksum");
        let preloaded = draft.take("preloaded", "Flag");
        // A saved list has a private script without its text. `save` then compares the checksums.
        let text_is_hidden = draft
            .fields
            .get("private")
            .is_some_and(|private| private == "true")
            && !draft.fields.contains_key("source");
        if text_is_hidden {
            draft.fields.insert("source".to_owned(), "".into());
        }
        // `base64` and YAML writers break long text into lines.
        if let Some(Value::String(text)) = draft.fields.get_mut("source") {
            *text = text.split_ascii_whitespace().collect();
        }
        let mut source: Self = draft.create("HookSourceCreate").await?;
        source.preloaded = preloaded.unwrap_or(Flag::False);
        source.source_md5_checksum = checksum
            .as_ref()
            .and_then(Value::as_str)
            .unwrap_or("")
            .to_lowercase();
        source.source.take_if(|_| text_is_hidden);
        Ok(source)
    }
}

fn check_script(source: Option<&str>) -> Findings {
    let mut findings = Findings::default();
    if let Some(fault) = source.and_then(script_fault) {
        findings.invalid("source", fault);
    }
    findings
}

/// Never quotes the script, which may be private.
fn script_fault(source: &str) -> Option<String> {
    let Ok(script) = BASE64_STANDARD.decode(source) else {
        return Some("is not standard padded base64".to_owned());
    };
    let line_at = |offset: usize| {
        1 + script[..offset]
            .iter()
            .filter(|byte| **byte == b'\n')
            .count()
    };
    match str::from_utf8(&script) {
        Err(error) => Some(format!(
            "is not UTF-8 text at line {}; save the script as UTF-8",
            line_at(error.valid_up_to())
        )),
        Ok(text) => match (text.find('\0'), text.find('\r')) {
            (Some(nul), _) => Some(format!(
                "has a NUL at line {}; a script must be UTF-8 text",
                line_at(nul)
            )),
            (_, Some(cr)) => Some(format!(
                "has a carriage return at line {}; save it with LF line endings",
                line_at(cr)
            )),
            (None, None) => None,
        },
    }
}

const SOURCES: Scope<HookSource> = Scope::ALL;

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

    async fn get_hook_source(
        &self,
        caller: Caller,
        request: stub::GetHookSource,
    ) -> Answer<HookSource> {
        self.get(
            caller,
            SOURCES,
            request.hook_source_id,
            request.if_none_match,
        )
        .await
    }

    async fn update_hook_source(
        &self,
        caller: Caller,
        request: stub::UpdateHookSource,
    ) -> Answer<()> {
        self.update(
            caller,
            target!(SOURCES, request.hook_source_id),
            request.body,
        )
        .await
    }

    async fn delete_hook_source(
        &self,
        caller: Caller,
        request: stub::DeleteHookSource,
    ) -> Answer<()> {
        self.delete(caller, target!(SOURCES, request.hook_source_id))
            .await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_script_is_unix_text() {
        let fault = |script: &[u8]| script_fault(&BASE64_STANDARD.encode(script));
        assert_eq!(fault(b""), None);
        assert_eq!(fault("echo é\n".as_bytes()), None);
        assert!(
            fault(b"a\nb\r\n")
                .unwrap()
                .starts_with("has a carriage return at line 2")
        );
        assert!(fault(b"a\0").unwrap().starts_with("has a NUL at line 1"));
        assert!(
            fault(b"\n\n\xe9")
                .unwrap()
                .starts_with("is not UTF-8 text at line 3")
        );
    }
}
