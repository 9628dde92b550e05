//! What each hook decides, for sshd and for sudo.

use std::path::PathBuf;

use sshca_formats::{
    Certificate, PASSWORD_PROMPT, Service, TOKEN_PROMPT, Token, TokenError, TokenUse, VerifiedToken,
};

use super::access::{self, Access};
use super::arguments::Arguments;
use super::central::{Central, CentralChecks};
use super::opening::Opening;
use super::refusal::Refusal;
use super::report::Report;
use super::standing::Standing;
use super::{Hook, Machine, Transaction};
use crate::auth_info::{self, Credential};
use crate::broker::{OneTimePassword, PortalToken};
use crate::logins::{LoginKeys, Logins, NewLogin};
use crate::process::ProcessTable;
use crate::spent::SpentTokens;
use crate::state::StateError;
use crate::{ConfigError, HostConfig, SourceKind};

const IN_GOOD_STANDING: &str = "certificate in good standing";
const NO_POLICY: &str = "this host has no policy";

/// What was typed at the prompt.
enum Answer {
    Signed(Token),
    Portal(PortalToken),
    Password(OneTimePassword),
}

/// One call of one hook.
pub(super) struct Attempt<'a, T> {
    machine: Machine<'a>,
    pam: &'a mut T,
    report: &'a mut Report,
    config_path: PathBuf,
    service: Service,
    is_policy_only: bool,
    is_record_only: bool,
    account: String,
    access: Access<'a>,
}

impl<'a, T: Transaction> Attempt<'a, T> {
    pub(super) fn begin(
        machine: Machine<'a>,
        pam: &'a mut T,
        arguments: &[String],
        report: &'a mut Report,
    ) -> Result<Self, Refusal> {
        report.service = pam.service().unwrap_or_default();
        report.user = pam.user().unwrap_or_default();
        let Arguments {
            config,
            service,
            is_policy_only,
            is_record_only,
        } = Arguments::parse(arguments, &report.service)?;
        if service == Service::Sudo {
            // With `rootpw` or `targetpw`, PAM_USER is not the person at the keyboard.
            report.user = pam.requesting_user().unwrap_or_default();
        }
        if report.user.is_empty() {
            return Err(Refusal::NoUser);
        }
        let account = report.user.clone();
        Ok(Self {
            machine,
            pam,
            report,
            config_path: config,
            service,
            is_policy_only,
            is_record_only,
            access: Access::new(machine, &account),
            account,
        })
    }

