//! Finding out who uses a host's network.

use crate::{Host, wait_until};

/// Reads strace's file of each process, and prints the user under which it opened each IP socket.
/// `sshd -t` opens some to sort its addresses, and is left out.
const SOCKET_USERS: &str = r#"awk -F '[(,]' '
    FNR == 1 { user = 0 }
    /^setresuid.* = 0$/ { user = $2 }
    /^execve\("[^"]*\/sshd"/ { nextfile }
    /^socket\(AF_INET/ { print user }' /root/trace.* | sort -u"#;

impl Host {
    /// The user id of a network process where there is no account for it.
    pub const SPARE_USER: &str = "65520";

    /// Runs `command` under strace, and gives the user ids that asked for an IP socket, one a line.
    #[track_caller]
    pub fn network_users(&self, command: &str) -> String {
        self.run(&format!(
            "rm -f /root/trace.*
             strace -ff -o /root/trace -e trace=socket,setresuid,execve {command}"
        ))
        .succeeds();
        self.run(SOCKET_USERS).text()
    }

    /// Waits until exactly one process is connected to `port`, and gives its id.
    #[track_caller]
    pub fn sole_client_of(&self, port: u16) -> String {
        let list = format!("ss -Htnp state established dport = :{port} | grep -oP 'pid=\\K\\d+'");
        let mut found = String::new();
        wait_until("one process is connected", || {
            found = self.run(&list).stdout.trim().to_owned();
            found.lines().count() == 1
        });
        found
    }
}
