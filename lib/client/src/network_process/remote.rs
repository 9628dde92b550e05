//! Root's side of a request. Whatever the network process sends is treated as hostile.

use std::env;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nix::libc::SIGSYS;
use ureq::http::{HeaderMap, HeaderName, HeaderValue};

use super::frames::{self, Until};
use super::launcher::Process;
use super::messages::{Action, Answer, Call, Confinement, Ready, Start};
use super::{SEPARATION, Separation};
use crate::{
    BundleDownload, Download, HttpError, Limits, ProxyChoice, Request, Response, Settings,
    Validator,
};

/// How long after a request's own time limit its process counts as hung.
const GRACE: Duration = Duration::from_secs(2);
/// Keeps the deadline within what an `Instant` can hold.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 86_400);
/// What the loader, the resolver and TLS read from the environment.
const VARIABLES: [&str; 7] = [
    "PATH",
    "LD_LIBRARY_PATH",
    "HOSTALIASES",
    "LOCALDOMAIN",
    "RES_OPTIONS",
    "SSL_CERT_DIR",
    "SSL_CERT_FILE",
];
const PROXY_VARIABLES: [&str; 4] = ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"];

/// Makes a client's requests through network processes.
pub(crate) struct Remote {
    separation: &'static Separation,
    settings: Settings,
    roots: Vec<u8>,
    /// A persistent client's process, between two requests.
    kept: Mutex<Option<Process>>,
}

impl Remote {
    /// `None` if this program makes its requests itself.
    pub(crate) fn if_separated(settings: Settings, roots: Option<&[u8]>) -> Option<Self> {
        Some(Self {
            separation: SEPARATION.get()?,
            settings,
            roots: roots.unwrap_or_default().to_vec(),
            kept: Mutex::default(),
        })
    }

    pub(crate) fn get(
        &self,
        bearer: Option<&str>,
        url: &str,
        known: Option<&Validator>,
        base: Option<&[u8]>,
        limits: Limits,
    ) -> Result<BundleDownload, HttpError> {
        let action = Action::Get {
            known: known.cloned(),
            has_base: base.is_some(),
            bearer: bearer.map(str::to_owned),
        };
        let answer = self.call(url, action, base.unwrap_or_default(), limits)?;
        download_in(answer, known.is_some())
    }

    pub(crate) fn send(&self, request: &Request, limits: Limits) -> Result<Response, HttpError> {
        let action = Action::Send {
            method: request.method.to_string(),
            headers: request.headers.clone(),
            has_body: request.body.is_some(),
        };
        let body = request.body.as_deref().unwrap_or_default();
        response_in(self.call(&request.url, action, body, limits)?)
    }

    pub(crate) fn server_time(&self, url: &str, timeout: Duration) -> Option<u64> {
        let max_bytes = 0;
        match self.call(url, Action::ServerTime, &[], Limits { timeout, max_bytes }) {
            Ok((Answer::ServerTime(time), _)) => time,
            _ => None,
        }
    }

    fn call(
        &self,
        url: &str,
        action: Action,
        body: &[u8],
        Limits { timeout, max_bytes }: Limits,
    ) -> Result<(Answer, Vec<u8>), HttpError> {
        let due = Instant::now() + timeout.min(LONGEST_TIMEOUT);
        let deadline = due + GRACE;
        let kept = self.kept().take();
        let mut process = kept.map_or_else(|| self.start(deadline, timeout), Ok)?;
        let call = Call {
            url: url.to_owned(),
            timeout: due.saturating_duration_since(Instant::now()),
            max_bytes,
            action,
        };
        let body = body.to_vec();
        let (answer, body): (Answer, _) = process
            .converse(deadline, move |socket| {
                frames::write(Until(socket, deadline), &call, &body)?;
                drop(body);
                frames::read(Until(socket, deadline), max_bytes)
            })
            .map_err(|error| self.give_up(&mut process, &error, timeout))?;
        let answer = answer.into_result();
        let answer = answer.map_err(|error| error.with_time_limit(timeout))?;
        if self.settings.keeps_connection {
            *self.kept() = Some(process);
        }
        Ok((answer, body))
    }

