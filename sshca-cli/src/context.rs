//! What every command shares: the CA directory, the caller and the form of output.

use std::{
    env,
    path::PathBuf,
    sync::{Arc, Once},
};

use serde::Serialize;
use sshca_authority::{Actor, Authority, Database, Error, Keyring, Recovery};
use sshca_client::{Client, PortalClient};

use crate::{
    args::GlobalArgs,
    failure::{Failure, Outcome},
    input, output,
    portal_choice::PortalChoice,
    secrets::Secrets,
    session,
};

const MAX_CA_FILE_BYTES: usize = 1 << 20;

pub(crate) struct Context {
    pub(crate) options: GlobalArgs,
    pub(crate) actor: Actor,
    pub(crate) secrets: Arc<Secrets>,
    pub(crate) keyring: Keyring,
    portal_note: Once,
}

impl Context {
    pub(crate) fn new(options: GlobalArgs) -> Self {
        // Only a hint, since the caller can set it: the actor is always the real account.
        let via = env::var("SUDO_USER").map_or_else(
            |_| "cli".to_owned(),
            |user| format!("cli, SUDO_USER={user}"),
        );
        let secrets = Arc::new(Secrets::new(&options));
        Self {
            keyring: Keyring::new(secrets.clone()),
            secrets,
            options,
            actor: Actor::administrator(sshca_system::caller(), via),
            portal_note: Once::new(),
        }
    }

    pub(crate) fn json(&self) -> bool {
        self.options.json
    }

    /// Prints a result as JSON, or else for people.
    pub(crate) fn print(
        &self,
        value: &impl Serialize,
        for_people: impl FnOnce() -> Outcome,
    ) -> Outcome {
        if self.json() {
            output::json(value)
        } else {
            for_people()
        }
    }

    /// The user that `--user` names, else the caller.
    pub(crate) fn user(&self, named: Option<&String>) -> String {
        named.map_or_else(|| self.actor.name().to_owned(), Clone::clone)
    }

    /// The address of the portal to work through; `None` for a CA directory.
    pub(crate) fn portal_url(&self) -> Outcome<Option<String>> {
        let choice = PortalChoice::of(&self.options)?;
        choice.map(|choice| choice.url()).transpose()
    }

    /// That portal, with the caller's credential.
    pub(crate) fn portal(&self) -> Outcome<Option<PortalClient>> {
        let Some(url) = self.portal_url()? else {
            return Ok(None);
        };
        let portal = self.anonymous_portal(&url)?;
        let bearer = session::bearer(&url, self.options.token_file.as_deref())?;
        Ok(Some(portal.with_bearer(bearer)))
    }

    pub(crate) fn anonymous_portal(&self, url: &str) -> Outcome<PortalClient> {
        Ok(PortalClient::new(self.http(url)?, url)?)
    }

    /// Obeys the proxy variables and `--portal-ca-file`, else the one that `login` was given.
    fn http(&self, portal_url: &str) -> Outcome<Client> {
        match &self.options.portal_ca_file {
            Some(file) => http_trusting(Some(file)),
            None => http_trusting(session::saved_ca_file(portal_url)?.as_deref()),
        }
    }

    pub(crate) fn dir(&self) -> Outcome<PathBuf> {
        let dir = self.options.dir.clone().or_else(Authority::default_dir);
        dir.ok_or_else(|| {
            Failure::new("there is no home directory to hold the CA; give --dir or set SSHCA_DIR")
        })
    }

    pub(crate) fn database(&self) -> Outcome<Option<Database>> {
        let password_file = self.options.database_password_file.as_deref();
        let url = self.options.database.as_deref();
        url.map(|url| Database::new(url, password_file).map_err(Failure::usage))
            .transpose()
    }

    /// Opens the CA, and changes nothing.
    pub(crate) fn open_as_it_is(&self) -> Outcome<Authority> {
        Ok(Authority::open_with(
            &self.dir()?,
            self.database()?.as_ref(),
        )?)
    }

    /// Opens the CA, and repairs what an interrupted command left undone.
    pub(crate) fn open(&self) -> Outcome<Authority> {
        self.open_unrepaired().inspect(catch_up)
    }

    /// For a command that does the repair itself.
    pub(crate) fn open_unrepaired(&self) -> Outcome<Authority> {
        self.note_passed_over_portal();
        Ok(self.open_as_it_is()?.with_keyring(self.keyring.clone()))
    }

    /// The same, for a command that works whatever the clock says, and whose result shows a time.
    pub(crate) fn open_minding_clock(&self) -> Outcome<Authority> {
        let ca = self.open()?;
        ca.check_clock().unwrap_or_else(output::warning);
        Ok(ca)
    }

