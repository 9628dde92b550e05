//! `opk login`: a fresh key, an ID token that commits to it, and a certificate that carries both.

pub(super) mod logout;

mod memory;
mod provider;
mod refresh;
mod slot;

use serde_json::json;
use sshca_agent::Agent;
use sshca_client::{
    Secret,
    oidc::{Attempt, Claims, Loopback, Provider, Registration},
};
use sshca_formats::{Certificate, PrivateKey, Signer};
use sshca_openpubkey::{Cic, PkToken};
use sshca_system::{now, random_bytes};
use zeroize::Zeroizing;

use crate::{
    args::opk::{OpkKeyType, OpkLoginArgs},
    context::{Context, http_trusting},
    failure::{Failure, Outcome},
    input::about,
    output,
    session::{agent, browser},
};
use memory::Memory;
use provider::Choice;
use slot::Slot;

/// opkssh's, so that one client at the provider serves both programs.
const REDIRECT_URIS: [&str; 3] = [
    "http://localhost:3000/login-callback",
    "http://localhost:10001/login-callback",
    "http://localhost:11110/login-callback",
];
/// Each host decides how long a token is good, and a week is the longest span it can name.
const AGENT_SECONDS: u64 = 7 * 24 * 3600;

struct Login {
    slot: Slot,
    key: PrivateKey,
    token: PkToken,
}

pub(super) fn run(context: &Context, args: &OpkLoginArgs) -> Outcome {
    let choice = Choice::make(args, Memory::load()?.provider)?;
    let secret = choice.secret()?;
    let slot = Slot::choose(args, &choice)?;
    slot.prepare()?;
    let provider =
        Provider::new(&choice.issuer, http_trusting(choice.ca_file.as_deref())?)?.explaining();
    let scope = choice.scope(&provider.metadata()?, args.auto_refresh);

    let key = new_key(args.key_type)?;
    let cic = Cic::new(key.public_key(), random_bytes()?)?;
    let mut attempt = Attempt::from_seed(&*Zeroizing::new(random_bytes::<32>()?));
    attempt.nonce = cic.commitment();
    attempt.parameters = choice.parameters(args.auto_refresh);
    let loopback = Loopback::bind(&REDIRECT_URIS)?;
    let redirect_uri = loopback.redirect_uri().to_owned();
    let us = Registration {
        client_id: &choice.client_id,
        client_secret: secret.as_ref(),
        redirect_uri: &redirect_uri,
    };
    let (tokens, claims) = browser::sign_in_here(&provider, &us, &scope, &attempt, &loopback)?;
    drop(loopback);

    let token = PkToken::new(tokens.id_token.expose(), &cic, &key)?;
    let login = Login { slot, key, token };
    login.install(args.provider.is_some().then_some(&choice))?;
    login.report(context, &choice, &claims)?;
    match tokens.refresh_token {
        _ if !args.auto_refresh => Ok(()),
        Some(token) => refresh::keep_fresh(&login, &provider, &us, &claims, token),
        None => Err(Failure::new(
            "you are logged in, but the provider gave no refresh token; allow the client the refresh grant, or leave out --auto-refresh",
        )),
    }
}

impl Login {
    fn install(&self, to_remember: Option<&Choice>) -> Outcome {
        let certificate = self.certificate(None)?;
        let _lock = Memory::lock()?;
        // The sign-in may have taken minutes.
        self.slot.occupant().map_err(|file| {
            about(
                &file,
                "it appeared during the sign-in, and stays; log in again",
            )
        })?;
        if let Some(replaced) = agent::exposed(&self.slot.files) {
            output::warning(agent::describe_exposure(replaced));
        }
        let mut memory = Memory::load()?;
        memory.provider = to_remember.cloned().or(memory.provider);
        let fingerprint = self.key.public_key().fingerprint();
        memory
            .keys
            .insert(self.slot.files.private.clone(), fingerprint);
        memory.save()?;
        self.slot.fill(&self.key, &certificate)?;
        self.load_into_agent(&certificate);
        Ok(())
    }

    fn certificate(&self, refreshed: Option<&Secret>) -> Outcome<Certificate> {
        let token = match refreshed {
            Some(id_token) => &self.token.with_refreshed(id_token.expose())?,
            None => &self.token,
        };
        Ok(token.certificate(&[], None, random_bytes()?, &self.key)?)
    }

    /// The files work without an agent, so its faults fail nothing.
    fn load_into_agent(&self, certificate: &Certificate) {
        let (comment, end) = (
            self.slot.agent_comment(),
            now().saturating_add(AGENT_SECONDS),
        );
        if Agent::from_environment().is_ok()
            && let Err(failure) = agent::load_until(&self.slot.files, certificate, &comment, end)
        {
            output::warning(format_args!(
                "the key is not in ssh-agent: {}; ssh finds it with `IdentityFile {}`",
                failure.message(),
                self.slot.files.private.display()
            ));
        }
    }

    fn report(&self, context: &Context, choice: &Choice, claims: &Claims) -> Outcome {
        let (files, email) = (&self.slot.files, claims.text("email"));
        let fingerprint = self.key.public_key().fingerprint();
        let result = json!({
            "issuer": choice.issuer,
            "subject": claims.subject(),
            "email": email,
            "fingerprint": fingerprint,
            "key_file": files.private,
            "certificate_file": files.certificate(),
        });
        context.print(&result, || {
            output::fields(&[
                ("Email", email.unwrap_or_default().to_owned()),
                ("Subject", claims.subject().to_owned()),
                ("Issuer", choice.issuer.clone()),
                ("Key", files.private.display().to_string()),
                ("Fingerprint", fingerprint.to_string()),
            ])
        })
    }
}

fn new_key(key_type: OpkKeyType) -> Outcome<PrivateKey> {
    let seed = Zeroizing::new(random_bytes()?);
    Ok(match key_type {
        OpkKeyType::Ecdsa => PrivateKey::p256_from_seed(&seed)?,
        OpkKeyType::Ed25519 => PrivateKey::ed25519_from_seed(&seed)?,
    })
}
