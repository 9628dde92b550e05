//! `login` and `logout`.

mod logout;
mod policy;
mod provider;
mod renewal;
mod sign_in;
mod workload;

use std::{
    io::{self, IsTerminal},
    path::{self, Path, PathBuf},
};

use serde_json::json;
use sshca_client::PortalClient;
use sshca_formats::{known_hosts::HostPatterns, time::format_time};
use sshca_system::now;

pub(super) use logout::run as logout;
use renewal::Setback;

use crate::{
    args::login::LoginArgs,
    context::Context,
    failure::{Failure, Outcome},
    output,
    session::{
        self, agent,
        keys::{self, KeyFiles},
        known_hosts,
        profile::{Issued, Place, Profile},
    },
};

/// So that an outage does not slow down every ssh.
const RETRY_SECONDS: u64 = 60;

/// One run of `login`.
struct Login<'a> {
    context: &'a Context,
    args: &'a LoginArgs,
    place: Place,
    /// As saved, with what the arguments change.
    profile: Profile,
    /// With `--workload`.
    platform: Option<&'a workload::Platform>,
}

pub(super) fn run(context: &Context, args: &LoginArgs) -> Outcome {
    let place = place(context, args.url.as_deref())?;
    if args.workload {
        return workload::login(context, args, &place);
    }
    let mut login = Login {
        context,
        args,
        place,
        profile: Profile::default(),
        platform: None,
    };
    // Where nothing is to be done, not even the lock is taken.
    let is_unchanged = login.load()?;
    let current = login
        .current()
        .filter(|_| is_unchanged && !login.is_due() && !login.may_lack_owner());
    if current.is_some_and(|issued| !agent::lacks(&issued.certificate)) {
        return login.finish(false);
    }

    let _lock = login.place.lock()?;
    // Another login may have done the work meanwhile.
    let is_unchanged = login.load()?;
    login.check_key_is_not_exposed()?;
    let renewed = if login.is_due() || login.lacks_owner()? {
        let before = login.place.load()?;
        let outcome = login.renew_or_wait();
        if outcome.is_err() {
            login.forget_refused_options(before)?;
        }
        outcome?
    } else {
        if !is_unchanged {
            login.apply_settings()?;
        }
        false
    };
    login.load_agent(renewed)?;
    login.finish(renewed)
}

fn place(context: &Context, url: Option<&str>) -> Outcome<Place> {
    let url = match url {
        Some(url) => Some(PortalClient::address(url).map_err(Failure::usage)?),
        None if context.options.dir_is_flag => {
            return Err(Failure::usage(
                "this command is for a portal, and takes no --dir",
            ));
        }
        None => context.portal_url()?.or(session::saved_portal()?),
    };
    let unnamed =
        "no portal is saved; name it once, as in `sshca-cli login https://ca.example.com`";
    Place::of(&url.ok_or_else(|| Failure::usage(unnamed))?)
}

