//! An enrolled host in a temporary directory, and a CA to go with it.

use std::cell::{Cell, RefCell};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU8, Ordering};

use sshca_formats::{
    Bundle, Certificate, CertificateKind, CertificateTerms, HostName, Krl, PrivateKey, PublicKey,
    Service, Signer, Token, TokenUse,
};
use sshca_system::files;
use tempfile::TempDir;

use super::daemon::ScriptedDaemon;
use crate::gate::{Hook, Machine, Severity, Transaction, Verdict, decide_on};
use crate::{HostConfig, Source};

pub(super) const NOW: u64 = 1_800_000_000;
pub(super) const NO_AUDIT: u32 = u32::MAX;
pub(super) const LISTENER: u32 = 10;
pub(super) const SSHD: u32 = 100;

// Seeds of keys.
pub(super) const ROOT: u8 = 1;
pub(super) const ISSUER: u8 = 2;
pub(super) const TOKEN_KEY: u8 = 3;
pub(super) const OTHER_CA: u8 = 4;
pub(super) const LAPTOP: u8 = 5;
pub(super) const DESKTOP: u8 = 6;

pub(super) struct Bed {
    dir: TempDir,
    pub(super) config: HostConfig,
    bundle: RefCell<Bundle>,
    pub(super) now: Cell<u64>,
    pub(super) daemon: ScriptedDaemon,
}

/// One call of a hook, and the PAM that it sees.
pub(super) struct Call<'a> {
    bed: &'a Bed,
    hook: Hook,
    pub(super) arguments: Vec<String>,
    pub(super) service: String,
    pub(super) requesting_user: Option<String>,
    pub(super) is_root: bool,
    pub(super) during_prompt: Box<dyn Fn() + 'a>,
    pub(super) before_recording: Box<dyn Fn() + 'a>,
    pub(super) while_portal_answers: Box<dyn Fn() + 'a>,
    auth_info: String,
    /// `None` fails the test on a prompt, and `Some` fails it without one.
    answer: Option<Vec<u8>>,
    log: RefCell<Vec<String>>,
}

pub(super) struct Outcome {
    verdict: Verdict,
    pub(super) line: String,
}

pub(super) struct Grant {
    pub(super) key: u8,
    pub(super) serial: u64,
    pub(super) account: &'static str,
    pub(super) host: &'static str,
    pub(super) service: Service,
    pub(super) expires_at: u64,
    pub(super) signer: u8,
}

