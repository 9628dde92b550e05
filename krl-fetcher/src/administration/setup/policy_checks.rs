//! Whether a host can take the access policy without locking people out or leaving a door open.

use std::collections::BTreeSet;

use nix::unistd::User;
use sshca_formats::text::quoted;
use sshca_host::{HostConfig, PolicyConfig, PolicyMode, SourceKind, VerifiedBundle};
use sshca_policy::HostPart;

use super::earlier_principals::{EarlierPrincipals, Served};
use super::{SetupError, Wanted, accounts, plain_path, refuse};
use crate::administration::doctor::{
    OwnLogins, given_accounts, has_usable_account, opens_on_request,
};
use crate::administration::sshd_config::Directive;
use crate::administration::{listed, programs};
use crate::args::{SetupArgs, SetupPolicy};
use crate::enforcement::policy::{self, Obtained};

/// What `--policy` and its flags ask for, checked.
pub(super) struct WantedPolicy {
    pub(super) config: PolicyConfig,
    /// sshd's `AuthorizedPrincipalsFile`; unset when observing.
    pub(super) principals: Option<String>,
    pub(super) served: Vec<Served>,
}

pub(super) fn wanted(
    mode: SetupPolicy,
    args: &SetupArgs,
    config: &HostConfig,
    wanted: &Wanted,
    others: &[Directive],
    warnings: &mut Vec<String>,
) -> Result<WantedPolicy, SetupError> {
    if config.source_kind == SourceKind::Llng {
        return refuse(
            "this host is enrolled with --llng, and that protocol carries no access policy; to \
             follow an sshca CA's signed bundles, enroll with its pin and --unset llng",
        );
    }
    check_releases(wanted, warnings)?;
    if config.portal.as_ref().is_some_and(|it| it.authorize) {
        warnings.push(
            "this host is enrolled with --authorize, so logins still fail while the portal is \
             down; an enforced policy needs no portal, so run `krl-fetcher enroll --no-authorize` \
             once it is enforced"
                .into(),
        );
    }
    let principals = format!("{}/%u", plain_path(&config.principals_dir())?);
    let earlier = EarlierPrincipals::among(others, &wanted.break_glass, &principals);
    let enforces = mode == SetupPolicy::Enforce;
    let served = match enforces {
        true => earlier.keep(args.keep_principals)?,
        false => Vec::new(),
    };
    let mut policy = PolicyConfig::new(match mode {
        SetupPolicy::Observe => PolicyMode::Observe,
        SetupPolicy::Enforce => PolicyMode::Enforce,
    });
    policy.sudo_exempt = exempt_accounts(&args.sudo_exempt)?;
    policy.accounts = args.accounts.then(|| accounts::settings(wanted));
    if let Some(lines) = earlier.describe() {
        policy.keeps_principals = args.keep_principals;
        warnings.push(match enforces {
            true => format!(
                "{lines}, which goes on admitting certificates that no rule allows; the policy's \
                 denials still apply to them"
            ),
            false => {
                format!("{lines}; before the policy is enforced, it must be kept or converted")
            }
        });
    }
    Ok(WantedPolicy {
        config: policy,
        principals: enforces.then_some(principals),
        served,
    })
}

