//! The operations, on notes that are kept in memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};

use notes_server_stub::http::StatusCode;
use notes_server_stub::models::{Errors, Note, response_headers};
use notes_server_stub::*;
use tokio::sync::Mutex;

type Answer<T> = Result<Reply<T>, Failure<Errors>>;

pub struct Service {
    token: String,
    notes: Mutex<BTreeMap<u32, Note>>,
    next_id: AtomicU32,
}

impl Service {
    pub fn new(token: String) -> Self {
        Self {
            token,
            notes: Mutex::default(),
            next_id: AtomicU32::new(1),
        }
    }
}

/// A caller who has signed in.
pub struct Owner;

impl Authenticate for Service {
    type Caller = Owner;

    async fn authenticate(&self, request: AuthRequest<'_>) -> Result<Owner, Problem> {
        if request.bearer_token() == Some(&self.token) {
            return Ok(Owner);
        }
        let peer = request.context().peer_address();
        let problem = Problem::new(StatusCode::UNAUTHORIZED, "The token is not valid.");
        Err(problem.cause(format!("a wrong token from {peer:?}")))
    }
}

impl Notes for Service {
    async fn list_notes(&self, caller: Option<Owner>, request: ListNotes) -> Answer<Vec<Note>> {
        let notes = self.notes.lock().await;
        let readable = || notes.values().filter(|note| may_read(&caller, note));
        let page = readable().take(request.limit_or_default().into());
        let total = readable().count() as u64;
        Ok(
            Reply::new(page.cloned().collect())
                .typed_header(response_headers::X_TOTAL_COUNT, total),
        )
    }

    async fn create_note(&self, _: Owner, request: CreateNote) -> Answer<Note> {
        let mut notes = self.notes.lock().await;
        if let Some((id, _)) = notes.iter().find(|(_, it)| it.title == request.body.title) {
            let failure = CreateNote::conflict(errors("A note has this title already."));
            return Err(failure.cause(format!("note {id} has it")));
        }
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let note = request.body.with_id(id);
        notes.insert(id, note.clone());
        Ok(Reply::new(note).created(id))
    }

    async fn get_note(&self, caller: Option<Owner>, request: GetNote) -> Answer<Note> {
        match self.notes.lock().await.get(&request.id) {
            Some(note) if may_read(&caller, note) => Ok(Reply::new(note.clone())),
            _ => Err(GetNote::not_found(errors("There is no such note."))),
        }
    }

    async fn delete_note(&self, _: Owner, request: DeleteNote) -> Answer<()> {
        match self.notes.lock().await.remove(&request.id) {
            Some(_) => Ok(Reply::new(())),
            None => Err(DeleteNote::not_found(errors("There is no such note."))),
        }
    }
}

fn may_read(caller: &Option<Owner>, note: &Note) -> bool {
    caller.is_some() || note.public == Some(true)
}

fn errors(message: &str) -> Errors {
    Errors::new(vec![message.to_owned()])
}
