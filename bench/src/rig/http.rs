//! Just enough HTTP/1.1 for the portal, so that thousands of clients leave it the processor.

use std::net::{Ipv4Addr, SocketAddr};

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpSocket;
use tokio::time::timeout;

use super::PATIENCE;
use super::tls::Tls;
use crate::Result;

pub(super) const FORM: &str = "Content-Type: application/x-www-form-urlencoded\r\n";

pub(super) struct Answer {
    pub(super) status: u16,
    pub(super) etag: String,
    pub(super) body: Vec<u8>,
    /// The bytes of the request and of the whole answer.
    pub(super) exchanged: usize,
}

/// Where to ask, and how.
#[derive(Clone)]
pub(super) struct Server {
    pub(super) address: SocketAddr,
    pub(super) tls: Option<Tls>,
}

/// Stays open between requests.
pub(super) struct Connection {
    to: SocketAddr,
    stream: BufReader<Box<dyn Stream>>,
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// One request on a new connection.
pub(super) async fn ask(to: &Server, line: &str, headers: &str, body: &str) -> Result<Answer> {
    Connection::open(to).await?.ask(line, headers, body).await
}

impl Connection {
    pub(super) async fn open(to: &Server) -> Result<Self> {
        Self::open_from(Ipv4Addr::LOCALHOST, to).await
    }

    pub(super) async fn open_from(from: Ipv4Addr, server: &Server) -> Result<Self> {
        let (socket, to) = (TcpSocket::new_v4()?, server.address);
        socket.bind((from, 0).into())?;
        let plain = timeout(PATIENCE, socket.connect(to)).await??;
        plain.set_nodelay(true)?;
        let stream: Box<dyn Stream> = match &server.tls {
            Some(tls) => {
                Box::new(timeout(PATIENCE, tls.connector.connect(to.ip().into(), plain)).await??)
            }
            None => Box::new(plain),
        };
        let stream = BufReader::new(stream);
        Ok(Self { to, stream })
    }

    /// `line` is a method and a path; each of `headers` ends in CRLF.
    pub(super) async fn ask(&mut self, line: &str, headers: &str, body: &str) -> Result<Answer> {
        let (to, length) = (self.to, body.len());
        let request = format!(
            "{line} HTTP/1.1\r\nHost: {to}\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
        );
        let answer = timeout(PATIENCE, exchange(&mut self.stream, &request)).await;
        answer.map_err(|_| format!("no answer to {line}"))?
    }
}

impl Answer {
    pub(super) fn require_ok(self) -> Result<Self> {
        if !(200..300).contains(&self.status) {
            let body = String::from_utf8_lossy(&self.body);
            return Err(format!("the server answered {}: {body}", self.status).into());
        }
        Ok(self)
    }
}

async fn exchange(stream: &mut BufReader<Box<dyn Stream>>, request: &str) -> Result<Answer> {
    stream.write_all(request.as_bytes()).await?;
    stream.flush().await?;
    let mut lines = (&mut *stream).lines();
    let first = lines.next_line().await?.unwrap_or_default();
    let status = first
        .split(' ')
        .nth(1)
        .ok_or("the server hung up")?
        .parse()?;
    let (mut etag, mut length) = (String::new(), 0);
    let mut head = first.len() + "\r\n\r\n".len();
    while let Some((name, value)) = lines
        .next_line()
        .await?
        .unwrap_or_default()
        .split_once(": ")
    {
        head += name.len() + value.len() + ": \r\n".len();
        match name {
            "etag" => value.clone_into(&mut etag),
            "content-length" | "Content-Length" => length = value.parse()?,
            _ => {}
        }
    }
    let mut body = vec![0; if status == 304 { 0 } else { length }];
    stream.read_exact(&mut body).await?;
    Ok(Answer {
        status,
        etag,
        exchanged: request.len() + head + body.len(),
        body,
    })
}
