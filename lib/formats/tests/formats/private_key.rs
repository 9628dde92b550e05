//! Private keys as ssh-keygen, openssl and puttygen write them.

mod openssl;

use std::{fs, process::Command};

use sshca_formats::{KeyError, PrivateKey, PrivateKeyError as Error, PublicKey, Signer};
use tempfile::TempDir;

const PASSPHRASE: &[u8] = b"sesame";

struct Workshop(TempDir);

impl Workshop {
    /// With an OpenSSH key called `key`, and the passphrase in `pass`.
    fn new(key_type: &str) -> Self {
        let shop = Self(TempDir::new().unwrap());
        shop.run(&format!(
            "echo sesame >pass; ssh-keygen -q -N '' -C test -f key -t {key_type}"
        ));
        shop
    }

    fn run(&self, script: &str) -> Vec<u8> {
        let output = Command::new("sh")
            .args(["-ec", &format!("umask 077; {script}")])
            .current_dir(&self.0)
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
        output.stdout
    }

    fn public(&self, script: &str) -> PublicKey {
        PublicKey::from_line(str::from_utf8(&self.run(script)).unwrap()).unwrap()
    }

    /// The script prints a private key, which must be `key` and convert to what ssh-keygen reads.
    fn reads(&self, script: &str, encrypted: bool) {
        let file = self.run(script);
        if encrypted {
            assert_eq!(refusal(&file, None), Error::Encrypted, "{script}");
            assert_eq!(
                refusal(&file, Some(b"other")),
                Error::WrongPassphrase,
                "{script}"
            );
        }
        let key = PrivateKey::read(&file, encrypted.then_some(PASSPHRASE)).expect(script);
        assert_eq!(
            *key.public_key(),
            self.public("ssh-keygen -yf key"),
            "{script}"
        );
        fs::write(self.0.path().join("again"), key.to_openssh().unwrap()).unwrap();
        assert_eq!(
            *key.public_key(),
            self.public("chmod 600 again; ssh-keygen -yf again")
        );
    }
}

fn refusal(file: &[u8], passphrase: Option<&[u8]>) -> Error {
    PrivateKey::read(file, passphrase).unwrap_err()
}

#[test]
fn every_openssh_cipher_is_read() {
    let shop = Workshop::new("ed25519");
    for cipher in String::from_utf8(shop.run("ssh -Q cipher"))
        .unwrap()
        .lines()
    {
        shop.reads(
            &format!("cp key c; ssh-keygen -qp -a 1 -Z {cipher} -N sesame -f c >&2; cat c"),
            true,
        );
    }
}

#[test]
fn ssh_keygen_reads_what_is_encrypted_here() {
    let shop = Workshop::new("ed25519");
    let key = PrivateKey::read(&shop.run("cat key"), None).unwrap();
    let file = key.to_openssh_encrypted(PASSPHRASE, &[7; 32]).unwrap();
    assert_eq!(refusal(file.as_bytes(), None), Error::Encrypted);
    fs::write(shop.0.path().join("c"), file).unwrap();
    assert_eq!(
        *key.public_key(),
        shop.public("chmod 600 c; ssh-keygen -y -P sesame -f c")
    );
    assert_eq!(
        key.to_openssh_encrypted(b"", &[7; 32]),
        Err(Error::EmptyPassphrase)
    );
}

#[test]
fn layout_and_encoding_do_not_matter() {
    let shop = Workshop::new("ed25519");
    shop.run("puttygen key -o ppk");
    for width in [1, 64, 76, 9999] {
        shop.reads(
            &format!(
                "head -1 key; grep -v - key | tr -d '\\n' | fold -w {width}; echo; tail -1 key"
            ),
            false,
        );
    }
    for file in ["key", "ppk"] {
        for edit in [
            "sed 's/$/\\r/'",
            "sed 's/^/  /'",
            "iconv -t UTF-16",
            "printf '\\357\\273\\277'; cat",
            "echo Our CA:; cat",
        ] {
            shop.reads(&format!("{edit} <{file}"), false);
        }
    }
}

#[test]
fn openssl_files_are_read() {
    for key_type in [
        "rsa -b 2048",
        "ecdsa -b 256",
        "ecdsa -b 384",
        "ecdsa -b 521",
    ] {
        let shop = Workshop::new(&format!("{key_type} -m PEM"));
        shop.reads("cat key", false);
        shop.reads("openssl pkey -in key", false);
        for cipher in ["aes128", "aes192", "aes256", "des3"] {
            shop.reads(
                &format!("openssl pkey -in key -traditional -{cipher} -passout file:pass"),
                true,
            );
        }
        if key_type.starts_with("ecdsa") {
            shop.reads("openssl ec -in key -param_out; cat key", false);
            shop.reads("openssl ec -in key -no_public", false);
            shop.reads(
                "openssl ec -in key -param_enc explicit -conv_form compressed",
                false,
            );
            shop.reads(
                "openssl ec -in key -param_enc explicit | openssl pkey",
                false,
            );
        }
    }
    let shop = Workshop::new("ecdsa -m PKCS8");
    for scheme in [
        "-v2 aes256",
        "-v2 des3",
        "-v2 aes128 -v2prf hmacWithSHA1",
        "-scrypt -scrypt_N 16",
    ] {
        shop.reads(
            &format!("openssl pkcs8 -topk8 -in key {scheme} -passout file:pass"),
            true,
        );
    }
}

