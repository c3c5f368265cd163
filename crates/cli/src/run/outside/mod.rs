//! The real [`World`]: the API, kubectl and this process.

mod api;
mod command;
mod kubectl;
mod launcher;
mod progress;
mod transcript;

use anyhow::{Context, Result};
use async_trait::async_trait;

use self::kubectl::Kubectl;
use self::progress::Progress;
use super::signals::Signals;
use super::world::{CommandFailure, Host, UserCommand, World};
use crate::session::Session;

pub(super) struct Outside<'a> {
    session: &'a Session,
    signals: Signals,
    progress: Progress,
}

impl<'a> Outside<'a> {
    /// From here on, signals no longer end the process.
    pub(super) fn new(session: &'a Session) -> Result<Self> {
        Ok(Self {
            session,
            signals: Signals::catch().context("cannot catch signals")?,
            progress: Progress::start().context("cannot start a thread")?,
        })
    }

    pub(super) fn world(&self) -> World<'_> {
        World {
            server: self.session,
            cluster: &Kubectl,
            host: self,
            signals: &self.signals,
        }
    }
}

#[async_trait(?Send)]
impl Host for Outside<'_> {
    fn say(&self, line: &str) {
        self.progress.say(line);
    }

    async fn run_command(&self, command: UserCommand<'_>) -> Result<(), CommandFailure> {
        command::run(command, &self.signals, &self.progress).await
    }
}