/// The policy to store. Only an observing host can do without one.
pub(super) fn obtain(
    config: &HostConfig,
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<Option<Obtained>, SetupError> {
    let mut obtained = match policy::obtain(config) {
        Ok(obtained) => obtained,
        Err(error) if wanted.enforces() => {
            return refuse(format!("this host has no policy to enforce: {error}"));
        }
        Err(error) => {
            warnings.push(format!("this host has no policy to observe yet: {error}"));
            return Ok(None);
        }
    };
    let new_accounts = match wanted.makes_accounts() {
        true => accounts::preview(config, &mut obtained.part, wanted, warnings)?,
        false => BTreeSet::new(),
    };
    match check_reach(&obtained.part, &new_accounts, wanted, warnings) {
        Err(error) if wanted.makes_accounts() => {
            return refuse(format!(
                "{error}; with --accounts, $uid opens an existing account only after `krl-fetcher accounts adopt`, on a host that observes the policy"
            ));
        }
        Err(error) if !wanted.enforces() => warnings.push(error.to_string()),
        checked => checked?,
    }
    Ok(Some(obtained))
}

/// The owner principals are public, so whoever holds a trusted key can sign one for anybody.
pub(super) fn check_other_cas(
    obtained: &Obtained,
    config: &HostConfig,
    open: &[OwnLogins],
    are_accepted: bool,
    warnings: &mut Vec<String>,
) -> Result<(), SetupError> {
    let imported = obtained.document.imported_issuers.iter();
    let mut others = Vec::from_iter(imported.map(|key| format!("the imported issuer {key}")));
    let has_imported = !others.is_empty();
    let bundle = VerifiedBundle::installed(config).ok();
    let ours = bundle.as_ref().map_or(&[][..], |it| &it.contents().issuers);
    for (file, key) in open.iter().flat_map(|it| &it.authorities) {
        if !ours.contains(key) {
            let (key, file) = (key.fingerprint(), file.display());
            others.push(format!("the cert-authority {key} in {file}"));
        }
    }
    if others.is_empty() {
        return Ok(());
    }
    let what = format!(
        "whoever has the key of one of these CAs can get round the policy: {}",
        others.join(", ")
    );
    if are_accepted {
        warnings.push(what);
        return Ok(());
    }
    let way_on = match has_imported {
        true => "Replace an imported issuer with a new one, and remove any cert-authority line",
        false => "Remove those lines or add --close-other-logins",
    };
    refuse(format!(
        "{what}. {way_on}; or, if you trust everyone who may have a copy, add --accept-other-cas"
    ))
}

fn check_releases(wanted: &Wanted, warnings: &mut Vec<String>) -> Result<(), SetupError> {
    let mut old = programs::without_policy_support();
    let verifier = wanted.opk.as_ref().map(|it| it.program());
    let verifier = verifier.filter(|program| programs::lacks_policy_support(program));
    old.extend(verifier.map(|program| program.display().to_string()));
    if !old.is_empty() {
        return refuse(format!(
            "these are from a release that cannot read a host.toml with a policy: {}; upgrade \
             sshca on this host, and restart `krl-fetcher run`",
            old.join(", ")
        ));
    }
    warnings.extend(programs::clients_without_policy_support().map(|client| {
        format!(
            "{} cannot read a host.toml with a policy, so its `host renew` fails; upgrade it",
            client.display()
        )
    }));
    Ok(())
}

/// Certificates do not open break-glass accounts, so those do not count.
fn check_reach(
    part: &HostPart,
    new_accounts: &BTreeSet<String>,
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<(), SetupError> {
    let given = given_accounts(part);
    let is_usable = |it: &str| has_usable_account(it) && !wanted.break_glass.includes(it);
    let is_reached = given
        .iter()
        .any(|it| new_accounts.contains(it) || is_usable(it));
    if !is_reached && opens_on_request(part, is_usable) {
        warnings.push(
            "people reach this host only on request, and nobody can make one while the CA is down"
                .into(),
        );
    } else if !is_reached {
        let why = match given.is_empty() {
            true => format!(
                "no rule gives anybody an account on a host with the labels {}",
                part.labels
            ),
            false => format!(
                "each account that it gives here is missing, unusable or break-glass ({})",
                listed(&given)
            ),
        };
        return refuse(format!(
            "version {} of the policy lets nobody reach this host: {why}; see `sshca-cli policy who`",
            part.version
        ));
    }
    let named = part.rules.named_accounts();
    let missing = Vec::from_iter(named.into_iter().filter(|name| !exists(name)));
    if !missing.is_empty() {
        warnings.push(format!(
            "the policy names accounts that do not exist here: {}",
            listed(missing)
        ));
    }
    Ok(())
}

fn exempt_accounts(names: &[String]) -> Result<Vec<String>, SetupError> {
    match names.iter().find(|name| !exists(name)) {
        None => Ok(Vec::from_iter(BTreeSet::from_iter(names.iter().cloned()))),
        Some(name) => refuse(format!(
            "--sudo-exempt names {}, which is no account on this host; check the spelling",
            quoted(name)
        )),
    }
}

fn exists(account: &str) -> bool {
    User::from_name(account).is_ok_and(|user| user.is_some_and(|user| user.name == account))
}
