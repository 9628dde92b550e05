//! `providers`: issuer, client id and expiration policy.

use std::{fmt, path::Path};

use sshca_formats::text::{printable, quoted};

use super::{PolicyError, system_file, table};

const MAX_BYTES: usize = 256 << 10;
const FORM: &str = "a row is ISSUER CLIENT-ID EXPIRATION";

/// An OpenID provider whose tokens count.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Provider {
    /// What `iss` must be, exactly.
    pub issuer: String,
    /// What `aud` must contain.
    pub client_id: String,
    /// How long a token lasts.
    pub expiration: Expiration,
}

/// How long a token lasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Expiration {
    /// This many seconds from `iat`, whatever `exp` says.
    MaxAge(u64),
    /// Until `exp`.
    Oidc,
    /// Until `exp`, or that of a verified refreshed token.
    OidcRefreshed,
    /// Until the provider withdraws its key.
    Never,
}

const EXPIRATIONS: [(&str, Expiration); 8] = [
    ("12h", Expiration::MaxAge(12 * 3600)),
    ("24h", Expiration::MaxAge(24 * 3600)),
    ("48h", Expiration::MaxAge(48 * 3600)),
    ("1week", Expiration::MaxAge(7 * 24 * 3600)),
    ("oidc", Expiration::Oidc),
    ("oidc-refreshed", Expiration::OidcRefreshed),
    ("oidc_refreshed", Expiration::OidcRefreshed),
    ("never", Expiration::Never),
];

impl Expiration {
    /// The policy with this name in `providers`.
    pub fn named(name: &str) -> Option<Self> {
        let found = EXPIRATIONS.iter().find(|(known, _)| *known == name);
        found.map(|(_, expiration)| *expiration)
    }
}

impl fmt::Display for Expiration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (EXPIRATIONS.iter().find(|(_, known)| known == self), self) {
            (Some((name, _)), _) => f.write_str(name),
            (None, Self::MaxAge(seconds)) => write!(f, "{seconds}s"),
            (None, other) => write!(f, "{other:?}"),
        }
    }
}

pub(super) fn load(dir: &Path, warnings: &mut Vec<String>) -> Result<Vec<Provider>, PolicyError> {
    let path = dir.join("providers");
    let missing = || PolicyError::unusable(&path, format!("it does not exist; create it ({FORM})"));
    let file = system_file::read(&path, MAX_BYTES)?.ok_or_else(missing)?;
    parse(&path, &file, warnings)
}

pub(super) fn parse(
    path: &Path,
    file: &[u8],
    warnings: &mut Vec<String>,
) -> Result<Vec<Provider>, PolicyError> {
    let unusable = |problem: String| PolicyError::unusable(path, problem);
    let mut providers: Vec<Provider> = Vec::new();
    for line in table::lines(file) {
        let number = line.number;
        let [issuer, client_id, expiration] = match line.words() {
            Ok(words) => words,
            Err(reason) => {
                let path = path.to_string_lossy();
                warnings.push(format!(
                    "{}: line {number} is skipped: {reason}",
                    printable(&path)
                ));
                continue;
            }
        };
        let expiration = Expiration::named(&expiration).ok_or_else(|| {
            unusable(format!(
                "line {number}: unknown expiration policy {}; use one of {}",
                quoted(&expiration),
                EXPIRATIONS.map(|(name, _)| name).join(", ")
            ))
        })?;
        if providers.iter().any(|earlier| earlier.issuer == issuer) {
            let issuer = quoted(&issuer);
            return Err(unusable(format!(
                "line {number}: the issuer {issuer} is repeated; keep one row"
            )));
        }
        providers.push(Provider {
            issuer,
            client_id,
            expiration,
        });
    }
    if providers.is_empty() {
        return Err(unusable(format!("it names no provider ({FORM})")));
    }
    Ok(providers)
}
