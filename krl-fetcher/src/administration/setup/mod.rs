//! `setup`: points sshd and PAM at sshca, and takes that back.
//!
//! Whatever it adds is marked in the file itself. There is no journal to lose or to fall behind,
//! so `--undo` works after a kill at any moment, and after other people's edits.

mod accounts;
mod apply;
mod break_glass;
mod change;
mod closing;
mod drop_in;
mod earlier_principals;
mod host_file;
mod marks;
mod opk;
mod opk_places;
mod pam;
mod pam_checks;
mod policy;
mod policy_checks;
mod reload;
mod report;
mod sshd_checks;

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use sshca_formats::text::quoted;
use sshca_host::broker::Channel;
use sshca_host::{ConfigError, HostConfig};
use sshca_system::files::{FileError, FileLock};

use self::apply::Plan;
use self::break_glass::BreakGlass;
pub(super) use self::drop_in::DROP_IN;
use self::drop_in::Setting;
use self::opk::Verifier;
use self::policy::PolicyChanges;
use self::policy_checks::WantedPolicy;
use self::report::Report;
use crate::administration::doctor::{OwnLogins, Reopened};
use crate::administration::pam_stack::PamError;
use crate::administration::sshd_config::{Sshd, SshdError};
use crate::administration::{listed, status};
use crate::args::{SetupArgs, SetupMode, SetupPolicy};
use crate::error::Error;
use crate::network::portal::Portal;
use crate::output;

const LOCK: &str = "/run/sshca-setup.lock";
const LOCK_PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug, thiserror::Error)]
pub(crate) enum SetupError {
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Pam(#[from] PamError),
    #[error(transparent)]
    Sshd(#[from] SshdError),
    #[error(transparent)]
    Policy(Box<Error>),
    #[error("{0}; every file is back as it was")]
    RolledBack(Box<Self>),
    #[error(
        "{cause}; going back failed too: {failure}; keep this shell open and run \
         `krl-fetcher setup --undo`"
    )]
    Stranded {
        cause: Box<Self>,
        failure: Box<Self>,
    },
}

impl From<Error> for SetupError {
    fn from(error: Error) -> Self {
        Self::Policy(Box::new(error))
    }
}

/// What the operator asked for, checked.
struct Wanted<'a> {
    mode: SetupMode,
    sudo: bool,
    one_time_passwords: bool,
    break_glass: BreakGlass,
    /// Unset in OpenPubkey mode.
    trusted_keys: Option<&'a str>,
    /// Unset on a host that is not enrolled.
    revoked_keys: Option<&'a str>,
    opk: Option<Verifier>,
    policy: Option<WantedPolicy>,
    /// Empty unless the other ways in are to be closed.
    closing: Vec<Setting>,
    /// Set unless the module finds it by default.
    config_path: Option<&'a str>,
}

pub(crate) fn run(config_path: &Path, args: &SetupArgs, json: bool) -> Result<(), Error> {
    check_flags(args)?;
    let mut report = Report::new(args);
    let done = match args.mode {
        Some(mode) => set_up(config_path, mode, args, &mut report),
        None => undo(config_path, args, &mut report),
    };
    output::logged("setup", done.map_err(Error::from))?;
    report.tell(json)
}

fn check_flags(args: &SetupArgs) -> Result<(), Error> {
    let takes_opk = args.opk || args.mode == Some(SetupMode::Opk);
    let needs_tokens =
        args.sudo || args.one_time_passwords || args.mode.is_some_and(SetupMode::asks_for_token);
    if takes_opk && needs_tokens {
        return Err(Error::Usage(
            "an OpenPubkey login has no certificate of the CA to get a token with, so it does not \
             go with --mode token, --sudo or --one-time-passwords"
                .into(),
        ));
    }
    if args.policy.is_some() && args.mode == Some(SetupMode::Opk) {
        return Err(Error::Usage(
            "the access policy opens accounts to the CA's certificates, which --mode opk does not \
             take; use --mode certificate --opk"
                .into(),
        ));
    }
    if args.accounts && args.policy != Some(SetupPolicy::Enforce) {
        return Err(Error::Usage(
            "--accounts disables the accounts of people who have no access, so it needs --policy enforce".into(),
        ));
    }
    let risk = if needs_tokens {
        "with tokens, a fault at the CA"
    } else if args.policy == Some(SetupPolicy::Enforce) {
        "a mistake in an enforced policy"
    } else if args.close_other_logins {
        "with the other ways in closed, a fault at the CA"
    } else {
        return Ok(());
    };
    let named = !args.break_glass_user.is_empty() || !args.break_glass_group.is_empty();
    if named || args.no_break_glass {
        return Ok(());
    }
    Err(Error::Usage(format!(
        "{risk} could lock everyone out; name an account that keeps its present way in with \
         --break-glass-user or --break-glass-group, or go without by --no-break-glass"
    )))
}

