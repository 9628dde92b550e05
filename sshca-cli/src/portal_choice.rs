//! Whether a command goes to a portal or to a CA directory.

use std::env;

use crate::{
    args::GlobalArgs,
    failure::{Failure, Outcome},
    session,
};

/// A portal's address, and who named it.
pub(crate) enum PortalChoice {
    Flag(String),
    Variable(String),
    Saved(String),
}

impl PortalChoice {
    /// A flag beats a variable, and a variable beats what `login` saved.
    pub(crate) fn of(options: &GlobalArgs) -> Outcome<Option<Self>> {
        let variable = env::var_os("SSHCA_PORTAL").filter(|url| !url.is_empty());
        match (&options.portal, variable) {
            (Some(_), _) if options.dir_is_flag => Err(Failure::usage(
                "--portal and --dir each name a CA; give one of them",
            )),
            (Some(url), _) => Ok(Some(Self::Flag(url.clone()))),
            _ if options.dir_is_flag => Ok(None),
            (_, Some(url)) => Ok(Some(Self::Variable(url.to_string_lossy().into_owned()))),
            _ if options.dir.is_some() || options.database.is_some() => Ok(None),
            _ => Ok(session::saved_portal()?.map(Self::Saved)),
        }
    }

    /// The address, checked and spelled one way.
    pub(crate) fn url(&self) -> Outcome<String> {
        let (source, url) = match self {
            Self::Flag(url) => ("--portal", url),
            Self::Variable(url) => ("SSHCA_PORTAL", url),
            Self::Saved(url) => ("the saved portal", url),
        };
        sshca_client::PortalClient::address(url)
            .map_err(|error| Failure::usage(format_args!("{source}: {error}")))
    }
}
