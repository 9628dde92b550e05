//! `sshca-portal try-provider`: one real sign-in, judged as the portal would. Nothing is recorded.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    path::PathBuf,
    thread,
    time::Duration,
};

use clap::Args;
use serde::Serialize;
use sshca_client::{
    Secret,
    oidc::{self, Attempt, Bearer, Claims, Loopback, OidcError, Registration, Tokens},
};
use sshca_formats::{
    text::{printable, quoted},
    time::format_time,
};
use sshca_system::{files, now};

use super::{Provider, login::CALLBACK, told::Told};
use crate::config::Config;

const PATIENCE: Duration = Duration::from_mins(10);
const MAX_TOKEN_BYTES: usize = 128 << 10;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(Args)]
pub(crate) struct TrialArgs {
    /// The provider's name in portal.toml [default: the only one]
    name: Option<String>,
    /// Sign in as `sshca-cli login` does, with a browser on this machine
    #[arg(long, group = "way")]
    browser: bool,
    /// Sign in as `sshca-cli login` does, with a code on another device
    #[arg(long, group = "way")]
    device: bool,
    /// Sign nobody in, and judge the ID token in this file
    #[arg(long, group = "way", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Report {
    admitted: bool,
    /// Why not.
    refusal: Option<String>,
    /// What a newcomer would be called.
    user: Option<String>,
    subject: Option<String>,
    /// None if the provider said nothing of groups.
    groups: Option<Vec<String>>,
    attributes: BTreeMap<String, String>,
    administrator: bool,
    signed_in_at: Option<String>,
    /// The names of the claims, and not their values.
    claims: Vec<String>,
    /// Whether a refresh worked, if one was to be tried.
    renews: Option<bool>,
    warnings: Vec<String>,
}

pub(crate) fn run(config: &Config, args: &TrialArgs) -> Outcome<()> {
    let provider = choose(config, args.name.as_deref())?;
    let report = if let Some(file) = &args.token_file {
        let token = files::read(file, MAX_TOKEN_BYTES)?;
        let told = provider.read_bearer(&Bearer::parse(String::from_utf8_lossy(&token).trim()))?;
        provider.report(config, &told)
    } else if args.browser || args.device {
        provider.try_command_line(config, args.device)?
    } else {
        provider.report(config, &provider.try_pages(config)?)
    };
    for warning in &report.warnings {
        say(format_args!("warning: {warning}"));
    }
    match args.json {
        true => writeln!(io::stdout(), "{}", serde_json::to_string(&report)?)?,
        false => report.print()?,
    }
    match report.refusal {
        Some(reason) => Err(format!("the portal would refuse this person: {reason}").into()),
        None => Ok(()),
    }
}

fn choose<'a>(config: &'a Config, name: Option<&str>) -> Outcome<&'a Provider> {
    let all = config.providers.as_slice();
    let found = match (name, all) {
        (_, []) => return Err("portal.toml has no [[provider]]".into()),
        (None, [only]) => Some(only),
        _ => all.iter().find(|it| Some(it.name()) == name),
    };
    let names: Vec<_> = all.iter().map(|it| it.name()).collect();
    Ok(found.ok_or_else(|| format!("name one of the providers: {}", names.join(", ")))?)
}

impl Provider {
    /// The portal need not run. If it does, it turns the browser away and leaves the code unspent.
    fn try_pages(&self, config: &Config) -> Outcome<Told> {
        let callback = format!("{}{CALLBACK}", config.base_url(config.address()));
        let (us, mut attempt) = (self.registration(&callback), Attempt::from_seed(&seed()?));
        attempt.stamp(now());
        attempt.max_age = self.max_sign_in_age();
        let url = self
            .remote
            .authorization_url(&us, &self.settings.scope(), &attempt)?;
        say(format_args!("Sign in with any browser at {url}"));
        say(format_args!(
            "It ends on an error page at {callback}. Paste that page's whole address here:"
        ));
        let mut pasted = String::new();
        io::stdin().read_line(&mut pasted)?;
        let address = url::Url::parse(pasted.trim()).map_err(|_| "that is not an address")?;
        let fields: BTreeMap<_, _> = address.query_pairs().collect();
        let field = |name: &str| fields.get(name).map(AsRef::as_ref);
        if let Some(code) = field("error") {
            return Err(OidcError::Refused(code.to_owned())
                .explained(field("error_description"))
                .into());
        }
        let code = field("code").filter(|_| field("state") == Some(&attempt.state));
        let code = code.ok_or("that address is not the end of this sign-in")?;
        let (tokens, claims) = self
            .remote
            .redeem(&us, &attempt, code, field("iss"), now())?;
        Ok(self.complete(&self.remote, claims, tokens.access_token.as_ref())?)
    }