impl Wanted<'_> {
    fn is_enrolled(&self) -> bool {
        self.revoked_keys.is_some()
    }

    fn enforces(&self) -> bool {
        let policy = self.policy.as_ref();
        policy.is_some_and(|policy| policy.principals.is_some())
    }

    fn makes_accounts(&self) -> bool {
        (self.policy.as_ref()).is_some_and(|policy| policy.config.accounts.is_some())
    }

    fn guards_sudo(&self) -> bool {
        self.sudo || self.policy.is_some()
    }

    /// Whether the module answers for sshd's prompt, in place of the account's password.
    fn prompts(&self) -> bool {
        self.mode.asks_for_token() || self.one_time_passwords
    }
}

impl SetupMode {
    fn asks_for_token(self) -> bool {
        match self {
            Self::Certificate | Self::Opk => false,
            Self::Token => true,
        }
    }
}

fn set_up(
    config_path: &Path,
    mode: SetupMode,
    args: &SetupArgs,
    report: &mut Report,
) -> Result<(), SetupError> {
    require_root()?;
    let _lock = FileLock::acquire(Path::new(LOCK), LOCK_PATIENCE)?;
    let is_default = config_path == Path::new(HostConfig::DEFAULT_PATH);
    let config = match HostConfig::load(config_path) {
        Err(ConfigError::NotEnrolled(_)) if mode == SetupMode::Opk && is_default => None,
        loaded => Some(loaded?),
    };
    let config = config.as_ref();
    if config.is_some_and(|config| !has_sound_trust(config)) {
        return refuse("`krl-fetcher status` must succeed first; run `krl-fetcher fetch`");
    }
    if args.one_time_passwords && !config.is_some_and(HostConfig::takes_one_time_passwords) {
        return refuse(
            "this host takes no one-time passwords; run `krl-fetcher enroll --one-time-passwords true`",
        );
    }
    let ca = config.filter(|_| mode != SetupMode::Opk);
    let mut wanted = Wanted {
        mode,
        sudo: args.sudo,
        one_time_passwords: args.one_time_passwords,
        break_glass: BreakGlass::new(&args.break_glass_user, &args.break_glass_group)?,
        trusted_keys: ca.map(|it| plain_path(&it.trusted_keys_path)).transpose()?,
        revoked_keys: config
            .map(|it| plain_path(&it.revoked_keys_path))
            .transpose()?,
        opk: (args.opk || mode == SetupMode::Opk)
            .then(Verifier::find)
            .transpose()?,
        policy: None,
        closing: Vec::new(),
        config_path: (!is_default).then(|| plain_path(config_path)).transpose()?,
    };
    let sshd = checked_sshd()?;
    let warnings = &mut report.warnings;
    let others = drop_in::other_lines()?;
    let reopened = closing::closed_now(&others);
    if args.close_other_logins {
        wanted.closing = closing::settings(&wanted, &others)?;
    } else if !reopened.is_empty() && !wanted.mode.asks_for_token() {
        warnings.push(
            "authorized_keys and passwords log in again; --close-other-logins keeps them closed"
                .into(),
        );
    }
    if let (Some(mode), Some(config)) = (args.policy, config) {
        let policy = policy_checks::wanted(mode, args, config, &wanted, &others, warnings)?;
        wanted.policy = Some(policy);
    }
    if wanted.is_enrolled() {
        pam_checks::modules_are_installed(&wanted)?;
    }
    warnings.extend(config.and_then(missing_daemon));
    let before = sshd_checks::Before::take(&sshd, &wanted, warnings)?;
    if wanted.prompts() || wanted.sudo || wanted.enforces() || args.close_other_logins {
        let break_glass = &wanted.break_glass;
        break_glass.check_way_in(&sshd, &reopened, warnings)?;
    }
    let open = other_ways_in(&wanted, &reopened, warnings)?;
    let mut obtained = None;
    if let Some(config) = config.filter(|_| wanted.policy.is_some()) {
        obtained = policy_checks::obtain(config, &wanted, warnings)?;
        if let Some(it) = obtained.as_ref().filter(|_| wanted.enforces()) {
            policy_checks::check_other_cas(it, config, &open, args.accept_other_cas, warnings)?;
        }
    }
    let table = wanted.policy.as_ref().map(|policy| &policy.config);
    let policy = PolicyChanges::new(config_path, config, table, obtained)?;
    policy.line_left_behind(&others).map_or(Ok(()), refuse)?;
    let sshd_files = drop_in::add(&wanted, warnings)?;
    let pam = if wanted.is_enrolled() {
        pam::add(&wanted, warnings)?
    } else {
        pam::remove()?
    };
    let opk = match &wanted.opk {
        Some(verifier) => opk::add(verifier, warnings)?,
        None => opk::remove(warnings)?,
    };
    let plan = Plan::new(sshd_files, pam, opk, policy).after(accounts::changes(args.accounts)?);
    report.note(&plan);
    if !args.dry_run {
        let check = || before.check_outcome(&sshd, &wanted);
        let reload = |warnings: &mut _| reload::reload(&sshd, args.no_reload, warnings);
        let applied = plan.apply_or_roll_back(check, reload, &mut report.warnings);
        report.reloaded = applied.inspect_err(|_| accounts::take_back(&plan.policy))?;
        plan.remove_unused(true, &mut report.warnings);
        let note = accounts::finish(config_path, &plan.policy, &mut report.warnings);
        report.note_accounts(note);
        plan.policy.tell_portal();
    }
    warn_of_end(&plan.policy, args, &mut report.warnings);
    Ok(())
}