impl Login<'_> {
    /// Reads the profile and applies the arguments. True if they change nothing.
    fn load(&mut self) -> Outcome<bool> {
        let (args, saved) = (self.args, self.place.load()?);
        let mut profile = saved.clone();
        let absolute = |file: &Option<PathBuf>| file.as_deref().map(path::absolute).transpose();
        let options = &self.context.options;
        profile.ca_file = absolute(&options.portal_ca_file)?.or(profile.ca_file);
        profile.provider_ca_file = absolute(&args.provider_ca_file)?.or(profile.provider_ca_file);
        if let Some(key) = absolute(&args.key)?.map(private_half) {
            let own = KeyFiles::own(&self.place)?;
            profile.key = Some(key).filter(|key| *key != own.private);
        }
        profile.role = (args.role.clone().or(profile.role)).filter(|role| !role.is_empty());
        let validity = args.validity.map(|validity| validity.as_secs());
        profile.validity_seconds = validity.or(profile.validity_seconds);
        if args.no_known_hosts || args.known_hosts.is_some() {
            profile.known_hosts = args.known_hosts.as_ref().map(ToString::to_string);
            profile.known_hosts_offered = true;
        }
        let is_unchanged = profile == saved && !args.save_token && self.pin_is_known(&saved);
        self.profile = profile;
        let hosts_are_known = args.known_hosts.is_none() || known_hosts::is_intact(&saved);
        Ok(is_unchanged && hosts_are_known)
    }

    fn pin_is_known(&self, profile: &Profile) -> bool {
        self.args.pin.is_none_or(|pin| profile.pins.contains(&pin))
    }

    /// The certificate, if it is in its file beside its key, unexpired, and what was asked for.
    fn current(&self) -> Option<&Issued> {
        let (profile, issued) = (&self.profile, self.profile.issued.last()?);
        let files = KeyFiles::in_use(&self.place, profile).ok()?;
        let provider = profile.provider.as_ref().map(|provider| &provider.name);
        let is_current = now() < issued.certificate.terms().valid_before
            && issued.file == files.certificate()
            && issued.role == profile.role
            && issued.validity_seconds == profile.validity_seconds
            && (self.args.provider.is_none() || self.args.provider.as_ref() == provider)
            && self.pin_is_known(profile)
            && keys::read_certificate(&issued.file).as_ref() == Some(&issued.certificate)
            && files
                .public_key()
                .is_ok_and(|key| key == *issued.certificate.key());
        is_current.then_some(issued)
    }

    fn is_due(&self) -> bool {
        let is_fresh = |issued: &Issued| {
            // What a wrong clock dated ahead, here or at the CA, would stay fresh and useless.
            let began = issued
                .certificate
                .terms()
                .valid_after
                .max(issued.received_at);
            began <= now().saturating_add(sshca_formats::time::DAY)
                && now() < renewal_time(issued).max(self.profile.retry_at)
        };
        self.is_forced() || !self.current().is_some_and(is_fresh)
    }

    fn is_forced(&self) -> bool {
        self.args.force || self.args.save_token
    }

    /// False if the present certificate has to serve through an outage.
    fn renew_or_wait(&mut self) -> Outcome<bool> {
        match (self.renew(), self.current()) {
            (Ok(()), _) => Ok(true),
            (Err(Setback::Outage(cause)), Some(issued)) if !self.is_forced() => {
                output::warning(format_args!(
                    "the certificate was not renewed, and is valid until {}: {}",
                    format_time(issued.certificate.terms().valid_before),
                    cause.message()
                ));
                self.profile.retry_at = now().saturating_add(RETRY_SECONDS);
                self.place.save(&self.profile).map(|()| false)
            }
            (Err(setback), _) => Err(setback.into_failure()),
        }
    }

    /// Saving a token saves the options too, and a mistyped one must not fail later logins.
    fn forget_refused_options(&self, before: Profile) -> Outcome {
        let mut saved = self.place.load()?;
        if saved == before || saved.issued != before.issued {
            return Ok(());
        }
        (saved.key, saved.role) = (before.key, before.role);
        saved.validity_seconds = before.validity_seconds;
        self.place.save(&saved)
    }

    fn apply_settings(&mut self) -> Outcome {
        if self.args.known_hosts.is_some() {
            let bundle = self.fetch_bundle().map_err(Setback::into_failure)?;
            self.update_known_hosts(&bundle)?;
        }
        self.place.save(&self.profile)
    }

    fn update_known_hosts(&mut self, bundle: &sshca_formats::Bundle) -> Outcome {
        let is_attended = io::stdin().is_terminal() && io::stderr().is_terminal();
        if is_attended && !self.profile.known_hosts_offered && !self.context.json() {
            self.profile.known_hosts = offer_known_hosts()?;
            self.profile.known_hosts_offered = true;
        }
        if let Some(hosts) = &self.profile.known_hosts {
            let hosts = hosts.parse()?;
            known_hosts::update(&mut self.profile, &hosts, bundle)?;
        }
        self.place.save(&self.profile)
    }

    /// ssh would ask the agent to sign and be refused, and the key is no longer a secret.
    fn check_key_is_not_exposed(&self) -> Outcome {
        let Some(key) = agent::exposed(&KeyFiles::in_use(&self.place, &self.profile)?) else {
            return Ok(());
        };
        Err(Failure::new(format_args!(
            "{}. Run `sshca-cli logout` first, which revokes its certificate, and then log in with a new key",
            agent::describe_exposure(key)
        )))
    }

    /// ssh can do without an agent, so nothing here is a failure.
    fn load_agent(&self, renewed: bool) -> Outcome {
        let files = KeyFiles::in_use(&self.place, &self.profile)?;
        if let Some(Issued { certificate, .. }) = self.profile.issued.last()
            && (renewed || agent::lacks(certificate))
            && let Err(cause) = agent::load(&files, certificate, &self.place.agent_comment())
            && renewed
        {
            output::notice(format_args!(
                "the certificate is not in an ssh-agent ({}); ssh finds it with `IdentityFile {}`",
                cause.message(),
                files.private.display()
            ));
        }
        Ok(())
    }

    /// Only `--json` writes to standard output, which under ssh may be somebody's data.
    fn finish(&self, renewed: bool) -> Outcome {
        if self.args.url.is_some() && !self.args.workload || session::saved_portal()?.is_none() {
            self.place.make_default()?;
        }
        let Some(issued) = self.profile.issued.last() else {
            return Err(Failure::new("there is no certificate; run login again"));
        };
        let terms = issued.certificate.terms();
        let until = format_time(terms.valid_before);
        if renewed && self.args.workload {
            output::notice(format_args!(
                "certificate {} lets this job in until {until}",
                terms.serial
            ));
        } else if renewed
            && terms
                .principals
                .iter()
                .any(|it| sshca_policy::Prefix::is_reserved(it))
        {
            output::notice(format_args!(
                "{} lets you in until {until}; `sshca-cli policy access` shows where",
                issued.file.display()
            ));
        } else if renewed {
            output::notice(format_args!(
                "{} lets you in as {} until {until}",
                issued.file.display(),
                terms.principals.join(", ")
            ));
        }
        let shown = json!({
            "portal": self.place.url,
            "renewed": renewed,
            "in_agent": self.context.json() && agent::has(&issued.certificate),
            "serial": terms.serial.to_string(),
            "principals": terms.principals,
            "valid_until": until,
            "fingerprint": terms.key.fingerprint(),
            "key_file": KeyFiles::in_use(&self.place, &self.profile)?.private.to_string_lossy(),
            "certificate_file": issued.file.to_string_lossy(),
        });
        self.context.print(&shown, || Ok(()))
    }
}

/// A certificate is fresh for three quarters of its life.
fn renewal_time(issued: &Issued) -> u64 {
    let end = issued.certificate.terms().valid_before;
    end - end.saturating_sub(issued.received_at) / 4
}

/// People name either half.
fn private_half(key: PathBuf) -> PathBuf {
    match key.extension().map(Path::new) {
        Some(extension) if extension == Path::new("pub") => key.with_extension(""),
        _ => key,
    }
}

fn offer_known_hosts() -> Outcome<Option<String>> {
    loop {
        eprint!(
            "Trust this CA's host certificates in known_hosts? [y, N, or hosts like *.example.com] "
        );
        let mut answer = String::new();
        io::stdin().read_line(&mut answer)?;
        match answer.trim().to_lowercase().as_str() {
            "" | "n" | "no" => return Ok(None),
            "y" | "yes" => return Ok(Some(HostPatterns::default().to_string())),
            hosts => match hosts.parse::<HostPatterns>() {
                Ok(hosts) => return Ok(Some(hosts.to_string())),
                Err(error) => output::error(error),
            },
        }
    }
}
