//! Tells which form a file has, and that it holds one key and nothing private.

use zeroize::Zeroizing;

use super::{Entry, KeyFileError, blob, openssh, pem, putty, rfc4716};

/// Reads a form from the text after its opening mark, and returns the text that follows it.
type ReadBlock = fn(&str) -> Result<(Entry, &str), KeyFileError>;

const BLOCK_FORMS: [(&str, ReadBlock); 3] = [
    (putty::BEGIN, putty::read),
    (rfc4716::BEGIN, rfc4716::read),
    (pem::BEGIN, pem::read),
];

/// Marks of private keys with their white space removed, the more specific first, each with its
/// format's name and a command that prints the public half.
const PRIVATE_MARKS: [(&str, &str, &str); 7] = [
    ("OPENSSHPRIVATEKEY--", "OpenSSH", SSH_KEYGEN),
    // "openssh-key-v1" in base64, for a key copied without its BEGIN and END lines.
    ("b3BlbnNzaC1rZXktdjE", "OpenSSH", SSH_KEYGEN),
    ("SSH2ENCRYPTEDPRIVATEKEY--", "SSH2", "puttygen -L FILE"),
    ("ENCRYPTEDPRIVATEKEY--", "encrypted PEM", OPENSSL),
    ("Proc-Type:4,ENCRYPTED", "encrypted PEM", OPENSSL),
    ("PRIVATEKEY--", "PEM", OPENSSL),
    (
        "PRIVATEKEYBLOCK--",
        "OpenPGP",
        "gpg --export-ssh-key KEY_ID",
    ),
];
const SSH_KEYGEN: &str = "ssh-keygen -y -f FILE";
const OPENSSL: &str = "openssl pkey -pubout -in FILE";

pub(super) fn only_entry(text: &str) -> Result<Entry, KeyFileError> {
    refuse_private_key(text)?;
    let text = without_remarks_and_quoting(text);
    if text.trim().is_empty() {
        return Err(KeyFileError::Empty);
    }
    // Text around a block is allowed, as in RFC 7468: `openssl -text` writes some.
    let (entry, before, after) = match first_block(&text) {
        Some((before, inside, read)) => {
            let (entry, after) = read(inside)?;
            (entry, before, after)
        }
        None => return openssh::read(&text),
    };
    if blob::find(before).is_some() || blob::find(after).is_some() || first_block(after).is_some() {
        return Err(KeyFileError::SeveralKeys);
    }
    Ok(entry)
}

fn refuse_private_key(text: &str) -> Result<(), KeyFileError> {
    let mut packed = Zeroizing::new(String::with_capacity(text.len()));
    packed.extend(text.split_whitespace());
    match PRIVATE_MARKS
        .into_iter()
        .find(|(mark, ..)| packed.contains(mark))
    {
        Some((_, format, command)) => Err(KeyFileError::PrivateKey { format, command }),
        None => Ok(()),
    }
}

/// Empties `#` lines and takes off the `>` of a quoted mail. Line numbers stay as they were.
fn without_remarks_and_quoting(text: &str) -> Zeroizing<String> {
    // A reply begins with a line of its own, such as "Bob wrote:".
    let opening = first_block(text).and_then(|(before, ..)| before.rsplit('\n').next());
    let is_quoted = [text, opening.unwrap_or_default()]
        .iter()
        .any(|start| start.trim_start().starts_with('>'));
    let mut kept = Zeroizing::new(String::with_capacity(text.len() + 1));
    for mut line in text.lines() {
        if is_quoted {
            line = line.trim_start_matches(['>', ' ']);
        }
        let continues_header = kept.ends_with("\\\n");
        if continues_header || !line.trim_start().starts_with('#') {
            kept.push_str(line);
        }
        kept.push('\n');
    }
    kept
}

/// The text before and after the first opening mark, and the reader of its form.
fn first_block(text: &str) -> Option<(&str, &str, ReadBlock)> {
    BLOCK_FORMS
        .into_iter()
        .filter_map(|(mark, read)| {
            let (before, inside) = text.split_once(mark)?;
            Some((before, inside, read))
        })
        .min_by_key(|(before, ..)| before.len())
}