    fn start(&self, deadline: Instant, timeout: Duration) -> Result<Process, HttpError> {
        let known = || {
            let confinement = self.separation.confinement.lock();
            confinement.unwrap_or_else(PoisonError::into_inner)
        };
        let mut confinement = *known();
        let (process, Ready { still_root }) = loop {
            let mut process = self.launch(deadline)?;
            let error = match self.greet(&process, confinement, deadline) {
                Ok(ready) => break (process, ready),
                Err(error) => error,
            };
            // It has not seen the network yet, and it blocks a SIGSYS that others send.
            let was_forbidden = process.end().and_then(|status| status.signal()) == Some(SIGSYS);
            confinement = (confinement.lesser().filter(|_| was_forbidden))
                .ok_or_else(|| self.give_up(&mut process, &error, timeout))?;
            *known() = confinement;
        };
        // Refusing to go on would keep revocations from a host whose only fault is an old unit.
        let stayed_root = &self.separation.stayed_root;
        let is_known = stayed_root.swap(still_root.is_some(), Ordering::Relaxed);
        if let Some(reason) = still_root.filter(|_| !is_known) {
            (self.separation.warn)(&format!(
                "the network process runs as root, because it may not change its user ({reason}); \
                 use the systemd units of this release, or allow CAP_SETUID, CAP_SETGID and \
                 CAP_KILL, and the system calls of @setuid"
            ));
        }
        Ok(process)
    }

    fn launch(&self, deadline: Instant) -> Result<Process, HttpError> {
        let launched = self.separation.launcher.launch(self.variables(), deadline);
        launched.map_err(|error| {
            HttpError::Connection(format!("cannot start the network process: {error}"))
        })
    }

    fn greet(
        &self,
        process: &Process,
        confinement: Confinement,
        deadline: Instant,
    ) -> io::Result<Ready> {
        let start = Start {
            settings: self.settings.clone(),
            confinement,
        };
        let roots = self.roots.clone();
        process.converse(deadline, move |socket| {
            frames::write(Until(socket, deadline), &start, &roots)?;
            Ok(frames::read(Until(socket, deadline), 0)?.0)
        })
    }

    /// Ends a process that failed, and gives the request's error.
    fn give_up(&self, process: &mut Process, error: &io::Error, timeout: Duration) -> HttpError {
        let ending = process.end();
        HttpError::Connection(match (error.kind(), ending) {
            (ErrorKind::TimedOut, _) => {
                let id = process.id;
                (self.separation.warn)(&format!("the network process {id} hung, and was killed"));
                return HttpError::TimedOut(timeout);
            }
            (ErrorKind::InvalidData, _) | (_, None) => {
                format!("the network process failed: {error}")
            }
            (_, Some(status)) => format!("the network process ended early ({status})"),
        })
    }

    fn variables(&self) -> Vec<(String, OsString)> {
        let mut names = Vec::from(VARIABLES.map(str::to_owned));
        if matches!(self.settings.proxy, ProxyChoice::Environment) {
            names.extend(PROXY_VARIABLES.map(str::to_owned));
            names.extend(PROXY_VARIABLES.map(str::to_lowercase));
        }
        let with_value = |name| env::var_os(&name).map(|value| (name, value));
        names.into_iter().filter_map(with_value).collect()
    }

    fn kept(&self) -> MutexGuard<'_, Option<Process>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A sandbox may kill whoever adds a system call filter, so a network process tries it first.
pub(super) fn survives_adding_a_filter() -> bool {
    let settings = Settings {
        proxy: ProxyChoice::Given(None),
        keeps_connection: false,
    };
    let deadline = Instant::now() + GRACE;
    Remote::if_separated(settings, None).is_some_and(|remote| {
        let greet = |process| {
            remote
                .greet(&process, Confinement::UserAndFilter, deadline)
                .is_ok()
        };
        remote.launch(deadline).is_ok_and(greet)
    })
}

pub(super) fn download_in(
    answer: (Answer, Vec<u8>),
    was_conditional: bool,
) -> Result<BundleDownload, HttpError> {
    match answer {
        (Answer::NotModified(freshness), _) if was_conditional => Ok(BundleDownload {
            download: Download::NotModified,
            freshness,
            was_packed: false,
        }),
        (
            Answer::Downloaded {
                validator,
                freshness,
                was_packed,
            },
            bytes,
        ) => Ok(BundleDownload {
            download: Download::Body {
                bytes,
                validator: validator.filter(Validator::is_well_formed),
            },
            freshness,
            was_packed,
        }),
        _ => Err(unfitting_answer()),
    }
}

pub(super) fn response_in(answer: (Answer, Vec<u8>)) -> Result<Response, HttpError> {
    match answer {
        (Answer::Response { status, headers }, body) => Ok(Response {
            status,
            headers: header_map(headers).ok_or_else(unfitting_answer)?,
            body,
        }),
        _ => Err(unfitting_answer()),
    }
}

fn header_map(headers: Vec<(String, Vec<u8>)>) -> Option<HeaderMap> {
    let mut map = HeaderMap::new();
    for (name, value) in headers {
        let name = HeaderName::try_from(name).ok()?;
        map.try_append(name, HeaderValue::try_from(value).ok()?)
            .ok()?;
    }
    Some(map)
}

fn unfitting_answer() -> HttpError {
    HttpError::Connection("the network process gave an answer that does not fit the request".into())
}
