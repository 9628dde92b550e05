//! What `host request` leaves for `host renew`, so that the timer needs no arguments.

use std::{
    collections::BTreeSet,
    env,
    path::{self, Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use sshca_client::PortalClient;
use sshca_system::files;

use crate::{
    context::{self, Context},
    failure::{Failure, Outcome},
    input::about,
    session,
};

pub(super) const PATH: &str = "/etc/sshca/host-certificates.toml";
const DIRECTORY: &str = "/etc/sshca";
const VERSION: u32 = 1;
const MAX_BYTES: usize = 1 << 20;
/// Root parses the answer, which holds one certificate.
const MAX_ANSWER_BYTES: u64 = 1 << 20;

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Remembered {
    version: u32,
    portal: String,
    portal_ca_file: Option<PathBuf>,
    pub(super) keys: BTreeSet<PathBuf>,
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

impl Remembered {
    /// `earlier` with what the arguments change. A portal that `login` saved counts only on a
    /// host that has none yet.
    pub(super) fn choose(context: &Context, earlier: Option<&Self>) -> Outcome<Self> {
        let is_named = context.options.portal.is_some()
            || env::var_os("SSHCA_PORTAL").is_some_and(|url| !url.is_empty());
        let portal = match earlier {
            Some(earlier) if !is_named => earlier.portal.clone(),
            _ => context.portal_url()?.ok_or_else(|| {
                Failure::usage("give --portal URL; with a CA directory, use `sign --host`")
            })?,
        };
        let same_portal = earlier.filter(|earlier| earlier.portal == portal);
        let portal_ca_file = match (&context.options.portal_ca_file, same_portal) {
            (Some(file), _) => Some(path::absolute(file).map_err(|error| about(file, error))?),
            (None, Some(earlier)) => earlier.portal_ca_file.clone(),
            (None, None) => session::saved_ca_file(&portal)?,
        };
        Ok(Self {
            version: VERSION,
            portal,
            portal_ca_file,
            keys: earlier.map(|e| e.keys.clone()).unwrap_or_default(),
        })
    }

    pub(super) fn connect(&self) -> Outcome<PortalClient> {
        let http = context::http_trusting(self.portal_ca_file.as_deref())?;
        Ok(PortalClient::new(http, &self.portal)?.with_max_answer_bytes(MAX_ANSWER_BYTES))
    }

    pub(super) fn read() -> Outcome<Option<Self>> {
        let path = Path::new(PATH);
        let bytes = match files::read_trusted(path, MAX_BYTES) {
            Err(error) if error.is_not_found() => return Ok(None),
            read => read?,
        };
        let text = str::from_utf8(&bytes).map_err(|error| about(path, error))?;
        let damaged = |error: toml::de::Error| about(path, error.message());
        let Versioned { version } = toml::from_str(text).map_err(damaged)?;
        if version != VERSION {
            return Err(about(
                path,
                format_args!(
                    "it has version {version}, and this reads {VERSION}; upgrade sshca-cli"
                ),
            ));
        }
        toml::from_str(text).map_err(damaged)
    }

    /// Fails now if [`Remembered::write`] or a later [`Remembered::read`] would.
    pub(super) fn prepare() -> Outcome {
        files::create_dir(Path::new(DIRECTORY), 0o755)?;
        files::check_trusted_dir(Path::new(DIRECTORY))?;
        Ok(files::check_replaceable(Path::new(PATH))?)
    }

    pub(super) fn write(&self) -> Outcome {
        let text = toml::to_string_pretty(self)?;
        let text = format!("# Written by `sshca-cli host request` for `host renew`.\n{text}");
        Ok(files::write_atomic(
            Path::new(PATH),
            text.as_bytes(),
            0o644,
        )?)
    }
}
