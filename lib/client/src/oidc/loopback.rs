//! The listener to which a browser brings the end of a sign-in (RFC 8252).

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};
use url::{Host, Url};

use super::{Attempt, Claims, OidcError, Provider, Registration, Tokens};
use crate::Secret;

/// Browsers send along the cookies of everything else that runs on this address.
const MAX_HEAD_BYTES: usize = 128 << 10;
const MAX_CONNECTIONS: usize = 64;
const PAUSE: Duration = Duration::from_millis(20);

pub struct Loopback {
    listeners: Vec<TcpListener>,
    redirect_uri: Url,
    /// A URI with a fixed port goes to the provider as it was written, since it must match exactly.
    as_written: Option<String>,
}

/// A callback with the right state, whose browser still waits for a page.
pub struct Callback {
    /// The code, or the provider's refusal.
    pub code: Result<Secret, OidcError>,
    pub iss: Option<String>,
    /// The provider's own words about a refusal.
    description: Option<String>,
    browser: TcpStream,
}

/// Never blocks, so that one that stays silent holds up no other.
struct Connection {
    stream: TcpStream,
    head: Vec<u8>,
}

impl Loopback {
    /// Listens at the first of these `http` loopback URIs that is free. Port 0 is any port.
    pub fn bind(redirect_uris: &[&str]) -> Result<Self, OidcError> {
        let mut causes = Vec::new();
        for uri in redirect_uris {
            match Self::bind_one(uri) {
                Ok(loopback) => return Ok(loopback),
                Err(error) => causes.push(format!("{uri}: {error}")),
            }
        }
        Err(OidcError::CannotListen(causes.join("; ")))
    }

    /// Whether [`Self::bind`] takes this URI.
    pub fn can_listen_at(uri: &str) -> bool {
        Url::parse(uri).is_ok_and(|url| loopback_address(&url).is_some())
    }

    pub fn redirect_uri(&self) -> &str {
        self.as_written
            .as_deref()
            .unwrap_or(self.redirect_uri.as_str())
    }

    /// Waits for the callback of `attempt`. Every other request is turned away, and ends nothing.
    pub fn wait(&self, attempt: &Attempt, patience: Duration) -> Result<Callback, OidcError> {
        let started = Instant::now();
        let mut open = VecDeque::new();
        while started.elapsed() < patience {
            for listener in &self.listeners {
                let arrived = listener.incoming().map_while(Result::ok);
                let arrived = arrived.take(MAX_CONNECTIONS);
                open.extend(arrived.filter_map(Connection::new));
            }
            for mut connection in std::mem::take(&mut open) {
                match connection.read_head() {
                    Ok(()) => match self.callback(connection, attempt) {
                        Some(callback) => return Ok(callback),
                        None => continue,
                    },
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {
                        open.push_back(connection);
                    }
                    Err(_) => {}
                }
            }
            open.drain(..open.len().saturating_sub(MAX_CONNECTIONS));
            thread::sleep(PAUSE);
        }
        Err(OidcError::NotFinished)
    }

    fn bind_one(uri: &str) -> io::Result<Self> {
        let unfit = || io::Error::other("it is not an http address on loopback");
        let mut redirect_uri = Url::parse(uri).map_err(|_| unfit())?;
        let address = loopback_address(&redirect_uri).ok_or_else(unfit)?;
        let is_name = redirect_uri.domain().is_some();
        let first = TcpListener::bind((address, redirect_uri.port().unwrap_or(80)))?;
        let port = first.local_addr()?.port();
        let as_written = (redirect_uri.port() != Some(0)).then(|| uri.to_owned());
        redirect_uri.set_port(Some(port)).map_err(|()| unfit())?;
        let mut listeners = vec![first];
        if is_name {
            // The browser may try IPv6 first, and must not find another program there.
            match TcpListener::bind((Ipv6Addr::LOCALHOST, port)) {
                Err(error) if error.kind() == ErrorKind::AddrInUse => return Err(error),
                second => listeners.extend(second),
            }
        }
        for listener in &listeners {
            listener.set_nonblocking(true)?;
        }
        Ok(Self {
            listeners,
            redirect_uri,
            as_written,
        })
    }

    fn callback(&self, connection: Connection, attempt: &Attempt) -> Option<Callback> {
        let head = String::from_utf8_lossy(&connection.head);
        let target = head.strip_prefix("GET ").unwrap_or_default();
        let (target, _) = target.split_once(' ').unwrap_or_default();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let browser = connection.stream;
        if path != self.redirect_uri.path() {
            send_page(&browser, "404 Not Found", "There is nothing here.");
            return None;
        }
        let field = |name: &str| {
            let mut fields = url::form_urlencoded::parse(query.as_bytes());
            fields.find_map(|(key, value)| (key == name).then(|| value.into_owned()))
        };
        // Comparing digests takes a time that says nothing about the state.
        let state = Sha256::digest(field("state").unwrap_or_default());
        let is_ours = state == Sha256::digest(&attempt.state);
        let code = match (field("error"), field("code")) {
            (Some(error), _) if is_ours => Err(OidcError::Refused(error)),
            (None, Some(code)) if is_ours => Ok(Secret::new(code)),
            _ => {
                let text = "This is not the sign-in that sshca-cli is waiting for.";
                send_page(&browser, "400 Bad Request", text);
                return None;
            }
        };
        Some(Callback {
            code,
            iss: field("iss"),
            description: field("error_description"),
            browser,
        })
    }
}

