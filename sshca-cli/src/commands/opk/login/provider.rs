//! Which provider to sign in with, and what it needs. No message repeats a client secret.

use std::{
    env,
    path::{self, PathBuf},
};

use serde::{Deserialize, Serialize};
use sshca_client::{
    Secret,
    oidc::{Metadata, Provider},
};
use sshca_formats::text::quoted;
use sshca_openpubkey::expand_issuer;

use crate::{
    args::opk::OpkLoginArgs,
    failure::{Failure, Outcome},
    secrets,
};

const GOOGLE: &str = "https://accounts.google.com";
const MICROSOFT: &str = "https://login.microsoftonline.com/";
const SECRET_FLAG: &str = "--client-secret-file";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Choice {
    pub(super) issuer: String,
    pub(super) client_id: String,
    pub(super) ca_file: Option<PathBuf>,
    secret: Option<Secret>,
    secret_file: Option<PathBuf>,
    scopes: Vec<String>,
}

impl Choice {
    pub(super) fn make(args: &OpkLoginArgs, remembered: Option<Self>) -> Outcome<Self> {
        let listed = variable("OPKSSH_PROVIDERS").unwrap_or_default();
        let alias = args.alias.clone().or_else(|| variable("OPKSSH_DEFAULT"));
        // That is opkssh's word for having no default.
        let alias = alias.filter(|alias| !alias.eq_ignore_ascii_case("webchooser"));
        let mut choice = match (&args.provider, alias, remembered) {
            (Some(text), ..) => Self::parse(text)?,
            (None, None, Some(remembered)) => remembered,
            (None, alias, _) => Self::from_list(&listed, alias.as_deref())?,
        };
        if let Some(file) = &args.provider_ca_file {
            choice.ca_file = Some(path::absolute(file)?);
        }
        match &args.client_secret_file {
            Some(file) if file.is_file() => choice.secret_file = Some(path::absolute(file)?),
            // A pipe cannot be read again.
            Some(pipe) => {
                choice.secret = Some(Secret::new(&**secrets::from_file(pipe, SECRET_FLAG)?));
                choice.secret_file = None;
            }
            None => {}
        }
        Ok(choice)
    }

    pub(super) fn secret(&self) -> Outcome<Option<Secret>> {
        match &self.secret_file {
            Some(file) => Ok(Some(Secret::new(&**secrets::from_file(file, SECRET_FLAG)?))),
            None if self.secret.is_none() && self.issuer == GOOGLE => Err(Failure::usage(
                "Google demands the client's secret, even of a desktop app; give --client-secret-file",
            )),
            None => Ok(self.secret.clone()),
        }
    }

    /// Offline access is asked for only if it will be used.
    pub(super) fn scope(&self, metadata: &Metadata, will_refresh: bool) -> String {
        let mut scopes: Vec<_> = self.scopes.iter().map(String::as_str).collect();
        if scopes.is_empty() {
            scopes = vec!["openid", "email"];
            scopes.extend(self.issuer.starts_with(MICROSOFT).then_some("profile"));
        }
        let mut offered = metadata.scopes_supported.iter().flatten();
        let offline = will_refresh && offered.any(|name| name == "offline_access");
        for needed in offline
            .then_some("offline_access")
            .into_iter()
            .chain(["openid"])
        {
            if !scopes.contains(&needed) {
                scopes.push(needed);
            }
        }
        scopes.join(" ")
    }

    /// Google has no scope for offline access, and gives a refresh token only upon consent.
    pub(super) fn parameters(&self, will_refresh: bool) -> Vec<(&'static str, &'static str)> {
        if will_refresh && self.issuer == GOOGLE {
            vec![("access_type", "offline"), ("prompt", "consent")]
        } else if self.issuer == GOOGLE || self.issuer.starts_with(MICROSOFT) {
            vec![("prompt", "select_account")]
        } else {
            Vec::new()
        }
    }

    fn parse(text: &str) -> Outcome<Self> {
        let fields: Vec<_> = text.split(',').collect();
        let field = |place: usize| fields.get(place).copied().filter(|text| !text.is_empty());
        let (Some(issuer), Some(client_id), ..=4) = (field(0), field(1), fields.len()) else {
            return Err(Failure::usage(
                "a provider is ISSUER,CLIENT_ID[,SECRET[,SCOPES]], with the client id that your administrator registered and spaces between the scopes",
            ));
        };
        let scopes = field(3).unwrap_or_default().split_whitespace();
        Ok(Self {
            issuer: issuer_url(issuer.trim())?,
            client_id: client_id.trim().to_owned(),
            ca_file: None,
            secret: field(2).map(Secret::new),
            secret_file: None,
            scopes: scopes.map(str::to_owned).collect(),
        })
    }

