//! A receiver on loopback, which answers as the test tells it to.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;

use crate::support::wait_until;

/// The secret part of every receiver's URL.
pub(super) const PATH: &str = "/hooks/T0ken-in-the-path";

/// For a message, the status line and any headers. With none, the receiver hangs.
type Script = Box<dyn Fn(&Message) -> Option<&'static str> + Send>;

pub(super) struct Receiver {
    pub(super) url: String,
    shared: Arc<Mutex<(Script, Vec<Message>)>>,
}

#[derive(Clone, Debug)]
pub(super) struct Message {
    pub(super) path: String,
    pub(super) headers: HashMap<String, String>,
    pub(super) body: String,
    pub(super) is_accepted: bool,
}

impl Receiver {
    pub(super) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}{PATH}", listener.local_addr().unwrap());
        let script: Script = Box::new(|_| Some("200 OK"));
        let shared = Arc::new(Mutex::new((script, Vec::new())));
        let state = Arc::clone(&shared);
        thread::spawn(move || {
            let mut hanging = Vec::new();
            for mut stream in listener.incoming().flatten() {
                let Some(mut message) = read(&stream) else {
                    continue;
                };
                let (script, messages) = &mut *state.lock().unwrap();
                let answer = script(&message);
                message.is_accepted = answer.is_some_and(|it| it.starts_with('2'));
                messages.push(message);
                let Some(answer) = answer else {
                    hanging.push(stream);
                    continue;
                };
                // As a server's error page may, it repeats the path.
                let length = PATH.len();
                let _ = write!(
                    stream,
                    "HTTP/1.1 {answer}\r\ncontent-length: {length}\r\n\r\n{PATH}"
                );
            }
        });
        Self { url, shared }
    }

    pub(super) fn answer(
        &self,
        script: impl Fn(&Message) -> Option<&'static str> + Send + 'static,
    ) {
        self.shared.lock().unwrap().0 = Box::new(script);
    }

    pub(super) fn attempts(&self) -> Vec<Message> {
        self.shared.lock().unwrap().1.clone()
    }

    pub(super) fn accepted(&self) -> Vec<Message> {
        Vec::from_iter(self.attempts().into_iter().filter(|it| it.is_accepted))
    }

    /// All that it has accepted, once there are that many.
    #[track_caller]
    pub(super) fn wait_for(&self, count: usize) -> Vec<Message> {
        wait_until("the messages arrive", || self.accepted().len() >= count);
        self.accepted()
    }
}

impl Message {
    pub(super) fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    pub(super) fn id(&self) -> &str {
        &self.headers["webhook-id"]
    }

    /// What a chat would show.
    pub(super) fn text(&self) -> String {
        self.json()["text"].as_str().unwrap().to_owned()
    }

    pub(super) fn is_signed_with(&self, key: &[u8]) -> bool {
        let time = &self.headers["webhook-timestamp"];
        let mac = Hmac::<sha2::Sha256>::new_from_slice(key).unwrap();
        let tag = mac.chain_update(format!("{}.{time}.{}", self.id(), self.body));
        let wanted = format!("v1,{}", BASE64_STANDARD.encode(tag.finalize().into_bytes()));
        let mut signatures = self.headers["webhook-signature"].split(' ');
        signatures.any(|it| it == wanted)
            && sshca_system::now().abs_diff(time.parse().unwrap()) < 300
    }
}

fn read(stream: &TcpStream) -> Option<Message> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let path = lines.next()?.split(' ').nth(1)?.to_owned();
    let headers = lines.map_while(|line| {
        let (name, value) = line.split_once(": ")?;
        Some((name.to_lowercase(), value.to_owned()))
    });
    let headers: HashMap<_, _> = headers.collect();
    let mut body = vec![0; headers.get("content-length")?.parse().ok()?];
    reader.read_exact(&mut body).ok()?;
    Some(Message {
        path,
        headers,
        body: String::from_utf8(body).ok()?,
        is_accepted: false,
    })
}