    /// Gives the reason for allowing, or the refusal.
    pub(super) fn run(mut self, hook: Hook) -> Result<&'static str, Refusal> {
        match (hook, self.service) {
            _ if self.is_record_only => Err(Refusal::MisplacedRecordOnly),
            (Hook::Account, Service::Sudo) if self.is_policy_only => self.sudo_by_policy_alone(),
            // Passing an auth line would let anybody in with no token.
            _ if self.is_policy_only => Err(Refusal::MisplacedPolicyOnly),
            (Hook::Auth, _) => self.authenticate(),
            (Hook::Account, Service::Sshd) => self.sshd_account(),
            (Hook::Session, Service::Sshd) => self.sshd_session(),
            (Hook::Account, Service::Sudo) => self.sudo_account(),
            (Hook::Session, Service::Sudo) => Ok("nothing to judge under sudo"),
        }
    }

    fn authenticate(&mut self) -> Result<&'static str, Refusal> {
        let config = self.config()?;
        let takes_passwords = self.service == Service::Sshd && config.takes_one_time_passwords();
        match self.login_certificates(&config, &self.standing(&config)?) {
            Ok(_) => {}
            Err(Refusal::NoAuthInfo | Refusal::NoCertificate | Refusal::ForeignCertificate)
                if takes_passwords =>
            {
                let answer = self.pam.ask_secret(PASSWORD_PROMPT, parse_password);
                let password = answer.flatten().ok_or(Refusal::NotOneTimePassword)?;
                return self.spend_password(password, &config);
            }
            Err(refusal) => return Err(refusal),
        }
        let checks = CentralChecks::of(&config);
        let answer = self
            .pam
            .ask_secret(TOKEN_PROMPT, |typed| match parse_password(typed) {
                Some(password) if takes_passwords => Ok(Answer::Password(password)),
                _ => parse_answer(typed, checks),
            })
            .ok_or(Refusal::NoToken)??;

        // A prompt can be left waiting past an expiry or a revocation, so judge afresh.
        let standing = self.standing(&config)?;
        let certificates = self.login_certificates(&config, &standing)?;
        let token = match answer {
            // An unsigned list brings no key that could verify it.
            Answer::Signed(_) if config.source_kind == SourceKind::Llng => {
                return Err(Refusal::OnlyCentralTokens);
            }
            Answer::Signed(token) => self.verify(&token, &certificates, &config, &standing)?,
            Answer::Password(password) => {
                self.central(&config).authorize(&certificates, &standing)?;
                return self.spend_password(password, &config);
            }
            Answer::Portal(token) => {
                let mut central = self.central(&config);
                central.admit_token(token, &certificates, &standing)?;
                return Ok("token accepted by the portal");
            }
        };
        standing.check_token_serial(token.serial(), &certificates)?;
        self.central(&config).authorize(&certificates, &standing)?;

        let spent = SpentTokens::new(&config.state_dir);
        if !spent.spend(&token, standing.now)? {
            return Err(Refusal::TokenSpent);
        }
        if let Err(fault) = spent.prune(standing.now, &token) {
            self.report.warn(fault);
        }
        Ok("token accepted")
    }

    fn spend_password(
        &mut self,
        password: OneTimePassword,
        config: &HostConfig,
    ) -> Result<&'static str, Refusal> {
        let client = self.pam.remote_host();
        self.central(config)
            .admit_password(password, client.as_deref())?;
        Ok("one-time password accepted")
    }

    fn sudo_account(&mut self) -> Result<&'static str, Refusal> {
        let config = self.config()?;
        let standing = self.standing(&config)?;
        let certificates = match self.login_certificates(&config, &standing) {
            Err(Refusal::NoLoginRecord) if self.is_exempt(&config) => {
                return self.sudo_by_policy_alone();
            }
            found => found?,
        };
        if CentralChecks::of(&config).authorization {
            self.central(&config).authorize(&certificates, &standing)?;
            // The portal can take seconds, in which a revocation may have arrived.
            self.login_certificates(&config, &self.standing(&config)?)?;
        }
        Ok(IN_GOOD_STANDING)
    }

    fn is_exempt(&self, config: &HostConfig) -> bool {
        let mut exempt = config.policy.iter().flat_map(|it| &it.sudo_exempt);
        config.enforces_policy() && exempt.any(|account| *account == self.account)
    }

    fn sudo_by_policy_alone(&mut self) -> Result<&'static str, Refusal> {
        if self.access.is_root() {
            return Ok("root needs no rule");
        }
        let config = match self.config() {
            Err(Refusal::Config(ConfigError::NotEnrolled(_))) => return Ok(NO_POLICY),
            config => config?,
        };
        let Some(policy) = &config.policy else {
            return Ok(NO_POLICY);
        };
        let keys = self.unrevoked_keys(&config);
        let checked = keys.and_then(|keys| self.access.check_sudo(&config, &keys, self.report));
        access::enforced(policy, checked, self.report)?;
        Ok("policy checked")
    }

    /// They are empty outside a recorded login.
    fn unrevoked_keys(&mut self, config: &HostConfig) -> Result<LoginKeys, Refusal> {
        let keys = self.logins(config)?.current_keys()?;
        if let Some(certificate) = keys.certificates.first() {
            self.report.about_certificate(certificate);
        }
        if !keys.is_empty() {
            self.standing(config)?.check_not_revoked(&keys)?;
        }
        Ok(keys)
    }

    fn sshd_account(&mut self) -> Result<&'static str, Refusal> {
        // After a login by key alone, sshd names the key only to the session hook.
        let Some(credentials) = self.credentials()? else {
            return Ok("key not known yet");
        };
        let keys = self.admit(&credentials)?;
        Ok(
            if keys.certificates.is_empty() && keys.openpubkey.is_empty() {
                reason_for_passing(&credentials)
            } else {
                IN_GOOD_STANDING
            },
        )
    }

    fn sshd_session(&mut self) -> Result<&'static str, Refusal> {
        let credentials = self.credentials()?.ok_or(Refusal::NoAuthInfo)?;
        let mut keys = self.admit(&credentials)?;
        if keys.certificates.is_empty() {
            self.admit_password_owner(&mut keys)?;
        }
        if keys.is_empty() {
            // `admit` has reported an unusable configuration already.
            if let Ok(config) = self.config()
                && let Err(fault) = self.open_login(&config, keys)
            {
                self.report.warn(fault);
            }
            return Ok(reason_for_passing(&credentials));
        }
        let config = self.config()?;
        let ours = &keys.certificates;
        if !ours.is_empty() && CentralChecks::of(&config).authorization {
            let standing = self.standing(&config)?;
            self.central(&config).authorize(ours, &standing)?;
        }
        let logins = self.open_login(&config, keys.clone())?;
        // The fetcher installs a bundle or a policy and then reads the records. This does the
        // reverse, so one of the two meets a change that arrives while the login opens.
        self.check_keys(&credentials, &self.standing(&config)?)?;
        self.access.check_open_login(&config, &keys)?;
        if let Err(fault) = logins.prune((self.machine.clock)()) {
            self.report.warn(fault);
        }
        Ok("login recorded")
    }

    /// A one-time password needs a rule, as its owner's certificate would. It may follow any key.
    fn admit_password_owner(&mut self, keys: &mut LoginKeys) -> Result<(), Refusal> {
        let config = self.config().ok();
        let Some(config) =
            config.filter(|it| it.enforces_policy() && it.takes_one_time_passwords())
        else {
            return Ok(());
        };
        let logins = self.logins(&config);
        match logins.and_then(|it| it.password_owner(&self.account)) {
            Ok(None) => {}
            Ok(owner) => {
                keys.password_owner = owner;
                keys.admission = self.access.admit(&config, keys, self.report)?;
            }
            // The daemon could then have left no note, and has refused every password.
            Err(fault) => self.report.warn(fault),
        }
        Ok(())
    }

    /// Our certificates behind this login or sudo: at least one, and all in good standing.
    fn login_certificates(
        &mut self,
        config: &HostConfig,
        standing: &Standing,
    ) -> Result<Vec<Certificate>, Refusal> {
        if self.service == Service::Sudo {
            return self.recorded_certificates(config, standing);
        }
        let credentials = self.credentials()?.ok_or(Refusal::NoAuthInfo)?;
        let ours = self.judge(&credentials, config, standing)?.certificates;
        if !ours.is_empty() {
            Ok(ours)
        } else if credentials.iter().any(Credential::is_certificate) {
            Err(Refusal::ForeignCertificate)
        } else {
            Err(Refusal::NoCertificate)
        }
    }

    fn recorded_certificates(
        &mut self,
        config: &HostConfig,
        standing: &Standing,
    ) -> Result<Vec<Certificate>, Refusal> {
        let keys = self.logins(config)?.current_keys()?;
        if keys.certificates.is_empty() {
            return Err(Refusal::NoLoginRecord);
        }
        for certificate in &keys.certificates {
            self.report.about_certificate(certificate);
            standing.check_open_login(certificate)?;
        }
        self.access.check_sudo(config, &keys, self.report)?;
        Ok(keys.certificates)
    }

    /// Like `judge`, except that a login with no certificate survives a broken configuration or
    /// bundle: somebody has to be able to get in and repair them.
    fn admit(&mut self, credentials: &[Credential]) -> Result<LoginKeys, Refusal> {
        let config = self.config();
        match config.and_then(|config| Ok((self.standing(&config)?, config))) {
            Ok((standing, config)) => self.judge(credentials, &config, &standing),
            Err(fault) if credentials.iter().any(Credential::is_certificate) => Err(fault),
            Err(fault) => {
                self.report.warn(fault);
                Ok(LoginKeys::default())
            }
        }
    }

    /// Checks a new login against the trust and the policy, and gives what is to be recorded.
    fn judge(
        &mut self,
        credentials: &[Credential],
        config: &HostConfig,
        standing: &Standing,
    ) -> Result<LoginKeys, Refusal> {
        let mut keys = self.check_keys(credentials, standing)?;
        keys.admission = self.access.admit(config, &keys, self.report)?;
        if keys.admission.is_none() {
            keys.foreign.clear();
        }
        Ok(keys)
    }

    fn check_keys(
        &mut self,
        credentials: &[Credential],
        standing: &Standing,
    ) -> Result<LoginKeys, Refusal> {
        let mut keys = LoginKeys::default();
        for credential in credentials {
            self.report.about(credential);
            match credential {
                Credential::Key(key) => standing.check_plain_key(key)?,
                Credential::Certificate(certificate) => {
                    standing.check_new_login(certificate)?;
                    standing.add_to_keys(certificate, &mut keys)?;
                }
                Credential::UnreadableCertificate => return Err(Refusal::UnreadableCertificate),
            }
        }
        if let Some(certificate) = keys.certificates.first() {
            self.report.about_certificate(certificate);
        }
        Ok(keys)
    }

    /// Where sshd asks for several keys, the token may belong to any of them.
    fn verify(
        &mut self,
        token: &Token,
        certificates: &[Certificate],
        config: &HostConfig,
        standing: &Standing,
    ) -> Result<VerifiedToken, TokenError> {
        for certificate in certificates {
            self.report.about_certificate(certificate);
            let attempt = TokenUse {
                fingerprint: certificate.key().fingerprint(),
                serial: certificate.serial(),
                account: &self.account,
                host: &config.name,
                service: self.service,
            };
            match token.verify(standing.trust.token_keys(), &attempt, standing.now) {
                Err(TokenError::OtherKey) => {}
                // The token's span of serials is for sudo in logins that are already open. It can
                // take in another user's certificate for the same key.
                Ok(token) if self.service == Service::Sshd && token.serial() != attempt.serial => {
                    return Err(TokenError::OtherCertificate);
                }
                verdict => return verdict,
            }
        }
        Err(TokenError::OtherKey)
    }

    /// `None` if sshd has named no method at all. Never called under sudo.
    fn credentials(&mut self) -> Result<Option<Vec<Credential>>, Refusal> {
        let Some(info) = self.pam.auth_info().filter(|info| !info.trim().is_empty()) else {
            return Ok(None);
        };
        if info.len() > auth_info::MAX_BYTES {
            return Err(Refusal::AuthInfoTooLarge);
        }
        let credentials = auth_info::credentials(&info);
        if let Some(credential) = credentials.first() {
            self.report.about(credential);
        }
        Ok(Some(credentials))
    }

    fn open_login(
        &mut self,
        config: &HostConfig,
        keys: LoginKeys,
    ) -> Result<Logins<'a>, StateError> {
        let logins = self.logins(config)?;
        let history = (!keys.is_empty()).then(|| {
            let opening = Opening {
                machine: self.machine,
                pam: self.pam,
                config: Some(config),
            };
            let mut event = opening.event(&keys);
            self.report.grounds.clone().add_to(&mut event);
            event
        });
        self.report.login.clone_from(&history);
        logins.open(NewLogin {
            account: &self.account,
            remote_host: self.pam.remote_host(),
            keys,
            opened_at: (self.machine.clock)(),
            history,
        })?;
        Ok(logins)
    }

    fn central<'b>(&'b mut self, config: &'b HostConfig) -> Central<'b> {
        Central {
            daemon: self.machine.daemon,
            config,
            account: &self.account,
            service: self.service,
            report: self.report,
        }
    }

    fn logins(&self, config: &HostConfig) -> Result<Logins<'a>, StateError> {
        Logins::new(&config.run_dir, ProcessTable(self.machine.proc_dir))
    }

    fn config(&self) -> Result<HostConfig, Refusal> {
        // Trusted reads accept the effective user's own files, so that user has to be root.
        if !self.machine.is_root {
            return Err(Refusal::NotRoot);
        }
        Ok(HostConfig::load(&self.config_path)?)
    }

    fn standing(&self, config: &HostConfig) -> Result<Standing, Refusal> {
        Standing::load(config, (self.machine.clock)())
    }
}

fn parse_password(typed: &[u8]) -> Option<OneTimePassword> {
    OneTimePassword::parse(str::from_utf8(typed).ok()?)
}

fn parse_answer(typed: &[u8], checks: CentralChecks) -> Result<Answer, TokenError> {
    let text = str::from_utf8(typed).map_err(|_| TokenError::Malformed)?;
    match PortalToken::parse(text) {
        Some(token) if checks.tokens => Ok(Answer::Portal(token)),
        _ => Token::parse(text).map(Answer::Signed),
    }
}

fn reason_for_passing(credentials: &[Credential]) -> &'static str {
    if credentials.iter().any(Credential::is_certificate) {
        "certificate from another CA"
    } else {
        "login has no certificate"
    }
}