impl Provider {
    /// Waits at `loopback` for the browser that was sent to [`Self::authorization_url`], redeems
    /// its code and tells it how that went.
    pub fn finish_in_browser(
        &self,
        us: &Registration<'_>,
        attempt: &Attempt,
        loopback: &Loopback,
        patience: Duration,
        now: impl Fn() -> u64,
    ) -> Result<(Tokens, Claims), OidcError> {
        let callback = loopback.wait(attempt, patience)?;
        let (iss, description) = (callback.iss.as_deref(), callback.description.as_deref());
        let code = callback
            .code
            .clone()
            .map_err(|error| error.explained(description));
        let outcome = code.and_then(|code| self.redeem(us, attempt, code.expose(), iss, now()));
        callback.answer(outcome.is_ok());
        outcome
    }
}

impl Callback {
    /// Tells the browser how it ended.
    pub fn answer(self, is_signed_in: bool) {
        let (status, text) = if is_signed_in {
            ("200 OK", "You are signed in. You can close this tab.")
        } else {
            (
                "403 Forbidden",
                "The sign-in failed. The terminal says why.",
            )
        };
        send_page(&self.browser, status, text);
    }
}

impl Connection {
    fn new(stream: TcpStream) -> Option<Self> {
        stream.set_nonblocking(true).ok()?;
        let head = Vec::new();
        Some(Self { stream, head })
    }

    fn read_head(&mut self) -> io::Result<()> {
        let mut buffer = [0; 16 << 10];
        while !self.head.windows(4).any(|bytes| bytes == b"\r\n\r\n") {
            let count = self.stream.read(&mut buffer)?;
            if count == 0 || self.head.len() > MAX_HEAD_BYTES {
                return Err(ErrorKind::InvalidData.into());
            }
            self.head.extend(buffer.iter().take(count));
        }
        Ok(())
    }
}

fn loopback_address(url: &Url) -> Option<IpAddr> {
    let address: IpAddr = match url.host()? {
        Host::Domain("localhost") => Ipv4Addr::LOCALHOST.into(),
        Host::Ipv4(address) => address.into(),
        Host::Ipv6(address) => address.into(),
        Host::Domain(_) => return None,
    };
    (address.is_loopback() && url.scheme() == "http").then_some(address)
}

fn send_page(mut browser: &TcpStream, status: &str, text: &'static str) {
    let body = format!("<!DOCTYPE html><html lang=en><title>sshca</title><p>{text}</p></html>");
    let response = format!(
        "HTTP/1.1 {status}\r\ncontent-type: text/html; charset=utf-8\r\ncontent-length: {}\r\n\
         cache-control: no-store\r\nreferrer-policy: no-referrer\r\n\
         content-security-policy: default-src 'none'\r\nconnection: close\r\n\r\n{body}",
        body.len()
    );
    // A browser that has left changes nothing.
    let _ = browser.write_all(response.as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ask(loopback: &Loopback, target: &str) -> TcpStream {
        let mut stream = TcpStream::connect(loopback.listeners[0].local_addr().unwrap()).unwrap();
        write!(stream, "GET {target} HTTP/1.1\r\n\r\n").unwrap();
        stream
    }

    #[test]
    fn only_the_right_state_ends_the_wait() {
        let loopback = Loopback::bind(&["http://127.0.0.1:0/callback"]).unwrap();
        let attempt = Attempt::from_seed(&[1; 32]);
        let _silent = TcpStream::connect(loopback.listeners[0].local_addr().unwrap()).unwrap();
        let strays = [
            ("/favicon.ico", "404"),
            ("/callback?code=other", "400"),
            ("/callback?code=other&state=wrong", "400"),
            ("/callback?error=access_denied&state=wrong", "400"),
        ]
        .map(|(target, status)| (ask(&loopback, target), status));
        let _right = ask(
            &loopback,
            &format!("/callback?code=a%2Fb&state={}", attempt.state),
        );
        let callback = loopback.wait(&attempt, Duration::from_mins(1)).unwrap();
        assert_eq!(callback.code.unwrap().expose(), "a/b");
        for (stream, status) in strays {
            let page = io::read_to_string(stream).unwrap();
            assert!(page.starts_with(&format!("HTTP/1.1 {status}")), "{page}");
        }
        let outcome = loopback.wait(&attempt, PAUSE);
        assert!(matches!(outcome, Err(OidcError::NotFinished)));
    }

    #[test]
    fn a_redirect_uri_that_is_taken_is_passed_over() {
        let taken = Loopback::bind(&["http://localhost:0/first"]).unwrap();
        let next = Loopback::bind(&[taken.redirect_uri(), "http://localhost:0/second"]).unwrap();
        assert!(next.redirect_uri().ends_with("/second"));
        let none = Loopback::bind(&[taken.redirect_uri(), "https://localhost:0/"]);
        assert!(matches!(none, Err(OidcError::CannotListen(why)) if why.contains("not an http")));
    }
}
