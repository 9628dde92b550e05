//! `sshca-cli opk verify` and the real `opkssh verify`, with one policy and one mock provider.

use std::fs;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use super::process::{Process, output, program};
use super::{peer, wait_until};
use crate::Result;

const MAKE_CERTIFICATES: &str = "
new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
$new -subj /CN=root -keyout root.key -out root.crt
$new -subj /CN=provider -keyout tls.key -out tls.crt -CA root.crt -CAkey root.key \
    -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1";

/// opkssh's paths are fixed, so this runs in a mount namespace where they lead to scratch files.
const TIME_BOTH: &str = r#"
ours=$1 theirs=$2 runs=$3 issuer=$(<issuer)
read -r certificate type < <(curl -qsSf --cacert root.crt -d {} "$issuer/mint")
umask 027
mkdir -p etc/opk etc/ssl/certs var/log var/cache/sshca-opk
cp root.crt etc/ssl/certs/ca-certificates.crt
printf '%s\n' root:x:0:0::/nonexistent:/bin/sh alice:x:1000:1000::/nonexistent:/bin/sh >etc/passwd
echo opksshuser:x:0: >etc/group
echo "$issuer client 24h" >etc/opk/providers
echo "alice alice@example.com $issuer" >etc/opk/auth_id
mount --bind etc /etc
mount --bind var/log /var/log
mount --bind var/cache /var/cache
timed() {
    local start=${EPOCHREALTIME/./} line
    line=$("$@" alice "$certificate" "$type")
    echo "$((${EPOCHREALTIME/./} - start)) $line"
}
for ((run = 0; run < runs; run++)); do
    timed "$ours" opk verify
    timed "$theirs" verify
done"#;

pub(crate) struct Verifiers {
    _provider: Process,
    scratch: TempDir,
}

impl Verifiers {
    pub(crate) fn start() -> Result<Self> {
        let scratch = tempfile::tempdir_in(super::ca::ON_DISK)?;
        let directory = scratch.path();
        let mut bash = Command::new("bash");
        output(bash.args(["-ec", MAKE_CERTIFICATES]).current_dir(directory))?;
        let mut node = Command::new("node");
        node.arg(peer("mock-provider.js")?).arg(directory);
        let log = directory.join("provider.log");
        let mut provider = Process::start(&mut node, &log)?;
        wait_until("the provider listens", Duration::from_millis(20), || {
            if provider.has_ended()? {
                return Err(fs::read_to_string(&log)?.into());
            }
            Ok(directory.join("issuer").exists())
        })?;
        Ok(Self {
            _provider: provider,
            scratch,
        })
    }

    /// Our time and theirs for each run. The first finds our cache empty.
    pub(crate) fn time(self, runs: usize) -> Result<Vec<[Duration; 2]>> {
        let mut unshare = Command::new("unshare");
        unshare.env_clear().env("PATH", "/usr/bin:/bin");
        unshare.args(["--map-root-user", "--mount", "bash", "-ec", TIME_BOTH, "-"]);
        unshare.arg(program("sshca-cli")?.get_program());
        unshare.arg(peer("opkssh/usr/bin/opkssh")?);
        let printed = output(unshare.arg(runs.to_string()).current_dir(&self.scratch))?;
        let rows: Vec<_> = (printed.lines().filter_map(|row| row.split_once(' '))).collect();
        let agree = |pair: &[(&str, &str)]| pair[0].1 == pair[1].1;
        if rows.len() != 2 * runs
            || !rows[0].1.starts_with("cert-authority")
            || !rows.windows(2).all(agree)
        {
            return Err(
                format!("the verifiers did not print one and the same key:\n{printed}").into(),
            );
        }
        let time = |(micros, _): (&str, &str)| micros.parse().map(Duration::from_micros);
        (rows
            .chunks(2)
            .map(|pair| Ok([time(pair[0])?, time(pair[1])?])))
        .collect()
    }
}
