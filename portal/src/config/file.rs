//! Finding and reading the configuration, and saying where it is wrong.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
    time::Duration,
};

use sshca_formats::text::printable;
use sshca_system::files::{self, AsOwner};

use super::{Config, Problem};
use crate::server::tls;

/// What a backup takes.
const MAX_BYTES: usize = 1024 * 1024;
const DEFAULT_PORT: u16 = 8080;
const DEFAULT_REFRESH: Duration = Duration::from_secs(3600);

impl Config {
    /// Reads `named`, else the CA's `portal.toml` if there is one, and says which it read.
    pub(crate) fn load(
        dir: &Path,
        named: Option<&Path>,
        listen: Option<SocketAddr>,
    ) -> Result<(Self, Option<PathBuf>), String> {
        let path = named.map_or_else(|| dir.join("portal.toml"), Path::to_owned);
        let read = {
            let _owner = named.is_none().then(|| AsOwner::of(dir));
            files::read_trusted(&path, MAX_BYTES)
        };
        let (bytes, found) = match read {
            Err(error) if error.is_not_found() && named.is_none() && !path.is_symlink() => {
                (Vec::new(), false)
            }
            read => (read.map_err(|error| error.to_string())?, true),
        };
        let base = path.parent().unwrap_or(dir);
        let config = Self::parse(&bytes, base, listen)
            .map_err(|problem| describe(&problem, &path, &bytes))?;
        Ok((config, found.then_some(path)))
    }

    pub(crate) fn address(&self) -> SocketAddr {
        let configured = self.listen.as_ref().map(|address| *address.get_ref());
        let default = (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into();
        self.listen_flag.or(configured).unwrap_or(default)
    }

    /// Where people reach a portal that listens at `address`.
    pub(crate) fn base_url(&self, address: SocketAddr) -> String {
        match &self.url {
            Some(url) => url.get_ref().0.origin().ascii_serialization(),
            None => self.own_url(address),
        }
    }

    pub(crate) fn own_url(&self, address: SocketAddr) -> String {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{address}")
    }

    pub(crate) fn bundle_refresh(&self) -> Duration {
        self.bundle_refresh.map_or(DEFAULT_REFRESH, |age| age.0)
    }

    fn parse(bytes: &[u8], base: &Path, listen: Option<SocketAddr>) -> Result<Self, Problem> {
        let text = str::from_utf8(bytes)
            .map_err(|error| Problem::at(error.valid_up_to()..bytes.len(), "this is not UTF-8"))?;
        // The error's own text would quote the line, which may hold a secret.
        let mut config: Self = toml::from_str(text).map_err(|error| Problem {
            span: error.span(),
            message: error.message().to_owned(),
        })?;
        config.listen_flag = listen;
        config.check_tls(base)?;
        config.check_address()?;
        config.check(base)?;
        Ok(config)
    }

    fn check_tls(&mut self, base: &Path) -> Result<(), Problem> {
        let Some(section) = &mut self.tls else {
            return Ok(());
        };
        let (span, files) = (section.span(), section.get_mut());
        files.certificate = base.join(&files.certificate);
        files.key = base.join(&files.key);
        tls::acceptor(files).map_err(|cause| Problem::at(span, cause))?;
        match &self.url {
            Some(url) if url.get_ref().0.scheme() == "http" => Err(Problem::at(
                url.span(),
                "with [tls], the url must begin with https://",
            )),
            _ => Ok(()),
        }
    }

    fn check_address(&self) -> Result<(), Problem> {
        let (address, ip) = (self.address(), self.address().ip().to_canonical());
        let message = if !ip.is_loopback() && self.tls.is_none() && !self.allow_plain_http {
            format!(
                "{address} is not loopback, and plain HTTP would expose tokens there; add [tls], or set allow-plain-http = true behind a proxy that does TLS"
            )
        } else if ip.is_unspecified() && self.url.is_none() {
            format!("{address} does not say where people reach the portal; set url")
        } else {
            return Ok(());
        };
        let setting = self.listen.as_ref().filter(|_| self.listen_flag.is_none());
        let span = setting.map(toml::Spanned::span);
        Err(Problem { span, message })
    }
}

fn describe(problem: &Problem, path: &Path, bytes: &[u8]) -> String {
    let mut place = path.to_string_lossy().into_owned();
    if let Some(span) = &problem.span {
        let before = bytes.iter().take(span.start);
        let line = before.filter(|byte| **byte == b'\n').count() + 1;
        place.push_str(&format!(": line {line}"));
    }
    printable(&format!("{place}: {}", problem.message)).to_string()
}
