//! Scripts.

use astra_models::{Flag, HookSource, HookSourceCreate, HookSourceUpdate, Metadata, MetadataInput, Severity};
use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use uuid::Uuid;

use super::notifications::Event;
use super::{Body, Draft, Editable, Findings, Result, assign, assign_or_remove, name_some};
use crate::kind::Kind;
use crate::store::{Keys, Record, Reference, Writer};

impl Body for HookSourceCreate {
    fn take_metadata(&mut self) -> Option<MetadataInput> {
        self.metadata.take()
    }

    async fn check(&self) -> Findings {
        check_script(Some(&self.source))
    }
}

impl Body for HookSourceUpdate {
    fn take_metadata(&mut self) -> Option<MetadataInput> {
        self.metadata.take()
    }

    async fn check(&self) -> Findings {
        check_script(self.source.as_deref())
    }
}

impl Editable for HookSource {
    const KIND: Kind = Kind::HookSource;
    type Create = HookSourceCreate;
    type Update = HookSourceUpdate;

    fn from_body(body: HookSourceCreate, id: Uuid, metadata: Metadata) -> Self {
        let private = body.private.unwrap_or(Flag::False);
        let mut source = Self::new(id, body.name, private, metadata, String::new(), Flag::False);
        source.version = body.version;
        source.source_type = body.source_type;
        source.source = Some(body.source);
        source.description = body.description;
        source
    }

    fn metadata_mut(&mut self) -> &mut Metadata {
        &mut self.metadata
    }

    fn read_only(&self) -> Option<&'static str> {
        (self.preloaded == Flag::True)
            .then_some("A preloaded script is read-only. Create a copy under another name.")
    }

    fn apply(&mut self, update: HookSourceUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, update.id);
        findings.fixed("preloaded", &self.preloaded, update.preloaded);
        if self.private == Flag::True && update.private == Some(Flag::False) && update.source.is_none() {
            findings.conflict("private", "can go back to false only with a new `source` in the same update");
        }
        self.version = update.version;
        assign(&mut self.name, update.name);
        assign(&mut self.source_type, update.source_type);
        assign(&mut self.source, update.source.map(Some));
        assign(&mut self.private, update.private);
        assign_or_remove(&mut self.description, update.description);
    }

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        mut findings: Findings,
    ) -> Result<Record> {
        match (&self.source, previous) {
            (Some(source), _) => self.source_md5_checksum = hex::encode(Md5::digest(source)),
            (None, Some(kept)) if kept.private == Flag::True => {
                if !["", &kept.source_md5_checksum].contains(&self.source_md5_checksum.as_str()) {
                    findings
                        .invalid("source", "is required, as the checksum is not that of the stored script");
                }
                self.source_md5_checksum.clone_from(&kept.source_md5_checksum);
            }
            (None, _) => {
                findings.invalid("source", "is required, as no private script is stored under this id")
            }
        }
        let private = self.private == Flag::True;
        let private_source = self.source.take_if(|_| private);
        let keys = Keys::HookSource { name: &self.name, private, private_source: private_source.as_deref() };
        let draft = Draft { id: self.id, metadata: &self.metadata, keys, replaces: previous.is_some() };
        let record = draft.store(writer, &self, findings).await?;

        if previous.is_some_and(|previous| previous.source_md5_checksum != self.source_md5_checksum) {
            let hooks = writer.hooks_with(Reference::Source(self.id)).await?;
            if !hooks.is_empty() {
                let event = Event {
                    name: "hook.source.changed",
                    summary: format!("Script changed: {}", self.name),
                    description: format!(
                        "These hooks now run a changed \"{}\": {}.",
                        self.name,
                        name_some(&hooks)
                    ),
                    severity: Severity::Warning,
                };
                event.raise(writer, Self::KIND, self.id).await?;
            }
        }
        Ok(record)
    }

    async fn before_delete(&self, writer: &mut Writer<'_>) -> Result<()> {
        let hooks = writer.hooks_with(Reference::Source(self.id)).await?;
        let mut findings = Findings::default();
        if !hooks.is_empty() {
            findings.conflict(
                "id",
                format!("is in use; first delete or change these hooks: {}", name_some(&hooks)),
            );
        }
        findings.into_result()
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
    let line_at = |offset: usize| 1 + script[..offset].iter().filter(|byte| **byte == b'\n').count();
    match str::from_utf8(&script) {
        Err(error) => Some(format!(
            "is not UTF-8 text at line {}; save the script as UTF-8",
            line_at(error.valid_up_to())
        )),
        Ok(text) => match (text.find('\0'), text.find('\r')) {
            (Some(nul), _) => {
                Some(format!("has a NUL at line {}; a script must be UTF-8 text", line_at(nul)))
            }
            (_, Some(cr)) => {
                Some(format!("has a carriage return at line {}; save it with LF line endings", line_at(cr)))
            }
            (None, None) => None,
        },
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
        assert!(fault(b"a\nb\r\n").unwrap().starts_with("has a carriage return at line 2"));
        assert!(fault(b"a\0").unwrap().starts_with("has a NUL at line 1"));
        assert!(fault(b"\n\n\xe9").unwrap().starts_with("is not UTF-8 text at line 3"));
    }
}