impl Bed {
    /// The current process is `SSHD`, in audit session 7.
    pub(super) fn new() -> Self {
        let dir = TempDir::new().unwrap();
        chmod(dir.path(), 0o700);
        let source = Source::Directory("/srv/ca".into());
        let mut config = HostConfig::new(source, key(ROOT).fingerprint(), "web1".parse().unwrap());
        config.state_dir = dir.path().join("state");
        config.run_dir = dir.path().join("run");
        config.trusted_keys_path = dir.path().join("ssh/ca.pub");
        let bundle = RefCell::new(Bundle {
            generated_at: NOW,
            issuers: vec![key(ISSUER)],
            token_keys: vec![key(TOKEN_KEY)],
            ..Bundle::default()
        });
        let bed = Self {
            dir,
            config,
            bundle,
            now: Cell::new(NOW),
            daemon: ScriptedDaemon::default(),
        };
        bed.save_config();
        bed.publish(|_| {});
        bed.boot("first");
        bed.spawn(1, 0, NO_AUDIT);
        bed.spawn(LISTENER, 1, NO_AUDIT);
        bed.spawn(SSHD, LISTENER, 7);
        bed
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub(super) fn names(&self, directory: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(directory)).into_iter().flatten();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub(super) fn save_config(&self) {
        self.write(
            "host.toml",
            self.config.to_toml(&self.path("host.toml")).unwrap(),
        );
    }

    pub(super) fn publish(&self, change: impl FnOnce(&mut Bundle)) {
        let mut bundle = self.bundle.borrow_mut();
        change(&mut bundle);
        self.write("state/bundle", bundle.sign(&private_key(ROOT)).unwrap());
    }

    pub(super) fn supersede(&self, serial: u64) {
        self.publish(|bundle| list(&mut bundle.krl, serial));
    }

    pub(super) fn revoke(&self, serial: u64) {
        self.supersede(serial);
        self.publish(|bundle| list(&mut bundle.revoked, serial));
    }

    pub(super) fn ban(&self, seed: u8) {
        self.publish(|bundle| {
            bundle.issuers.retain(|issuer| *issuer != key(seed));
            bundle.krl.ban_key(key(seed).fingerprint());
            bundle.revoked.ban_key(key(seed).fingerprint());
        });
    }

    pub(super) fn boot(&self, id: &str) {
        self.write("proc/sys/kernel/random/boot_id", id);
    }

    /// Starts a process, whose start time is its pid, and makes it the current one.
    pub(super) fn spawn(&self, pid: u32, parent: u32, audit_session: u32) {
        self.spawn_at(pid, pid, parent, audit_session);
    }

    pub(super) fn spawn_at(&self, start_time: u32, pid: u32, parent: u32, audit_session: u32) {
        let stat = format!(
            "{pid} (name) S {parent} {}{start_time} 0\n",
            "0 ".repeat(17)
        );
        self.write(&format!("proc/{pid}/stat"), &stat);
        self.write(&format!("proc/{pid}/sessionid"), audit_session.to_string());
        self.write("proc/self/stat", &stat);
    }

    pub(super) fn exit(&self, pid: u32) {
        fs::remove_dir_all(self.path(&format!("proc/{pid}"))).unwrap();
    }

    pub(super) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        files::create_dir(path.parent().unwrap(), 0o755).unwrap();
        fs::write(&path, contents).unwrap();
        chmod(&path, 0o644);
    }

    pub(super) fn sshd(&self, hook: Hook, keys: &[&dyn ToString]) -> Call<'_> {
        let lines = keys
            .iter()
            .map(|key| format!("publickey {}\n", key.to_string()));
        self.sshd_with_info(hook, &lines.collect::<String>())
    }

    pub(super) fn sshd_with_info(&self, hook: Hook, auth_info: &str) -> Call<'_> {
        Call {
            bed: self,
            hook,
            arguments: vec![format!("config={}", self.path("host.toml").display())],
            service: "sshd".into(),
            requesting_user: None,
            is_root: true,
            during_prompt: Box::new(|| {}),
            before_recording: Box::new(|| {}),
            while_portal_answers: Box::new(|| {}),
            auth_info: auth_info.into(),
            answer: None,
            log: RefCell::default(),
        }
    }

    pub(super) fn sudo(&self, hook: Hook) -> Call<'_> {
        let requesting_user = Some("alice".into());
        Call {
            service: "sudo".into(),
            requesting_user,
            ..self.sshd_with_info(hook, "")
        }
    }

    pub(super) fn log_in(&self, certificate: &Certificate) {
        self.sshd(Hook::Session, &[certificate])
            .run()
            .allowed("login recorded");
    }
}

impl Call<'_> {
    pub(super) fn answering(self, answer: &(impl AsRef<[u8]> + ?Sized)) -> Self {
        Self {
            answer: Some(answer.as_ref().to_vec()),
            ..self
        }
    }

    #[track_caller]
    pub(super) fn run(mut self) -> Outcome {
        let (bed, arguments) = (self.bed, self.arguments.clone());
        let meanwhile = std::mem::replace(&mut self.while_portal_answers, Box::new(|| {}));
        let machine = Machine {
            clock: &|| bed.now.get(),
            daemon: &|_, request| {
                meanwhile();
                bed.daemon.answer(request)
            },
            proc_dir: &bed.path("proc"),
            pam_dir: &bed.path("pam.d"),
            is_system_account: &|name| name == "postgres",
            uid_of: &|_| Some(70_000),
            is_root: self.is_root,
        };
        let verdict = decide_on(machine, self.hook, &mut self, &arguments);
        let [line] = self.log.take().try_into().expect("exactly one log line");
        assert!(self.answer.is_none(), "no prompt: {line}");
        Outcome { verdict, line }
    }
}