/// A fault of the policy must not stop a run that would mend it or end it.
fn has_sound_trust(config: &HostConfig) -> bool {
    let mut config = config.clone();
    config.policy = None;
    status::status(&config).explain() == ExitCode::SUCCESS
}

/// The accounts that keys or passwords of their own will still open, beside an enforced policy.
fn other_ways_in(
    wanted: &Wanted,
    reopened: &[Reopened],
    warnings: &mut Vec<String>,
) -> Result<Vec<OwnLogins>, SetupError> {
    let closes = !wanted.closing.is_empty();
    if wanted.mode.asks_for_token() || !closes && !wanted.enforces() {
        return Ok(Vec::new());
    }
    let mut open = OwnLogins::of_local_accounts(reopened).or_else(refuse)?;
    open.retain(|it| !wanted.break_glass.includes(&it.account));
    let names = listed(open.iter().map(|it| &it.account));
    if !open.is_empty() {
        warnings.push(match closes {
            true => format!("authorized_keys and passwords no longer open these accounts: {names}"),
            false => format!(
                "authorized_keys or a password gets round the policy for these accounts: {names}; \
                 --close-other-logins closes them"
            ),
        });
    }
    Ok(if closes { Vec::new() } else { open })
}

/// It goes to the system log too, since one forgotten flag is enough to cause it.
fn warn_of_end(policy: &PolicyChanges, args: &SetupArgs, warnings: &mut Vec<String>) {
    if policy.made_accounts && !args.accounts {
        warnings.push(accounts::ENDED.into());
    }
    if !policy.ends_enforcement() {
        if policy.before.is_some() && policy.after.is_none() && !args.undo {
            warnings.push("this host no longer observes the access policy".into());
        }
        return;
    }
    let mut warning = "THIS HOST NO LONGER ENFORCES THE ACCESS POLICY".to_owned();
    if !args.undo {
        warning += ": certificates open accounts as they did before it, whatever the rules and \
                    denials say; `--policy enforce` keeps it in force";
    }
    if !args.dry_run {
        output::LOG.warning(&warning);
    }
    warnings.push(warning);
    if args.no_reload {
        warnings.push("until it is reloaded, a running sshd may refuse every certificate".into());
    }
}

