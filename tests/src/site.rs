//! A host set up the way an administrator would, with a CA that it trusts.

use crate::{Ca, Host, Key, Login, Outcome, Ssh};

const SSHD_DROP_IN: &str = "/etc/ssh/sshd_config.d/sshca.conf";

/// What a login needs. sudo asks for a token in both.
#[derive(Clone, Copy)]
pub enum Mode {
    Certificate,
    Token,
}

/// An enrolled host with sshd running, the accounts alice and bob, and a signed key for alice.
pub struct Site<'a> {
    pub host: &'a Host,
    pub ca: Ca<'a>,
    /// alice's key, labelled "laptop".
    pub laptop: Key,
}

impl Mode {
    /// The sshd_config lines.
    pub fn sshd_settings(self) -> String {
        let trust =
            "TrustedUserCAKeys /etc/ssh/sshca/ca.pub\nRevokedKeys /etc/ssh/sshca/revoked_keys\n";
        let methods = match self {
            Mode::Certificate => "AuthenticationMethods publickey\n",
            Mode::Token => {
                "KbdInteractiveAuthentication yes\nAuthenticationMethods publickey,keyboard-interactive\n"
            }
        };
        format!("{trust}{methods}")
    }

    /// The commands that add sshca's lines by hand to the distribution's PAM files. The
    /// accounts root and rescue keep sudo as it was.
    pub fn pam_edits(self) -> Vec<String> {
        let mut sshd = vec![
            "/^@include common-account/i account required pam_sshca.so",
            "/pam_loginuid.so/a session required pam_sshca.so",
        ];
        if let Mode::Token = self {
            sshd.insert(0, "/^@include common-auth/c auth required pam_sshca.so");
        }
        let sudo = [
            "/^@include common-auth/i auth [success=1 default=ignore] pam_succeed_if.so quiet ruser in root:rescue",
            "/^@include common-auth/i auth [success=done default=die] pam_sshca.so",
            "/^@include common-account/i account [success=1 default=ignore] pam_succeed_if.so quiet ruser in root:rescue",
            "/^@include common-account/i account required pam_sshca.so",
        ];
        [("sshd", sshd.as_slice()), ("{sudo,sudo-i}", &sudo)]
            .map(|(files, edits)| {
                format!(
                    "sed -i -f - /etc/pam.d/{files} <<END\n{}\nEND",
                    edits.join("\n")
                )
            })
            .into()
    }
}

impl<'a> Site<'a> {
    pub fn new(host: &'a Host, mode: Mode) -> Self {
        Site::with_ca_key(host, mode, "ed25519")
    }

    /// An sshd started from an administrator's shell hands that shell's audit session to every login.
    pub fn without_pam_loginuid(host: &'a Host, sshd_has_audit_session: bool) -> Self {
        let site = Site::new(host, Mode::Certificate);
        host.run("sed -i /pam_loginuid/d /etc/pam.d/sshd")
            .succeeds();
        host.start_sshd_with(match sshd_has_audit_session {
            true => "echo 0 >/proc/self/loginuid; /usr/sbin/sshd",
            false => "/usr/sbin/sshd",
        });
        site
    }

    pub fn with_ca_key(host: &'a Host, mode: Mode, key_type: &str) -> Self {
        host.add_user("alice");
        host.add_user("bob");
        let ca = Ca::init(host, "ca", key_type);
        let laptop = ca.new_signed_key("alice", "laptop");
        ca.enroll_host();
        host.write(SSHD_DROP_IN, mode.sshd_settings());
        host.run(&mode.pam_edits().join("\n")).succeeds();
        host.start_sshd();
        Site { host, ca, laptop }
    }

    /// Lets logins outlive their revocation, to show what else is refused in them.
    pub fn keep_revoked_logins(&self) {
        self.host
            .run("krl-fetcher enroll --end-revoked-logins false")
            .succeeds();
    }

    /// Changes sshd's settings with a sed script, and restarts it.
    pub fn edit_sshd_settings(&self, sed_script: &str) {
        self.host
            .run(&format!(
                "sed -i {} {SSHD_DROP_IN}",
                crate::quote(sed_script)
            ))
            .succeeds();
        self.host.start_sshd();
    }

    /// A connection to the user's own account, with a fresh token in case one is asked for.
    #[track_caller]
    pub fn ssh(&self, user: &str, key: &Key) -> Ssh<'a> {
        self.host
            .ssh(user, key)
            .token(&self.ca.token(user, key, "sshd"))
    }

    /// Runs `sudo whoami` in `login` with a fresh token, ignoring sudo's timestamp.
    #[track_caller]
    pub fn sudo(&self, login: &mut Login, user: &str, key: &Key) -> Outcome {
        login.sudo(&self.ca.token(user, key, "sudo"), "-k whoami")
    }
}
