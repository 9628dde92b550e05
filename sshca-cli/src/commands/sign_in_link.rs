use std::net::SocketAddr;

use serde::{Deserialize, de::IgnoredAny};
use sshca_formats::text::quoted;
use sshca_system::files;

use super::api_token::{identity, print_secret};
use crate::{
    args::SignInLinkArgs,
    context::Context,
    failure::{Failure, Outcome},
    input,
};

/// Where a portal with no configuration listens.
const DEFAULT_LISTEN: &str = "127.0.0.1:8080";
const MAX_CONFIG_BYTES: usize = 1 << 20;

/// As much of `portal.toml` as says where the portal is.
#[derive(Default, Deserialize)]
struct PortalConfig {
    url: Option<String>,
    listen: Option<SocketAddr>,
    tls: Option<IgnoredAny>,
}

pub(super) fn run(context: &Context, args: &SignInLinkArgs) -> Outcome {
    let ca = context.open()?;
    let url = args.url.clone().map_or_else(|| configured(context), Ok)?;
    let url = url.trim_end_matches('/');
    if !is_origin(url) {
        return Err(Failure::usage(format_args!(
            "{} is not a portal's address; give --url, such as https://ssh.example.com",
            quoted(url)
        )));
    }
    let who = identity(context, &args.who);
    let made = ca.create_sign_in_link(&context.actor, &who, args.validity)?;
    let link = format!("{url}/login/link#{}", *made.secret);
    print_secret(context, &made, "link", &link)
}

fn configured(context: &Context) -> Outcome<String> {
    let path = context.dir()?.join("portal.toml");
    let config: PortalConfig = match files::read(&path, MAX_CONFIG_BYTES) {
        // The full error quotes the file, which may hold a client secret.
        Ok(text) => {
            toml::from_slice(&text).map_err(|error| input::about(&path, error.message()))?
        }
        Err(error) if error.is_not_found() => PortalConfig::default(),
        Err(error) => return Err(error.into()),
    };
    let scheme = if config.tls.is_some() {
        "https"
    } else {
        "http"
    };
    match (config.url, config.listen) {
        (Some(url), _) => Ok(url),
        (None, None) => Ok(format!("{scheme}://{DEFAULT_LISTEN}")),
        (None, Some(listen)) if !listen.ip().is_unspecified() && listen.port() != 0 => {
            Ok(format!("{scheme}://{listen}"))
        }
        (None, Some(_)) => Err(input::about(
            &path,
            "it has no `url`; set one, or give --url",
        )),
    }
}

fn is_origin(url: &str) -> bool {
    let host = url.strip_prefix("https://").or(url.strip_prefix("http://"));
    let is_plain = |c: char| c.is_alphanumeric() || "-._:[]".contains(c);
    host.is_some_and(|host| !host.is_empty() && host.chars().all(is_plain))
}
