//! The part of `enroll` that is particular to LemonLDAP::NG's unsigned list.

use sshca_host::{HostConfig, Installer, LlngTrust};

use super::{download, observe, recall, warn_of};
use crate::administration::enroll::Prepared;
use crate::args::EnrollArgs;
use crate::enforcement::record::Record;
use crate::error::Error;
use crate::network::portal;

/// The pin is checked before any secret is sent, and the lock is taken only after the approval.
pub(crate) fn enroll(
    config: &HostConfig,
    previous: Option<&HostConfig>,
    args: &EnrollArgs,
) -> Result<Prepared, Error> {
    // The usual remedy has been given, and --llng is only left from the earlier enrolment.
    let may_be_leaving = args.force && args.pin.is_some() && !args.portal.llng;
    let first = download(config).map_err(|error| match error {
        Error::WrongCaKey { served, pin } if may_be_leaving => Error::StillLlng { served, pin },
        error => error,
    })?;
    let mut files = portal::register(config, previous, &args.portal)?;
    // The approval may have taken minutes, but is not to be lost to a failed second look.
    let second = config.portal.as_ref().and_then(|_| download(config).ok());
    let offer = second.as_ref().unwrap_or(&first);

    let installer = Installer::lock(config)?;
    // The previous configuration may have kept its state elsewhere.
    let earlier = previous.filter(|old| old.pin == config.pin);
    let mut trust = recall(earlier.unwrap_or(config), &offer.issuer)?;
    if let Ok(present) = LlngTrust::installed(config) {
        trust.keep(&present.krl());
    }
    let mut warnings = observe(&mut trust, &first.list, false);
    warnings.extend(observe(&mut trust, &offer.list, false));
    warn_of(&warnings);

    files.extend(trust.files(config)?);
    let mut record = Record::default();
    record.note_success();
    files.push(record.to_file(config)?);
    Ok(Prepared {
        installer,
        bundle: None,
        files,
        version: trust.version(),
        generated_at: trust.fetched_at(),
    })
}
