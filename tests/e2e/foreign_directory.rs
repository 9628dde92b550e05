//! sshca-cli as root, on a CA that belongs to the portal's user.

use std::{
    fs::{self, Permissions},
    os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink},
    path::{Path, PathBuf},
    process::{Command, Output},
};

use tempfile::TempDir;

const OWNER: u32 = 64_123;

struct Bed(TempDir);

impl Bed {
    /// With an empty `ca/` of the owner's, in a directory with `mode`.
    fn new(mode: u32) -> Self {
        let bed = Self(TempDir::new().unwrap());
        fs::set_permissions(bed.0.path(), Permissions::from_mode(mode)).unwrap();
        bed.make_ca_dir();
        bed
    }

    fn make_ca_dir(&self) {
        fs::create_dir(self.path("ca")).unwrap();
        chown(self.path("ca"), Some(OWNER), Some(OWNER)).unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn try_cli(&self, args: &str) -> Output {
        let mut command = Command::new(&sshca_tests::Programs::get().cli);
        let command = command.current_dir(self.0.path()).arg("--dir=ca");
        command.args(args.split(' ')).output().unwrap()
    }

    fn cli(&self, args: &str) {
        let output = self.try_cli(args);
        assert!(output.status.success(), "{args}: {output:?}");
        assert_all_owned(&self.path("ca"));
    }

    fn refusal(&self, args: &str) -> String {
        let output = self.try_cli(args);
        assert_eq!(output.status.code(), Some(1), "{args}: {output:?}");
        String::from_utf8(output.stderr).unwrap()
    }
}

fn assert_all_owned(path: &Path) {
    let metadata = path.symlink_metadata().unwrap();
    assert_eq!((metadata.uid(), metadata.gid()), (OWNER, OWNER), "{path:?}");
    for entry in fs::read_dir(path).into_iter().flatten() {
        assert_all_owned(&entry.unwrap().path());
    }
}

#[test]
fn root_leaves_only_the_owners_files_there_and_keeps_its_own_elsewhere() {
    let bed = Bed::new(0o755);
    bed.cli("init");
    let mut keygen = Command::new("ssh-keygen");
    keygen.args(["-q", "-t", "ed25519", "-N", "", "-f"]);
    assert!(keygen.arg(bed.path("key")).status().unwrap().success());
    fs::write(bed.path("secret"), "correct horse").unwrap();
    fs::remove_file(bed.path("ca/lock")).unwrap();
    for args in [
        "sign key.pub --user alice --label laptop",
        "revoke --user alice --label laptop",
        "issuer create next",
        "rotate root-key",
        "publish www",
        "backup backup",
        "passphrase set --new-passphrase-file secret",
    ] {
        bed.cli(args);
    }
    for file in ["key-cert.pub", "backup", "www/ssh/bundle"] {
        assert_eq!(bed.path(file).metadata().unwrap().uid(), 0);
    }
    fs::remove_dir_all(bed.path("ca")).unwrap();
    bed.make_ca_dir();
    bed.cli("restore backup");
}

#[test]
fn the_owner_cannot_borrow_roots_rights() {
    let bed = Bed::new(0o755);
    bed.cli("init");
    fs::remove_file(bed.path("ca/lock")).unwrap();
    symlink(bed.path("roots-own"), bed.path("ca/lock")).unwrap();
    assert!(bed.refusal("publish www").contains("Permission denied"));
    assert!(!bed.path("roots-own").exists());
    fs::remove_file(bed.path("ca/lock")).unwrap();
    bed.cli("publish www");

    let library = bed.path("ca/module.so");
    fs::write(&library, "").unwrap();
    let loadable = |library| sshca_system::files::AsOwner::loadable(&bed.path("ca"), library);
    let refusal = loadable(&library).unwrap_err().to_string();
    assert!(refusal.contains("root loads no library"));
    loadable(Path::new("/bin/sh")).unwrap();
}

#[test]
fn no_ca_is_made_in_a_directory_that_anybody_could_have_put_there() {
    let bed = Bed::new(0o1777);
    assert!(bed.refusal("init").contains("owned by uid 64123"));
    assert_eq!(fs::read_dir(bed.path("ca")).unwrap().count(), 0);
}
