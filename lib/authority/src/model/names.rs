//! What user names, principals, labels and reasons may hold. Nothing is tidied into shape: a
//! name that is changed on the way could come to mean somebody else.

use sshca_formats::{Certificate, text::is_unprintable};

use super::refusal::Refusal;

const MAX_NAME_BYTES: usize = 255;

const MAX_KEY_ID_BYTES: usize = 512;

const MAX_LABEL_BYTES: usize = 128;

const MAX_REASON_BYTES: usize = 1024;

pub(crate) fn check_user(user: &str) -> Result<(), Refusal> {
    check_word("user name", user)
}

pub(crate) fn check_principals(principals: &[String]) -> Result<(), Refusal> {
    if principals.is_empty() {
        return Err(Refusal::NoPrincipals);
    }
    check_count("principals", principals.len(), Certificate::MAX_PRINCIPALS)?;
    principals.iter().try_for_each(|principal| {
        check_word("principal", principal)?;
        refuse_if(
            principal.contains(','),
            "principal",
            principal,
            "contains a comma; give each principal on its own",
        )?;
        refuse_if(
            principal.contains(['"', '\'', '`']),
            "principal",
            principal,
            "contains a quote",
        )
    })
}

pub(crate) fn check_label(label: &str) -> Result<(), Refusal> {
    refuse_if(label.trim().is_empty(), "label", label, "is empty")?;
    refuse_if(
        label.len() > MAX_LABEL_BYTES,
        "label",
        label,
        "is longer than 128 bytes; give a shorter one with --label",
    )?;
    check_printable("label", label)
}

pub(crate) fn check_key_id(key_id: &str) -> Result<(), Refusal> {
    refuse_if(key_id.is_empty(), "key ID", key_id, "is empty")?;
    let too_long = key_id.len() > MAX_KEY_ID_BYTES;
    refuse_if(too_long, "key ID", key_id, "is longer than 512 bytes")?;
    check_printable("key ID", key_id)
}

/// A reason may hold anything, since it is only ever shown, and escaped when it is.
pub(crate) fn check_reason(reason: &str) -> Result<(), Refusal> {
    refuse_if(
        reason.len() > MAX_REASON_BYTES,
        "reason",
        reason,
        "is longer than 1024 bytes",
    )?;
    refuse_if(reason.contains('\0'), "reason", reason, "contains a NUL")
}

pub(crate) fn check_word(what: &'static str, value: &str) -> Result<(), Refusal> {
    refuse_if(value.is_empty(), what, value, "is empty")?;
    refuse_if(
        value.len() > MAX_NAME_BYTES,
        what,
        value,
        "is longer than 255 bytes",
    )?;
    refuse_if(
        value.contains(char::is_whitespace),
        what,
        value,
        "contains white space",
    )?;
    check_printable(what, value)
}

pub(crate) fn check_count(what: &'static str, count: usize, limit: usize) -> Result<(), Refusal> {
    if count > limit {
        return Err(Refusal::TooMany { what, count, limit });
    }
    Ok(())
}

pub(crate) fn refuse_if(
    broken: bool,
    what: &'static str,
    value: &str,
    problem: &'static str,
) -> Result<(), Refusal> {
    if broken {
        return Err(Refusal::BadValue {
            what,
            value: value.to_owned(),
            problem,
        });
    }
    Ok(())
}

fn check_printable(what: &'static str, value: &str) -> Result<(), Refusal> {
    refuse_if(
        value.contains(is_unprintable),
        what,
        value,
        "contains a control character",
    )
}