/// Only a warning, since the daemon may be the next thing to be set up.
fn missing_daemon(config: &HostConfig) -> Option<String> {
    let is_asked = config.portal.as_ref()?.needs_daemon();
    let socket = config.socket_path();
    (is_asked && Channel::connect(&socket, Portal::TIME_LIMIT).is_err()).then(|| {
        format!(
            "nothing answers on {}, so logins and sudo that need the portal are refused; start `krl-fetcher run`, as with `systemctl enable --now krl-fetcher-run.socket`",
            socket.display()
        )
    })
}

/// Never rolls back and never stops for sshd's sake: the package may be on its way out.
fn undo(config_path: &Path, args: &SetupArgs, report: &mut Report) -> Result<(), SetupError> {
    let is_real = !args.dry_run && nix::unistd::geteuid().is_root();
    let lock = || FileLock::acquire(Path::new(LOCK), LOCK_PATIENCE);
    let _lock = is_real.then(lock).transpose()?;
    let opk = opk::remove(&mut report.warnings)?;
    let config = HostConfig::load(config_path);
    let policy = PolicyChanges::new(config_path, config.as_ref().ok(), None, None)?;
    if let Err(error) = &config
        && policy.was_enforcing
    {
        let warning = format!("the stored policy and the principals files stay: {error}");
        report.warnings.push(warning);
    }
    let others = drop_in::other_lines().unwrap_or_default();
    report.warnings.extend(policy.line_left_behind(&others));
    let plan = Plan::new(drop_in::remove()?, pam::remove()?, opk, policy);
    let plan = plan.after(accounts::changes(false)?);
    if !args.dry_run && plan.changes().next().is_some() {
        require_root()?;
    }
    if is_real {
        let warnings = &mut report.warnings;
        let mut sshd_is_current = true;
        report.reloaded = plan.apply(|| {
            let reloaded =
                checked_sshd().and_then(|sshd| reload::reload(&sshd, args.no_reload, warnings));
            reloaded.unwrap_or_else(|error| {
                warnings.push(format!(
                    "a running sshd keeps sshca's settings until you reload it: {error}"
                ));
                // Files that an observing host has are not read by sshd.
                sshd_is_current = !plan.policy.was_enforcing
                    && (plan.policy.before.is_some() || !plan.policy.is_stored());
                false
            })
        })?;
        plan.remove_unused(sshd_is_current, warnings);
        accounts::finish(config_path, &plan.policy, warnings);
        if !sshd_is_current {
            warnings.push(
                "the principals files stay for that sshd; after the reload, run `krl-fetcher setup \
                 --undo` again to remove them"
                    .into(),
            );
        }
        plan.policy.tell_portal();
    }
    report.note(&plan);
    warn_of_end(&plan.policy, args, &mut report.warnings);
    report.warnings.extend(pam::leftovers());
    report.warnings.extend(drop_in::leftovers());
    Ok(())
}

/// An sshd that accepts its configuration, and so would survive a reload.
fn checked_sshd() -> Result<Sshd, SetupError> {
    Ok(Sshd::find_checked()?)
}

fn require_root() -> Result<(), SetupError> {
    if nix::unistd::geteuid().is_root() {
        return Ok(());
    }
    refuse("setup must run as root")
}

/// sshd and PAM quote differently, so only paths that need no quoting are written.
fn plain_path(path: &Path) -> Result<&str, SetupError> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._+@-".contains(c);
    match path.to_str() {
        Some(text) if text.chars().all(is_plain) => Ok(text),
        _ => refuse(format!(
            "the path {} cannot be written safely for sshd and PAM; enroll with one made of \
             letters, digits and /._+@-",
            quoted(&path.to_string_lossy())
        )),
    }
}

fn refuse<T>(reason: impl Into<String>) -> Result<T, SetupError> {
    Err(SetupError::Refused(reason.into()))
}