    /// For commands that work without a CA too. One that was named must exist.
    pub(crate) fn open_if_present(&self) -> Outcome<Option<Authority>> {
        let database = self.database()?;
        match Authority::open_with(&self.dir()?, database.as_ref()) {
            Err(Error::NoCa(_)) if self.options.dir.is_none() && database.is_none() => Ok(None),
            opened => {
                self.note_passed_over_portal();
                Ok(Some(opened?.with_keyring(self.keyring.clone())).inspect(catch_up))
            }
        }
    }

    /// For a command that uses the CA directory while others would go to a portal.
    pub(crate) fn note_passed_over_portal(&self) {
        if let (Ok(Some(url)), Ok(dir)) = (self.portal_url(), self.dir()) {
            output::notice(format_args!(
                "this command works on the CA directory {}, and not through the portal {url}; for that portal's CA, run it on the portal's machine",
                dir.display()
            ));
        }
    }

    /// For a command that goes to a portal which no flag named, while there is a CA here too.
    pub(crate) fn note_passed_over_ca(&self) {
        if let (None, Ok(Some(url)), Ok(dir)) =
            (&self.options.portal, self.portal_url(), self.dir())
            && (self.options.database.is_some() || Authority::ledger_file(&dir).exists())
        {
            self.portal_note.call_once(|| {
                output::notice(format_args!(
                    "using the portal {url}; for the CA on this machine, give --dir {}",
                    dir.display()
                ));
            });
        }
    }
}

/// Obeys the proxy variables. With no file of PEM certificates, it trusts the system's.
pub(crate) fn http_trusting(ca_file: Option<&std::path::Path>) -> Outcome<Client> {
    let Some(file) = ca_file else {
        return Ok(Client::from_environment(None)?);
    };
    let roots = input::read(file, MAX_CA_FILE_BYTES)?;
    Client::from_environment(Some(&roots)).map_err(|error| input::about(file, error))
}

/// Brings the KRL and the bundle up to date after a change that is already recorded.
pub(crate) fn sync_after_change(ca: &Authority) -> Outcome {
    let synced = ca.with_keys(|| ca.sync());
    warn_of_rollback(ca);
    synced.map_err(left_undone)
}

/// Only what the signing itself superseded is worth a failure, or a question for a passphrase.
pub(crate) fn catch_up_after_signing(ca: &Authority, has_superseded: bool) -> Outcome {
    warn_of_rollback(ca);
    if has_superseded {
        return ca
            .with_keys(|| ca.catch_up_after_signing())
            .map_err(left_undone);
    }
    warn_if_behind(ca.catch_up_after_signing());
    Ok(())
}

fn left_undone(error: Error) -> Failure {
    match error {
        Error::BundleUnsigned(_) => Failure::new(format_args!(
            "the change is recorded and revoked_keys is up to date, but {error}. The next command that has the root key signs it, and hosts learn nothing until `sshca-cli publish` or a portal gives it to them"
        )),
        _ => Failure::new(format_args!(
            "the change is recorded, but the KRL and the bundle are not up to date: {error}. Once that is mended, any command updates them"
        )),
    }
}

/// The command that brings a change to hosts; `None` where only a portal serves them.
pub(crate) fn publish_command(ca: &Authority) -> Outcome<Option<String>> {
    let directory = match ca.published()? {
        // Hosts that read it learn nothing from a portal, however long that has served others.
        Some(last) => last.directory,
        None if ca.bundle_state()?.served_version.is_some() => return Ok(None),
        None => "DIR".to_owned(),
    };
    Ok(Some(format!("`sshca-cli publish {directory}`")))
}

/// Does what earlier commands left undone, as far as that takes no question.
pub(crate) fn catch_up(ca: &Authority) {
    warn_if_behind(ca.catch_up());
    warn_of_rollback(ca);
}

/// Every command says so until it is confirmed, since the one that noticed may have had no reader.
pub(crate) fn warn_of_rollback(ca: &Authority) {
    static WARNING: Once = Once::new();
    if let Ok(Some(rollback)) = Recovery::of(ca).report() {
        WARNING.call_once(|| {
            output::warning(format_args!(
                "{}. `sshca-cli status` shows what was recovered and what was not; `sshca-cli confirm-recovery` ends this warning",
                rollback.summary()
            ));
        });
    }
}

fn warn_if_behind(caught_up: Result<(), Error>) {
    match caught_up {
        Ok(()) => {}
        Err(Error::BundleUnsigned(cause)) => output::warning(format_args!(
            "the bundle is still to be signed, which `sshca-cli publish` or a portal with the root key does: {cause}"
        )),
        Err(error) => output::warning(format_args!(
            "ca.pub, revoked_keys and the bundle may be out of date: {error}"
        )),
    }
}
