//! A real sshd and sudo agree with `sshca-cli policy check` on a sample of random policies.

use sshca_tests::{Host, Mode};

use super::{Rig, list};

const USERS: [&str; 3] = ["ann", "ben", "cat"];
const HOSTS: [&str; 6] = [
    "'*'",
    "{ env = 'prod' }",
    "{ name = 'w?b*' }",
    "{ env = 'prod', name = 'web1' }",
    "{ env = 'test' }",
    "{ tier = 'db' }",
];
const ENDS: [&str; 4] = [
    "",
    "",
    "until = 2001-01-01T00:00:00Z",
    "until = 2201-01-01T00:00:00Z",
];

/// A linear congruential generator, so that every run has the same sample.
struct Dice(u64);

impl Dice {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        choices[(self.0 >> 33) as usize % choices.len()]
    }

    fn policy(&mut self) -> String {
        let members = ["ann", "ben cat", "ann cat", "ann ben"];
        let mut text = format!(
            "[groups]\nred = {}\nblue = {}\n",
            list(self.pick(&members)),
            list(self.pick(&members))
        );
        for (number, kind) in ["rule", "rule", "rule", "rule", "rule", "deny"]
            .iter()
            .enumerate()
        {
            let who = self.pick(&[
                "groups = ['red']",
                "groups = ['blue']",
                "users = ['ben']",
                "users = ['ann', 'cat']",
            ]);
            let accounts = list(self.pick(&["$uid", "deploy", "$uid deploy"]));
            let (hosts, end) = (self.pick(&HOSTS), self.pick(&ENDS));
            text += &format!(
                "[[{kind}]]\nname = 'n{number}'\n{who}\nhosts = {hosts}\naccounts = {accounts}\n{end}\n"
            );
            if *kind == "rule" {
                text += self.pick(&["", "sudo = true\n"]);
            }
        }
        text
    }
}

#[test]
fn sshd_and_sudo_agree_with_policy_check() {
    let (host, mut dice) = (Host::boot(), Dice(15));
    let accounts = [&USERS[..], &["deploy"]].concat();
    let rig = Rig::enforcing(&host, Mode::Certificate, &accounts, &dice.policy());
    let keys = USERS.map(|user| rig.key(user));
    let mut seen = std::collections::HashSet::new();
    for _ in 0..5 {
        let policy = dice.policy();
        rig.change(&policy);
        for (user, key) in USERS.iter().zip(&keys) {
            for account in [user, "deploy"] {
                let allows = |flag| {
                    let check =
                        format!("policy check {user} {account}@web1 --label env=prod {flag}");
                    rig.ca.cli(&check).is_success()
                };
                let expected = (allows(""), allows("--sudo"));
                let login = host.ssh(account, key).run("sudo true");
                let found = (
                    !login.stderr.contains("Permission denied (publickey)"),
                    login.is_success(),
                );
                assert_eq!(found, expected, "{user} as {account}\n{policy}\n{login}");
                seen.insert(found);
            }
        }
    }
    assert_eq!(seen.len(), 3, "the sample lacks a kind of answer: {seen:?}");
}