#[test]
fn pkcs8_ed25519_is_read() {
    let shop = Workshop::new("ed25519");
    let key = PrivateKey::read(
        &shop.run("openssl genpkey -algorithm ed25519 | tee pem"),
        None,
    );
    let point = shop.run("openssl pkey -in pem -pubout -outform DER | tail -c 32");
    assert_eq!(key.unwrap().public_key().blob()[19..], point);
}

#[test]
fn putty_files_are_read() {
    for key_type in [
        "ed25519",
        "rsa -b 2048",
        "ecdsa -b 256",
        "ecdsa -b 384",
        "ecdsa -b 521",
    ] {
        let shop = Workshop::new(key_type);
        for version in ["version=2", "version=3,passes=1,memory=64"] {
            let convert =
                format!("puttygen key -o ppk --ppk-param {version} -C \"$(printf 'caf\\351')\"");
            shop.reads(&format!("{convert}; cat ppk"), false);
            shop.reads(
                &format!("{convert} -P --new-passphrase pass; cat ppk"),
                true,
            );
        }
    }
}

#[test]
fn each_mistake_has_its_own_refusal() {
    let shop = Workshop::new("ecdsa -m PEM");
    shop.reads("cat key", false);
    let mixed = "openssl ecparam -genkey -name prime256v1 -noout -out other
        echo '-----BEGIN EC PRIVATE KEY-----'
        { openssl ec -in key -outform DER | head -c -64; openssl ec -in other -outform DER | tail -c 64; } | base64
        tail -1 key";
    for (script, expected) in [
        ("cat key.pub", Error::PublicKey),
        (
            "ssh-keygen -s key -I id key.pub; cat key-cert.pub",
            Error::Certificate,
        ),
        ("cat key key", Error::SeveralKeys),
        ("head -3 key", Error::Damaged),
        ("echo", Error::Empty),
        ("echo hello", Error::Unreadable),
        ("head -c 65537 /dev/zero", Error::TooLarge),
        (mixed, Error::MismatchedHalves),
        (
            "puttygen key -o ppk; sed 's/^Comment: /&x/' ppk",
            Error::Damaged,
        ),
        (
            "puttygen -q -t dsa -b 1024 --new-passphrase /dev/null -o ppk; cat ppk",
            KeyError::Dsa.into(),
        ),
        ("openssl genrsa 1024", KeyError::ShortRsa(1024).into()),
        (
            "openssl ecparam -genkey -name secp256k1 -param_enc explicit",
            Error::Unsupported("non-SSH elliptic-curve"),
        ),
        (
            "openssl pkcs8 -topk8 -in key -v1 PBE-MD5-DES -provider legacy -provider default -passout file:pass",
            Error::LegacyEncryption,
        ),
    ] {
        assert_eq!(refusal(&shop.run(script), None), expected, "{script}");
    }
    let costly = shop.run("puttygen key -o ppk -P --new-passphrase pass --ppk-param passes=1; sed 's/Passes: 1/&000000/' ppk");
    assert!(matches!(
        refusal(&costly, Some(PASSPHRASE)),
        Error::TooCostly(_)
    ));
}

/// Only the clear start of a file, which is all that these refusals may need.
#[test]
fn fido_keys_and_endless_rounds_are_refused_before_the_passphrase() {
    use base64::{Engine, engine::general_purpose::STANDARD};

    let strings = |fields: &[&[u8]]| -> Vec<u8> {
        fields
            .iter()
            .flat_map(|field| [&(field.len() as u32).to_be_bytes(), *field].concat())
            .collect()
    };
    let file = |public: &[u8], rounds: u32| {
        let options = [strings(&[b"salt"]), rounds.to_be_bytes().into()].concat();
        let header = strings(&[b"aes256-ctr", b"bcrypt", &options]);
        let body = [
            b"openssh-key-v1\0".into(),
            header,
            vec![0, 0, 0, 1],
            strings(&[public, &[0; 16]]),
        ];
        let label = "OPENSSH PRIVATE KEY-----";
        format!(
            "-----BEGIN {label}\n{}\n-----END {label}",
            STANDARD.encode(body.concat())
        )
    };
    let key = PrivateKey::ed25519_from_seed(&[1; 32]).unwrap();
    let plain = key.public_key().blob();
    let fido = strings(&[b"sk-ssh-ed25519@openssh.com", &plain[19..], b"ssh:"]);
    assert_eq!(
        refusal(file(plain, 4096).as_bytes(), None),
        Error::Encrypted
    );
    assert!(matches!(
        refusal(file(plain, 4097).as_bytes(), None),
        Error::TooCostly(_)
    ));
    assert_eq!(refusal(file(&fido, 16).as_bytes(), None), Error::Fido);
}