    /// With no alias, the list must have just one entry.
    fn from_list(list: &str, alias: Option<&str>) -> Outcome<Self> {
        let entries = list.split(';').filter_map(|entry| entry.split_once(','));
        let mut found = entries.filter(|(name, _)| alias.is_none_or(|alias| alias == name.trim()));
        let problem = match (found.next(), found.next(), alias.map(quoted)) {
            (Some((_, entry)), None, _) => {
                return Self::parse(entry).map_err(|failure| {
                    Failure::usage(format_args!("OPKSSH_PROVIDERS: {}", failure.message()))
                });
            }
            (None, _, None) => "no provider is known; give --provider ISSUER,CLIENT_ID".to_owned(),
            (None, ..) if alias.is_some_and(|alias| alias.contains(',')) => {
                "that is no alias; put --provider before it".to_owned()
            }
            (None, _, Some(alias)) => format!(
                "OPKSSH_PROVIDERS has no provider {alias}; add it, or give --provider ISSUER,CLIENT_ID"
            ),
            (_, _, None) => {
                "OPKSSH_PROVIDERS has several providers; name one, or set OPKSSH_DEFAULT".to_owned()
            }
            (_, _, Some(alias)) => format!("OPKSSH_PROVIDERS has {alias} twice; remove one"),
        };
        Err(Failure::usage(problem))
    }
}

fn issuer_url(name: &str) -> Outcome<String> {
    let url = match name.split_once(':') {
        Some(("azure" | "microsoft", tenant)) => format!("{MICROSOFT}{tenant}/v2.0"),
        _ => expand_issuer(name).to_owned(),
    };
    let tenant = url
        .strip_prefix(MICROSOFT)
        .and_then(|rest| rest.split('/').next());
    let is_id =
        |text: &str| text.len() == 36 && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit());
    if tenant.is_some_and(|tenant| !is_id(tenant)) {
        return Err(Failure::usage(
            "Microsoft issues tokens in the name of one tenant; give azure:TENANT_ID with the directory's id, or azure for personal accounts",
        ));
    }
    Provider::check_issuer(&url).map_err(Failure::usage)?;
    Ok(url)
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shorthands_bring_their_providers_needs() {
        let google = Choice::parse("google,id").unwrap();
        assert!(
            google
                .parameters(true)
                .contains(&("access_type", "offline"))
        );
        assert_eq!(google.parameters(false), [("prompt", "select_account")]);
        assert!(google.secret().unwrap_err().message().contains("secret"));
        assert!(Choice::parse("google,id,s").unwrap().secret().is_ok());
        assert_eq!(issuer_url("gitlab").unwrap(), "https://gitlab.com");

        let tenant = "01234567-89ab-cdef-0123-456789abcdef";
        let url = issuer_url(&format!("azure:{tenant}")).unwrap();
        assert_eq!(url, format!("{MICROSOFT}{tenant}/v2.0"));
        assert!(issuer_url("azure").unwrap().starts_with(MICROSOFT));
        let shared = issuer_url("azure:common").unwrap_err();
        assert!(shared.message().contains("one tenant"));
    }

    #[test]
    fn the_list_gives_one_provider_or_says_why_not() {
        let list = "a,gitlab,one;b,https://b.example,two,hush,openid groups;a,gitlab,three;";
        let b = Choice::from_list(list, Some("b")).unwrap();
        assert_eq!(b.scopes, ["openid", "groups"]);
        assert_eq!(b.secret().unwrap().unwrap().expose(), "hush");
        for (list, alias, reason) in [
            (list, None, "several"),
            (list, Some("a"), "twice"),
            (list, Some("c"), "has no provider"),
            (list, Some("gitlab,id,hush"), "no alias"),
            ("", None, "no provider is known"),
            ("a,gitlab,,hush", None, "ISSUER,CLIENT_ID"),
            ("a,gitlab,id,hush,openid,email", None, "spaces between"),
        ] {
            let failure = Choice::from_list(list, alias).err().unwrap();
            assert!(failure.message().contains(reason), "{failure:?}");
            assert!(!failure.message().contains("hush"));
        }
    }
}
