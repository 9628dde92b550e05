//! HTTP, HTTPS and proxy servers that do exactly what a test says.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{HandshakeKind, NamedGroup, ServerConfig, ServerConnection, StreamOwned};

use crate::sandbox::shell;

/// The root that signed the certificate of `Server::https`.
pub(crate) const TLS_ROOT: &str = "/run/tls-root.pem";

type Handler = Arc<dyn Fn(&str, &mut dyn Write) -> io::Result<()> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Server {
    pub(crate) url: String,
    handler: Arc<Mutex<Handler>>,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    pub(crate) fn http() -> Self {
        Self::start("http", Self::answer)
    }

    pub(crate) fn https() -> Self {
        Self::https_with(&[NamedGroup::X25519]).0
    }

    /// Takes only these key exchanges, and tells how each handshake went.
    pub(crate) fn https_with(groups: &[NamedGroup]) -> (Self, mpsc::Receiver<HandshakeKind>) {
        let (config, (tell, used)) = (Arc::new(tls_config(groups)), mpsc::channel());
        let server = Self::start("https", move |server, mut stream| {
            let mut connection = ServerConnection::new(config.clone()).unwrap();
            connection.complete_io(&mut stream)?;
            let _ = tell.send(connection.handshake_kind().unwrap());
            server.answer(StreamOwned::new(connection, stream))
        });
        (server, used)
    }

    /// Tunnels every CONNECT to `target`, whatever host it names.
    pub(crate) fn proxy(target: &Server) -> Self {
        let address = target.address().to_owned();
        Self::start("http", move |server, mut client| {
            server.read_request(&mut client)?;
            let mut target = TcpStream::connect(&address)?;
            client.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            let (mut from, mut to) = (client.try_clone()?, target.try_clone()?);
            thread::spawn(move || io::copy(&mut from, &mut to));
            io::copy(&mut target, &mut client).map(drop)
        })
    }

    pub(crate) fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    pub(crate) fn handle(
        &self,
        handler: impl Fn(&str, &mut dyn Write) -> io::Result<()> + Send + Sync + 'static,
    ) {
        *self.handler.lock().unwrap() = Arc::new(handler);
    }

    pub(crate) fn send(&self, answer: Vec<u8>) {
        self.handle(move |_, stream| stream.write_all(&answer));
    }

    pub(crate) fn serve(&self, body: &[u8]) {
        self.send(response("200 OK", &[], body));
    }

    pub(crate) fn redirect(&self, location: &str) {
        self.send(response(
            "302 Found",
            &[&format!("Location: {location}")],
            b"",
        ));
    }

    /// The heads of the requests since the last call.
    pub(crate) fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    fn start(
        scheme: &str,
        serve: impl Fn(&Self, TcpStream) -> io::Result<()> + Clone + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            url: format!("{scheme}://{}", listener.local_addr().unwrap()),
            handler: Arc::new(Mutex::new(Arc::new(|_, _| Ok(())))),
            requests: Arc::default(),
        };
        let shared = server.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (serve, server) = (serve.clone(), shared.clone());
                thread::spawn(move || serve(&server, stream));
            }
        });
        server
    }

    fn answer(&self, mut stream: impl Read + Write) -> io::Result<()> {
        let request = self.read_request(&mut stream)?;
        let handler = self.handler.lock().unwrap().clone();
        handler(&request, &mut stream)?;
        stream.flush()
    }

    fn read_request(&self, stream: &mut impl Read) -> io::Result<String> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            let mut byte = [0];
            stream.read_exact(&mut byte)?;
            head.push(byte[0].into());
        }
        self.requests.lock().unwrap().push(head.clone());
        Ok(head)
    }
}

pub(crate) fn response(status: &str, headers: &[&str], body: &[u8]) -> Vec<u8> {
    let mut head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n", body.len());
    head.extend(headers.iter().flat_map(|header| [header, "\r\n"]));
    [head.as_bytes(), b"\r\n", body].concat()
}

/// Writes a self-signed certificate and its key to /run/NAME.pem and /run/NAME.key.
pub(crate) fn make_certificate(name: &str, options: &str) {
    shell(&format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
         -subj /CN={name} -keyout /run/{name}.key -out /run/{name}.pem {options}"
    ));
}

fn tls_config(groups: &[NamedGroup]) -> ServerConfig {
    make_certificate("tls-root", "");
    make_certificate(
        "tls-server",
        "-CA /run/tls-root.pem -CAkey /run/tls-root.key -addext basicConstraints=CA:FALSE \
         -addext subjectAltName=IP:127.0.0.1,DNS:ca.test",
    );
    let certificate = CertificateDer::from_pem_file("/run/tls-server.pem").unwrap();
    let key = PrivateKeyDer::from_pem_file("/run/tls-server.key").unwrap();
    #[allow(deprecated, reason = "the provider that the client is built with")]
    let mut provider = rustls::crypto::ring::default_provider();
    provider.kx_groups.retain(|it| groups.contains(&it.name()));
    ServerConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate], key)
        .unwrap()
}
