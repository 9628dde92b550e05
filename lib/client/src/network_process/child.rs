//! The network process itself. Its standard input is a socket to the program that started it.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::{env, io};

use ureq::tls::{Certificate, RootCerts};

use super::messages::{Action, Answer, Call, Ready, Start};
use super::{frames, privileges};
use crate::{BundleDownload, Client, Download, HttpError, Limits, Request, parse_roots};

/// Root sets its own limits on what it sends.
const ANY_SIZE: u64 = u64::MAX;

/// Answers calls until the socket is closed.
pub(super) fn serve() -> io::Result<()> {
    privileges::close_inherited_files();
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let (start, roots): (Start, _) = frames::read(&socket, ANY_SIZE)?;
    let roots = match roots.is_empty() {
        true => system_roots(),
        false => parse_roots(&roots).map_err(io::Error::other)?,
    };
    let still_root = privileges::give_up(start.confinement)?;
    let client = Client::direct(&start.settings, roots).map_err(io::Error::other)?;
    frames::write(&socket, &Ready { still_root }, &[])?;
    loop {
        let (call, body) = match frames::read(&socket, ANY_SIZE) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(()),
            frame => frame?,
        };
        let (answer, body) = perform(&client, call, body)
            .unwrap_or_else(|error| (Answer::failed(error), Vec::new()));
        frames::write(&socket, &answer, &body)?;
    }
}

/// The files that these variables name may be for root alone, so they are read before it is given up.
fn system_roots() -> RootCerts {
    let is_set = |name| env::var_os(name).is_some();
    if !is_set("SSL_CERT_FILE") && !is_set("SSL_CERT_DIR") {
        return RootCerts::PlatformVerifier;
    }
    let found = rustls_native_certs::load_native_certs().certs;
    let roots = found
        .iter()
        .map(|der| Certificate::from_der(der).to_owned());
    RootCerts::from(roots)
}

fn perform(client: &Client, call: Call, body: Vec<u8>) -> Result<(Answer, Vec<u8>), HttpError> {
    let Call {
        url,
        timeout,
        max_bytes,
        action,
    } = call;
    let limits = Limits { timeout, max_bytes };
    Ok(match action {
        Action::Get {
            known,
            has_base,
            bearer,
        } => {
            let base = has_base.then_some(body.as_slice());
            let BundleDownload {
                download,
                freshness,
                was_packed,
            } = client.get_as(bearer.as_deref(), &url, known.as_ref(), base, limits)?;
            match download {
                Download::NotModified => (Answer::NotModified(freshness), Vec::new()),
                Download::Body { bytes, validator } => (
                    Answer::Downloaded {
                        validator,
                        freshness,
                        was_packed,
                    },
                    bytes,
                ),
            }
        }
        Action::Send {
            method,
            headers,
            has_body,
        } => {
            let request = Request {
                method: method.parse().map_err(|_| HttpError::BadHeader)?,
                url,
                headers,
                body: has_body.then_some(body),
            };
            let response = client.send(&request, limits)?;
            let headers = response.headers.iter();
            let headers = headers.map(|(name, value)| (name.to_string(), value.as_bytes().into()));
            let (status, headers) = (response.status, headers.collect());
            (Answer::Response { status, headers }, response.body)
        }
        Action::ServerTime => {
            let time = client.server_time(&url, timeout);
            (Answer::ServerTime(time), Vec::new())
        }
    })
}
