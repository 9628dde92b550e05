//! A stand-in for a LemonLDAP::NG portal, on a throwaway host's loopback. Its certificates and
//! KRLs are made by ssh-keygen.

mod http;
mod routes;

use std::collections::{BTreeMap, VecDeque};
use std::fs;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

pub use self::http::{HttpAnswer, HttpRequest};
use self::routes::Records;
use crate::{Host, Key, Outcome, quote};

/// Like a real portal's, too large for a double.
const FIRST_SERIAL: u64 = 1_800_000_000_000_000_000;

pub struct Portal<'a> {
    pub url: String,
    /// The CA key. Its fingerprint is the pin.
    pub ca: Key,
    host: &'a Host,
    state: Arc<Mutex<State>>,
}

/// What the portal's rules allow a user.
#[derive(Clone, Copy, PartialEq)]
pub enum Rights {
    Nothing,
    Login,
    Sudo,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Health {
    #[default]
    Up,
    /// Closes each connection without an answer.
    Down,
    /// Keeps each connection open without an answer.
    Silent,
}

#[derive(Default)]
struct State {
    records: Records,
    health: Health,
    scripted: BTreeMap<String, VecDeque<HttpAnswer>>,
    requests: Vec<HttpRequest>,
}

impl<'a> Portal<'a> {
    /// Of the client `pam-access`. It needs escaping in a form.
    pub const CLIENT_SECRET: &'static str = "s3cret &+=%";

    pub fn start(host: &'a Host) -> Self {
        let listener = host.on_its_network(|| TcpListener::bind("127.0.0.1:0"));
        let listener = listener.expect("listen on the host's loopback");
        let address = listener.local_addr().expect("the portal's address");
        let ca = host.new_key(&format!("portal-ca-{}", address.port()));
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::clone(&state);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                thread::spawn(move || serve(&state, &stream));
            }
        });
        let url = format!("http://{address}");
        let portal = Self {
            url,
            ca,
            host,
            state,
        };
        portal.state().records.ca_line = host.read(&format!("{}.pub", portal.ca.path));
        portal
    }

    /// Runs `krl-fetcher enroll` with the device grant, and `flags` besides.
    pub fn enroll(&self, flags: &str) -> Outcome {
        let secret = quote(Self::CLIENT_SECRET);
        self.enroll_without_secret(&format!("--client-secret-file - {flags} <<<{secret}"))
    }

    pub fn enroll_without_secret(&self, flags: &str) -> Outcome {
        let (url, pin) = (&self.url, &self.ca.fingerprint);
        self.host.run(&format!(
            "krl-fetcher enroll {url} --pin {pin} --llng {flags}"
        ))
    }

    /// Gives `key` a certificate for a day, and lists the one that this supersedes. A new user
    /// gets [`Rights::Sudo`]. Returns the serial.
    pub fn sign(&self, user: &str, key: &Key) -> u64 {
        self.sign_valid(user, key, "-1m:+1d")
    }

    /// `validity` is ssh-keygen's `-V`.
    pub fn sign_valid(&self, user: &str, key: &Key, validity: &str) -> u64 {
        let serial = FIRST_SERIAL + 1_000_003 * self.state().records.next_number();
        let (ca, path) = (&self.ca.path, &key.path);
        let terms =
            format!("-I {user}@llng-1800000000-{serial} -n {user} -z {serial} -V {validity}");
        self.host
            .run(&format!("ssh-keygen -q -s {ca} {terms} {path}.pub"))
            .succeeds();
        let superseded = {
            let records = &mut self.state().records;
            records.rights.entry(user.into()).or_insert(Rights::Sudo);
            let holder = (user.into(), key.fingerprint.clone());
            records.active.insert(holder, serial)
        };
        if let Some(superseded) = superseded {
            self.list(superseded);
        }
        serial
    }

    /// Revokes the key's active certificate.
    pub fn revoke(&self, user: &str, key: &Key) {
        let holder = (user.into(), key.fingerprint.clone());
        let serial = self.state().records.active.remove(&holder);
        self.list(serial.expect("an active certificate"));
    }

    /// Serves the KRL that ssh-keygen makes from `specification`, until the next revocation.
    pub fn serve_krl(&self, specification: &str) {
        let (ca, specification) = (&self.ca.path, quote(specification));
        self.host
            .run(&format!(
                "ssh-keygen -q -k -f {ca}.krl -s {ca}.pub - <<<{specification}"
            ))
            .succeeds();
        let path = format!("/proc/{}/root{ca}.krl", self.host.init_pid);
        self.state().records.krl = fs::read(path).expect("read the portal's KRL");
    }

    /// A one-time token, as `POST /pam` gives it.
    pub fn token(&self, user: &str) -> String {
        let records = &mut self.state().records;
        let token = records.new_token();
        records.user_tokens.insert(token.clone(), user.into());
        token
    }

    pub fn set_rights(&self, user: &str, rights: Rights) {
        self.state().records.rights.insert(user.into(), rights);
    }

    pub fn set_health(&self, health: Health) {
        self.state().health = health;
    }

    pub fn expire_access_tokens(&self) {
        self.state().records.access_tokens.clear();
    }

    /// Ends every host's enrolment.
    pub fn forget_hosts(&self) {
        self.expire_access_tokens();
        self.state().records.refresh_tokens.clear();
    }

    /// Queues an answer for one request to `path`, in place of the usual one.
    pub fn answer_once(&self, path: &str, answer: HttpAnswer) {
        let scripted = &mut self.state().scripted;
        scripted.entry(path.into()).or_default().push_back(answer);
    }

    /// The requests since the last call whose path starts with `prefix`.
    pub fn take_requests(&self, prefix: &str) -> Vec<HttpRequest> {
        let mut requests = std::mem::take(&mut self.state().requests);
        requests.retain(|request| request.path.starts_with(prefix));
        requests
    }

    fn list(&self, serial: u64) {
        self.state().records.listed.insert(serial);
        let listed = self.state().records.listed.clone();
        let lines: Vec<_> = listed.iter().map(|n| format!("serial: {n}")).collect();
        self.serve_krl(&lines.join("\n"));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("the portal's state")
    }
}

fn serve(state: &Mutex<State>, mut stream: &TcpStream) -> io::Result<()> {
    let request = HttpRequest::read(stream)?;
    let mut state = state.lock().expect("the portal's state");
    state.requests.push(request.clone());
    let health = state.health;
    let answer = (health == Health::Up).then(|| {
        let scripted = state.scripted.get_mut(&request.path);
        let scripted = scripted.and_then(VecDeque::pop_front);
        scripted.unwrap_or_else(|| state.records.answer(&request))
    });
    drop(state);
    match answer {
        Some(answer) => answer.write(stream),
        None if health == Health::Silent => io::copy(&mut stream, &mut io::sink()).map(drop),
        None => Ok(()),
    }
}