impl Transaction for Call<'_> {
    fn service(&self) -> Option<String> {
        Some(self.service.clone())
    }

    /// Under sudo, as with `rootpw`.
    fn user(&self) -> Option<String> {
        Some(
            if self.service.starts_with("sudo") {
                "root"
            } else {
                "alice"
            }
            .into(),
        )
    }

    fn requesting_user(&self) -> Option<String> {
        self.requesting_user.clone()
    }

    fn remote_host(&self) -> Option<String> {
        (self.before_recording)();
        Some("192.0.2.1".into())
    }

    fn auth_info(&self) -> Option<String> {
        assert!(
            !self.service.starts_with("sudo"),
            "sudo's caller controls this"
        );
        Some(self.auth_info.clone())
    }

    fn ask_secret<T>(&mut self, prompt: &str, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        assert_eq!(prompt, "sshca token: ");
        let answer = self.answer.take().expect("an unexpected prompt");
        (self.during_prompt)();
        Some(read(&answer))
    }

    fn log(&self, _: Severity, line: &str) {
        self.log.borrow_mut().push(line.into());
    }
}

impl Outcome {
    #[track_caller]
    pub(super) fn allowed(&self, reason: &str) {
        self.expect(Verdict::Allowed, reason);
    }

    #[track_caller]
    pub(super) fn refused(&self, reason: &str) {
        self.expect(Verdict::Refused, reason);
    }

    #[track_caller]
    fn expect(&self, verdict: Verdict, reason: &str) {
        assert_eq!(self.verdict, verdict, "{}", self.line);
        assert!(
            self.line.contains(&format!(" reason=\"{reason}")),
            "{}",
            self.line
        );
    }
}

pub(super) fn key(seed: u8) -> PublicKey {
    private_key(seed).public_key().clone()
}

/// Serial 1, for `LAPTOP`.
pub(super) fn alice() -> Certificate {
    signed(ISSUER, |_| {})
}

/// Serial 2, for `DESKTOP`.
pub(super) fn desktop() -> Certificate {
    signed(ISSUER, |terms| {
        (terms.key, terms.serial) = (key(DESKTOP), 2)
    })
}

pub(super) fn signed(issuer: u8, change: impl FnOnce(&mut CertificateTerms)) -> Certificate {
    let mut terms = CertificateTerms {
        key: key(LAPTOP),
        serial: 1,
        kind: CertificateKind::User,
        key_id: "alice@laptop".into(),
        principals: vec!["alice".into()],
        valid_after: NOW,
        valid_before: NOW + 30 * 86_400,
        critical_options: Default::default(),
        extensions: Default::default(),
    };
    change(&mut terms);
    Certificate::sign(&terms, [0; 32], &private_key(issuer)).unwrap()
}

/// A new token; unchanged, it lets `alice()` log in.
pub(super) fn token(change: impl FnOnce(&mut Grant)) -> String {
    static NONCE: AtomicU8 = AtomicU8::new(0);
    let mut grant = Grant {
        key: LAPTOP,
        serial: 1,
        account: "alice",
        host: "web1",
        service: Service::Sshd,
        expires_at: NOW + 600,
        signer: TOKEN_KEY,
    };
    change(&mut grant);
    let host: HostName = grant.host.parse().unwrap();
    let granted = TokenUse {
        fingerprint: key(grant.key).fingerprint(),
        serial: grant.serial,
        account: grant.account,
        host: &host,
        service: grant.service,
    };
    let nonce = [NONCE.fetch_add(1, Ordering::Relaxed); 10];
    let token = Token::sign(
        &granted,
        1,
        grant.expires_at,
        nonce,
        &private_key(grant.signer),
    );
    token.unwrap().expose().to_string()
}

pub(super) fn chmod(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn private_key(seed: u8) -> PrivateKey {
    PrivateKey::ed25519_from_seed(&[seed; 32]).unwrap()
}

fn list(krl: &mut Krl, serial: u64) {
    krl.revoke_serials(&key(ISSUER), &[serial].into_iter().collect());
}
