//! `opk add`: one more row in an `auth_id` file.

use std::path::{Path, PathBuf};

use nix::unistd::{User, geteuid};
use serde_json::json;
use sshca_openpubkey::policy::{DEFAULT_DIR, Grant, Policy};

use crate::{
    args::opk::host::OpkAddArgs,
    context::Context,
    failure::{Failure, Outcome},
    output,
};

pub(super) fn run(context: &Context, args: &OpkAddArgs) -> Outcome {
    let grant = Grant::new(&args.account, &args.identity, &args.issuer).map_err(Failure::usage)?;
    let added = if args.config_dir.is_some() || geteuid().is_root() {
        let dir = args.config_dir.as_deref().unwrap_or(Path::new(DEFAULT_DIR));
        let added = grant.add_to_system(dir)?;
        warn_if_idle(dir, grant.issuer());
        added
    } else {
        grant.add_to_home(&own_home(&args.account)?)?
    };
    if let Some(pitfall) = grant.pitfall() {
        output::warning(pitfall);
    }
    let path = added.path.to_string_lossy();
    let result = json!({"path": path, "row": grant.row(), "changed": added.changed});
    context.print(&result, || {
        let state = if added.changed {
            "Added to"
        } else {
            "Already in"
        };
        output::line(format_args!("{state} {path}: {}", grant.row()))
    })
}

/// From the user database, not `$HOME`, since that is where a login looks.
fn own_home(account: &str) -> Outcome<PathBuf> {
    match User::from_name(account)? {
        Some(user) if user.uid == geteuid() => Ok(user.dir),
        _ => Err(Failure::new(format_args!(
            "{account} is not your account, and your own file counts for no other; run this as root"
        ))),
    }
}

fn warn_if_idle(dir: &Path, issuer: &str) {
    match Policy::load(dir) {
        Ok(policy) if policy.provider(issuer).is_some() => {}
        Ok(_) => output::warning(format_args!(
            "the row allows nobody until {} has a row for {issuer}",
            dir.join("providers").display()
        )),
        Err(error) => output::warning(format_args!("the row allows nobody yet: {error}")),
    }
}
