//! Work that is done at start and then every few minutes.

use std::time::Duration;

use sshca_authority::{Authority, Error};

use crate::app::App;

const INTERVAL: Duration = Duration::from_secs(300);

type Chore = fn(&Authority) -> Result<(), Error>;

/// Each runs on the writer, and has a name for the log.
const CHORES: &[(&str, Chore)] = &[("prune", Authority::prune_expired)];

pub(crate) async fn run(app: App) {
    loop {
        crate::scim::follow_config(&app).await;
        for (name, chore) in CHORES {
            let outcome = app.write(chore).await;
            let word = if outcome.is_ok() { "done" } else { "failed" };
            app.metrics.count("housekeeping", word);
            if let Err(cause) = outcome {
                tracing::warn!(chore = name, %cause, "housekeeping failed");
            }
        }
        tokio::time::sleep(INTERVAL).await;
    }
}
