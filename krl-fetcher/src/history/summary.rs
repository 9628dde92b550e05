//! How the history is doing, for `status`, `doctor` and the metrics. This only reads.

use std::fmt;

use serde::Serialize;
use sshca_formats::json::optional_timestamp;
use sshca_formats::time::{DAY, format_time};
use sshca_host::HostConfig;
use sshca_host::history::{Lane, Spool};
use sshca_system::{files, now};

use super::HistoryError;
use super::progress::Progress;
use super::state::State;

#[derive(Serialize)]
pub(crate) struct Summary {
    /// Since the history began, including those that are no longer kept.
    events: u64,
    pub(crate) gaps: u64,
    #[serde(with = "optional_timestamp")]
    last_gap: Option<u64>,
    /// Why nothing can be recorded now.
    pub(crate) fault: Option<String>,
    /// `None` on a host that does not upload.
    pub(crate) upload: Option<UploadSummary>,
}

#[derive(Serialize)]
pub(crate) struct UploadSummary {
    /// Events that the portal does not have yet.
    pub(crate) backlog: u64,
    #[serde(with = "optional_timestamp")]
    pub(crate) last_success: Option<u64>,
    pub(crate) error: Option<String>,
}

pub(crate) fn summary(config: &HostConfig) -> Summary {
    let spool = Spool::new(config);
    let (state, progress) = (State::read(&spool), Progress::load(&spool));
    let (state, fault) = match state {
        Ok(state) => (state, check(&spool).err()),
        Err(error) => (None, Some(error)),
    };
    let journals = || {
        state
            .iter()
            .flat_map(|it| Lane::ALL.map(|lane| it.journal(lane)))
    };
    Summary {
        events: journals().map(|it| it.next).sum(),
        gaps: state.as_ref().map_or(0, |it| it.gaps) + progress.gaps,
        last_gap: state
            .as_ref()
            .and_then(|it| it.last_gap)
            .max(progress.last_gap),
        fault: fault.map(|error| format!("the login history cannot be written: {error}")),
        upload: config.uploads_history().then(|| UploadSummary {
            backlog: journals().map(|it| progress.waiting(it)).sum(),
            last_success: progress.last_success,
            error: progress.error.clone(),
        }),
    }
}

impl Summary {
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        [self.fault.clone(), self.recent_gap(), self.failed_upload()]
            .into_iter()
            .flatten()
    }

    pub(crate) fn recent_gap(&self) -> Option<String> {
        let at = self.last_gap.filter(|at| now().abs_diff(*at) < DAY)?;
        Some(format!(
            "the login history has a gap at {}",
            format_time(at)
        ))
    }

    pub(crate) fn failed_upload(&self) -> Option<String> {
        let UploadSummary { backlog, error, .. } = self.upload.as_ref()?;
        let error = error.as_ref()?;
        Some(format!(
            "the login history is not uploaded, and {backlog} events wait: {error}"
        ))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} events, {} gaps", self.events, self.gaps)?;
        let Some(upload) = &self.upload else {
            return f.write_str(", not uploaded");
        };
        let last = upload.last_success.map_or("never".into(), format_time);
        write!(f, ", {} to upload, last upload {last}", upload.backlog)
    }
}

fn check(spool: &Spool) -> Result<(), HistoryError> {
    if spool.directory().exists() {
        files::check_trusted_dir(spool.directory())?;
    }
    Ok(spool.check_room()?)
}
