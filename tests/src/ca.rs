//! A CA directory inside a throwaway host, driven through the real sshca-cli.

use crate::{HOST_NAME, Host, Key, Outcome};

pub struct Ca<'a> {
    host: &'a Host,
    pub directory: String,
    /// Where [`Ca::publish`] writes, and so what hosts enroll with.
    pub source: String,
    pub pin: String,
}

impl<'a> Ca<'a> {
    pub fn init(host: &'a Host, name: &str, key_type: &str) -> Self {
        Ca::init_in(host, &format!("/root/{name}"), name, key_type)
    }

    pub fn init_in(host: &'a Host, directory: &str, name: &str, key_type: &str) -> Self {
        let init = format!("sshca-cli --dir {directory} --json init --key-type {key_type}");
        let pin = text_field(&host.run(&init), "pin");
        Ca {
            host,
            directory: directory.to_owned(),
            source: format!("/srv/{name}"),
            pin,
        }
    }

    pub fn cli(&self, arguments: &str) -> Outcome {
        self.host
            .run(&format!("sshca-cli --dir {} {arguments}", self.directory))
    }

    /// Writes the certificate beside the key, and gives its serial.
    #[track_caller]
    pub fn sign(&self, user: &str, key: &Key, flags: &str) -> String {
        let signed = self.cli(&format!(
            "--json sign {}.pub --user {user} {flags}",
            key.path
        ));
        text_field(&signed, "serial")
    }

    /// A new key called `name`, with a certificate for `user`.
    #[track_caller]
    pub fn new_signed_key(&self, user: &str, name: &str) -> Key {
        let key = self.host.new_key(name);
        self.sign(user, &key, "");
        key
    }

    /// A token for `service` (sshd or sudo) in the user's own account on this host.
    #[track_caller]
    pub fn token(&self, user: &str, key: &Key, service: &str) -> String {
        self.token_with(
            user,
            key,
            &format!("--host {HOST_NAME} --service {service}"),
        )
    }

    #[track_caller]
    pub fn token_with(&self, user: &str, key: &Key, flags: &str) -> String {
        self.cli(&format!(
            "token --user {user} --key {}.pub {flags}",
            key.path
        ))
        .text()
    }

    /// A bearer token for the portal.
    #[track_caller]
    pub fn api_token(&self, user: &str, flags: &str) -> String {
        self.cli(&format!("api-token create --user {user} {flags}"))
            .text()
    }

    #[track_caller]
    pub fn publish(&self) {
        self.cli(&format!("publish {}", self.source)).succeeds();
    }

    /// Makes the host trust this CA.
    #[track_caller]
    pub fn enroll_host(&self) {
        self.publish();
        self.host
            .run(&format!(
                "krl-fetcher enroll {} --pin {}",
                self.source, self.pin
            ))
            .succeeds();
    }

    /// Brings the host up to date with this CA.
    #[track_caller]
    pub fn update_host(&self) {
        self.publish();
        self.host.run("krl-fetcher fetch").succeeds();
    }

    /// Runs `sshca-cli revoke`, and puts the result in force on the host.
    #[track_caller]
    pub fn revoke(&self, arguments: &str) {
        self.cli(&format!("revoke {arguments}")).succeeds();
        self.update_host();
    }
}

#[track_caller]
fn text_field(outcome: &Outcome, name: &str) -> String {
    match outcome.json()[name].as_str() {
        Some(text) => text.to_owned(),
        None => panic!("expected a string called {name}\n{outcome}"),
    }
}
