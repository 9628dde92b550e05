//! A LemonLDAP::NG portal as a host's source: enrolment, the list and the heartbeat.

mod enrolment;
mod heartbeat;
mod leaving;
mod list;

const CREDENTIALS: &str = "/var/lib/sshca/credentials.json";
const FETCH: &str = "krl-fetcher fetch";
const STATUS: &str = "krl-fetcher status";
