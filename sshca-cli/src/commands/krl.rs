use std::{path::PathBuf, time::Duration};

use serde::{Serialize, Serializer};
use serde_json::json;
use sshca_authority::Pruning;
use sshca_formats::{
    CertificateSection, Fingerprint, Krl, PublicKey, SerialSet, keyfile::KeyOrCertificate,
    time::format_time,
};

use crate::{
    args::KrlCommand,
    context::{self, Context},
    failure::{Failure, Outcome},
    input, output,
};

#[derive(Serialize)]
struct Shown<'a> {
    version: String,
    generated_at: String,
    comment: &'a str,
    certificates: &'a [Section<'a>],
    keys: &'a [String],
}

#[derive(Serialize)]
struct Section<'a> {
    /// `None` for a section that applies to every CA.
    issuer: Option<Fingerprint>,
    /// Spelled out only while it is written, since there can be millions of runs.
    #[serde(serialize_with = "serialize_runs")]
    serials: &'a SerialSet,
    key_ids: Vec<String>,
}

#[derive(Serialize)]
struct Verdict {
    file: String,
    revoked: bool,
    reason: Option<String>,
}

pub(super) fn run(context: &Context, command: &KrlCommand) -> Outcome {
    match command {
        KrlCommand::Show { file } => show(context, &load(context, file.as_ref())?),
        KrlCommand::Check { files, krl } => check(context, &load(context, krl.as_ref())?, files),
        KrlCommand::Rebuild => {
            let ca = context.open()?;
            ca.with_keys(|| ca.rebuild_krl(&context.actor))?;
            let version = ca.krl()?.version;
            context.print(&json!({ "version": version.to_string() }), || {
                output::line(format_args!(
                    "Rebuilt the KRL and the bundle as version {version}"
                ))
            })
        }
        KrlCommand::Prune { older_than } => prune(context, *older_than),
    }
}

fn prune(context: &Context, age: Duration) -> Outcome {
    let ca = context.open()?;
    let pruned = Pruning::of(&ca).prune(&context.actor, age)?;
    context::sync_after_change(&ca)?;
    context.print(&json!({ "pruned": pruned }), || {
        output::line(format_args!(
            "Pruned {} from the list of those whose logins are ended. Hosts still refuse them.",
            output::counted(pruned, "expired certificate")
        ))
    })
}

fn load(context: &Context, file: Option<&PathBuf>) -> Outcome<Krl> {
    match file {
        Some(path) => Krl::parse(&input::read(path, Krl::MAX_BYTES)?)
            .map_err(|error| input::about(path, error)),
        None => Ok(context.open()?.krl()?),
    }
}

fn show(context: &Context, krl: &Krl) -> Outcome {
    let sections: Vec<Section> = krl.certificate_sections().map(Section::from).collect();
    let explicit = krl
        .explicit_keys()
        .map(|blob| Fingerprint::of_blob(blob).to_string());
    let sha256 = krl.sha256_fingerprints().map(Fingerprint::to_string);
    let sha1 = krl
        .sha1_fingerprints()
        .map(|digest| format!("SHA1:{}", hex::encode(digest)));
    let keys: Vec<String> = explicit.chain(sha256).chain(sha1).collect();
    let shown = Shown {
        version: krl.version.to_string(),
        generated_at: format_time(krl.generated_at),
        comment: &krl.comment,
        certificates: &sections,
        keys: &keys,
    };
    context.print(&shown, || {
        let mut fields = vec![
            ("Version", krl.version.to_string()),
            ("Generated", format_time(krl.generated_at)),
            ("Comment", krl.comment.clone()),
        ];
        for section in &sections {
            fields.push((
                "Issuer",
                section
                    .issuer
                    .map_or_else(|| "any".to_owned(), |issuer| issuer.to_string()),
            ));
            let mut runs = runs(section.serials).peekable();
            while runs.peek().is_some() {
                let line: Vec<_> = runs.by_ref().take(10).collect();
                fields.push(("  Serials", line.join(", ")));
            }
            fields.extend(
                section
                    .key_ids
                    .iter()
                    .map(|key_id| ("  Key ID", key_id.clone())),
            );
        }
        fields.extend(keys.iter().map(|key| ("Banned key", key.clone())));
        output::fields(&fields)
    })
}

fn check(context: &Context, krl: &Krl, files: &[PathBuf]) -> Outcome {
    let judge = |file: &PathBuf| {
        let found = match input::key_or_certificate(file)? {
            KeyOrCertificate::Key(key) => krl.check_key(&key.key),
            KeyOrCertificate::Certificate(certificate) => krl.check_certificate(&certificate),
        };
        Ok(Verdict {
            file: file.to_string_lossy().into_owned(),
            revoked: found.is_some(),
            reason: found.map(|found| found.to_string()),
        })
    };
    let verdicts = files.iter().map(judge).collect::<Outcome<Vec<_>>>()?;
    context.print(&json!({ "files": verdicts }), || {
        verdicts
            .iter()
            .try_for_each(|Verdict { file, reason, .. }| match reason {
                Some(reason) => output::line(format_args!("{file}: REVOKED ({reason})")),
                None => output::line(format_args!("{file}: ok")),
            })
    })?;
    if verdicts.iter().any(|verdict| verdict.revoked) {
        Err(Failure::Silent)
    } else {
        Ok(())
    }
}

/// Each as `7` or `9-12`.
fn runs(serials: &SerialSet) -> impl Iterator<Item = String> {
    serials.ranges().map(|run| match (run.start(), run.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}-{last}"),
    })
}

fn serialize_runs<S: Serializer>(serials: &SerialSet, to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(runs(serials))
}

impl<'a> From<&'a CertificateSection> for Section<'a> {
    fn from(section: &'a CertificateSection) -> Self {
        Self {
            issuer: section.issuer.as_ref().map(PublicKey::fingerprint),
            serials: &section.serials,
            key_ids: section
                .key_ids
                .iter()
                .map(|key_id| String::from_utf8_lossy(key_id).into_owned())
                .collect(),
        }
    }
}
