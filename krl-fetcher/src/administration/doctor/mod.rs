//! Why logins would fail, or be weaker than intended. Nothing here changes a file.

mod account;
mod accounts;
mod central;
mod certificate;
mod disks;
mod files;
mod history;
mod managed_accounts;
mod opk;
mod opk_policy;
mod own_logins;
mod pam;
mod pam_flow;
mod pattern;
mod policy;
mod policy_bypass;
mod policy_verdict;
mod principals;
mod report;
mod schedule;
mod settings;
mod source;
mod sshd;
mod trust;
mod way_in;

use std::path::Path;

use sshca_formats::keyfile;

use self::certificate::Question;
pub(crate) use self::own_logins::{OwnLogins, has_usable_account};
use self::pam::Pam;
pub(crate) use self::policy::{given_accounts, opens_on_request};
use self::report::Report;
pub(crate) use self::settings::Reopened;
pub(crate) use self::way_in::WayIn;
use crate::args::DoctorArgs;
use crate::error::Error;

pub(crate) fn doctor(config_path: &Path, args: &DoctorArgs) -> Result<Report, Error> {
    let question = question(args)?;
    let mut report = Report::default();
    let findings = &mut report.host;

    let is_root = nix::unistd::geteuid().is_root();
    let pam = Pam::read(findings);
    let has_no_ca = !config_path.exists() && !pam.is_in_use() && opk::is_configured();
    let config = if has_no_ca {
        findings.ok(
            "config",
            "not enrolled, which OpenPubkey logins do not need",
        );
        None
    } else {
        trust::check(findings, config_path, pam.is_in_use())
    };
    if let Some(config) = &config {
        disks::check(findings, config);
        source::check(findings, config);
        schedule::check(findings);
        central::check_portal(findings, config);
        policy::check(findings, config, &pam, is_root);
        if is_root {
            central::check(findings, config);
            managed_accounts::check(findings, config);
            history::check(findings, config, pam.judges_sessions());
        }
    }
    if !has_no_ca {
        pam.check(findings, config_path);
    }
    if !is_root {
        findings.warn(
            "not-root",
            "only root can read sshd's settings and the accounts' keys",
            "they were not checked",
            "run this as root",
        );
    } else if let Some(general) = sshd::check(findings, config.as_ref(), &pam) {
        opk::check(findings, &general, config.as_ref());
        accounts::check(findings, &general, config.as_ref(), &pam);
    }
    report.certificate =
        question.map(|question| certificate::judge(&question, config.as_ref(), &pam));
    Ok(report)
}

fn question(args: &DoctorArgs) -> Result<Option<Question>, Error> {
    let (Some(path), Some(account)) = (&args.certificate, &args.account) else {
        return Ok(None);
    };
    let bytes = sshca_system::files::read(path, keyfile::MAX_BYTES)?;
    let certificate = keyfile::read_certificate(&bytes)
        .map_err(|error| Error::Usage(format!("{}: {error}", path.display())))?;
    Ok(Some(Question {
        certificate,
        account: account.clone(),
        from: args.from,
    }))
}