    fn try_command_line(&self, config: &Config, is_device: bool) -> Outcome<Report> {
        let client_id = self.settings.cli_client_id.as_ref();
        let client_id = client_id
            .ok_or("the provider has no cli-client-id, so `sshca-cli login` cannot use it")?;
        let (remote, terms) = (
            self.cli_remote.as_ref().unwrap_or(&self.remote),
            self.terms(),
        );
        let (us, attempt) = (
            terms.client(client_id, is_device),
            terms.attempt(&seed()?, false, now()),
        );
        let scope = terms.scope(&self.info().scopes, &remote.metadata()?);
        let (tokens, claims) = if is_device {
            let grant = remote.begin_device_attempt(&us, &scope, &attempt)?;
            say(format_args!(
                "To sign in, open {} on any device and enter the code {}",
                grant.verification_uri, grant.user_code
            ));
            remote.finish_device_flow(&us, &grant, PATIENCE, now)?
        } else {
            let loopback = Loopback::bind(&terms.redirect_uris())?;
            let redirect_uri = loopback.redirect_uri();
            let us = Registration { redirect_uri, ..us };
            let url = remote.authorization_url(&us, &scope, &attempt)?;
            say(format_args!(
                "Sign in with a browser on this machine at {url}"
            ));
            remote.finish_in_browser(&us, &attempt, &loopback, PATIENCE, now)?
        };
        let access_token = tokens.access_token.as_ref();
        let bearer = Bearer::new(
            &tokens.id_token,
            &claims,
            access_token,
            &terms.wanted_claims,
        );
        let mut report = self.report(config, &self.read_bearer(&bearer)?);
        let renewal = self.try_renewal(remote, &us, &tokens, &claims);
        report.renews = Some(renewal.is_ok());
        match renewal {
            Ok(warning) => report.warnings.extend(warning.map(str::to_owned)),
            Err(cause) => report
                .warnings
                .push(format!("each renewal will need a new sign-in: {cause}")),
        }
        Ok(report)
    }

    /// Gives a warning if a refresh works, but would pass for a new sign-in.
    fn try_renewal(
        &self,
        remote: &oidc::Provider,
        us: &Registration<'_>,
        tokens: &Tokens,
        first: &Claims,
    ) -> Outcome<Option<&'static str>> {
        let token = tokens.refresh_token.as_ref();
        let token =
            token.ok_or("the provider sent no refresh token; allow them for this client")?;
        // So that a time which moves with each refresh has moved.
        thread::sleep(Duration::from_secs(1));
        let answer = remote.refresh(us, token, now())?;
        // Nobody will use it again.
        let _ = remote.revoke(us, answer.refresh_token.as_ref().unwrap_or(token));
        match (answer.id_token, answer.access_token) {
            (Ok((_, claims)), _) => Ok((self.signed_in_at(&claims) > self.signed_in_at(first)).then_some(
                "a refresh passes for a new sign-in, so neither a ban nor max-sign-in-age stops a stolen refresh token; try the other value of trust-auth-time",
            )),
            (Err(OidcError::NoIdToken), Some(access_token)) => self.check_renews_by(&tokens.id_token, &access_token),
            (Err(error), _) => Err(error.into()),
        }
    }

    fn check_renews_by(
        &self,
        id_token: &Secret,
        access_token: &Secret,
    ) -> Outcome<Option<&'static str>> {
        let is_ours = oidc::have_one_client(id_token.expose(), access_token.expose());
        match is_ours.unwrap_or(self.settings.trust_access_tokens == Some(true)) {
            true => Ok(None),
            false => Err(oidc::TokenFault::UnboundAccessToken.into()),
        }
    }

    fn report(&self, config: &Config, told: &Told) -> Report {
        let (name, groups) = (self.newcomer_name(config, told), self.groups(told));
        let refusal = self.check_gate(told).err().or(groups.clone().err());
        let refusal = refusal.map(str::to_owned).or(name.clone().err());
        let (user, groups) = (name.ok(), groups.unwrap_or_default());
        let mut attributes = self.attributes(&told.claims, &self.settings.attributes);
        attributes.extend(self.attributes(&told.claims, &self.settings.shared_attributes));
        let mut warnings = Vec::from_iter(told.outage.iter().map(ToString::to_string));
        if told.groups.is_none() {
            let claim = quoted(&self.settings.groups_claim);
            warnings.push(format!("the provider sent no {claim} claim; if you use groups, check scopes and groups-claim"));
        }
        if self
            .sign_in(told.signed_in_at)
            .too_old_at
            .is_some_and(|end| end <= now())
        {
            warnings.push("this sign-in gets no certificate: it is older than max-sign-in-age, or has no auth_time".to_owned());
        }
        Report {
            admitted: refusal.is_none(),
            refusal,
            administrator: super::is_administrator(
                config,
                user.as_deref().unwrap_or_default(),
                &groups,
            ),
            user,
            subject: told.subject.clone(),
            groups: told.groups.as_ref().map(|_| groups),
            attributes,
            signed_in_at: told.signed_in_at.map(format_time),
            claims: told.claims.names().map(str::to_owned).collect(),
            renews: None,
            warnings,
        }
    }
}

impl Report {
    fn print(&self) -> io::Result<()> {
        let yes_or_no = |is: bool| if is { "yes" } else { "no" }.to_owned();
        let attributes = self
            .attributes
            .iter()
            .map(|(name, value)| format!("{name}={value}"));
        let mut rows = vec![
            ("User name", self.user.clone().unwrap_or_default()),
            ("Subject", self.subject.clone().unwrap_or_default()),
            ("Groups", self.groups.clone().unwrap_or_default().join(", ")),
            ("Attributes", Vec::from_iter(attributes).join(", ")),
            ("Administrator", yes_or_no(self.administrator)),
            ("Admitted", yes_or_no(self.admitted)),
            ("Signed in", self.signed_in_at.clone().unwrap_or_default()),
            ("Claims", self.claims.join(", ")),
        ];
        rows.extend(self.renews.map(|it| ("Renews", yes_or_no(it))));
        rows.iter().try_for_each(|(title, value)| {
            let value = if value.is_empty() { "-" } else { value };
            writeln!(io::stdout(), "{title:<14} {}", printable(value))
        })
    }
}

fn seed() -> Outcome<[u8; 32]> {
    Ok(sshca_system::random_bytes()?)
}

fn say(message: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{}", printable(&message.to_string()));
}
