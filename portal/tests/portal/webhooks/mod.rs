//! Webhooks, against receivers on loopback.

mod break_glass;
mod delivery;
mod hosts;
mod receiver;
mod requests;
mod settings;

use base64::prelude::{BASE64_STANDARD, Engine};

use self::receiver::{Message, PATH, Receiver};
use crate::support::{Portal, Site, wait_until};

const KEY: [u8; 32] = [7; 32];

fn secret(key: &[u8]) -> String {
    format!("whsec_{}", BASE64_STANDARD.encode(key))
}

fn write(site: &Site, name: &str, text: &str) {
    sshca_system::files::write_atomic(&site.dir().join(name), text.as_bytes(), 0o600).unwrap();
}

/// A `[[webhook]]` that is signed with [`KEY`], and has the lines `more`.
fn webhook(site: &Site, name: &str, receiver: &Receiver, more: &str) -> String {
    write(site, "hook.secret", &format!("{}\n", secret(&KEY)));
    let url = &receiver.url;
    format!("[[webhook]]\nname = '{name}'\nurl = '{url}'\nsecret-file = 'hook.secret'\n{more}\n")
}

fn serve(receiver: &Receiver, more: &str) -> Portal {
    let site = Site::new();
    site.configure(&webhook(&site, "ops", receiver, more));
    site.serve(&[])
}

/// Such as `user.locked ann`.
fn summaries(messages: &[Message]) -> Vec<String> {
    let summary = |message: &Message| {
        let json = message.json();
        let words = [&json["type"], &json["data"]["user"]].map(|it| it.as_str());
        Vec::from_iter(words.into_iter().flatten()).join(" ")
    };
    messages.iter().map(summary).collect()
}

/// Also after it has noted the last delivery, which it would otherwise make again.
fn wait_until_idle(site: &Site) {
    let busy = "SELECT name FROM webhooks WHERE state NOT LIKE '%\"pending\":null%'";
    wait_until("no message is pending", || {
        site.ledger.connect().rows(busy).is_empty()
    });
}
