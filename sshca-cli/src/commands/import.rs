use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use sshca_authority::{ImportOptions, ImportReport, LlngRecord, OldCertificate};
use sshca_formats::{Krl, KrlError, json::optional_decimal, keyfile::KeyOrCertificate};

use crate::{
    args::{ImportArgs, ImportSource},
    context::{self, Context},
    failure::{Failure, Outcome},
    input, output,
};

const CERTIFICATE_SUFFIX: &str = "-cert.pub";
const MAX_CERTIFICATES: usize = 1_000_000;
const MAX_PAGE_BYTES: usize = 64 << 20;

#[derive(Deserialize)]
struct LlngPage {
    certificates: Vec<LlngRecord>,
    #[serde(default, with = "optional_decimal")]
    total: Option<u64>,
}

pub(super) fn run(context: &Context, args: &ImportArgs) -> Outcome {
    let mut options = ImportOptions::default();
    (options.dry_run, options.next_serial) = (args.dry_run, args.next_serial);
    let (ca, actor) = (context.open()?, &context.actor);
    let report = match &args.source {
        ImportSource::Bundle(_) if args.dry_run || args.next_serial.is_some() => {
            return Err(Failure::usage(
                "import bundle takes neither --dry-run nor --next-serial",
            ));
        }
        ImportSource::Bundle(bundle) => return super::backup::import_bundle(context, &ca, bundle),
        ImportSource::Certificates { paths, user } => {
            let (certificates, unreadable) = read_certificates(paths)?;
            let mut report =
                ca.import_certificates(actor, &certificates, user.as_deref(), &options)?;
            report.skipped.extend(unreadable);
            report
        }
        ImportSource::Krl { file, force } => {
            let bytes = input::read(file, Krl::MAX_BYTES)?;
            let krl = match bytes.is_empty() {
                true => Krl::default(),
                false => Krl::parse(&bytes).map_err(|error| unreadable_krl(file, &error))?,
            };
            let mut report = ca.import_krl(actor, &krl, *force, &options)?;
            if bytes.is_empty() {
                report.unchanged = 0;
                report.notices.push(format!(
                    "{} is empty, which means no revocations",
                    file.display()
                ));
            }
            report
        }
        ImportSource::Llng { files, issuer } => {
            let (records, gap) = read_llng_pages(files)?;
            let mut report = ca.import_llng(actor, &records, issuer.as_deref(), &options)?;
            report.notices.extend(gap);
            report
        }
    };
    context::sync_after_change(&ca)?;
    context.print(&report, || describe(&ca, &report))?;
    report.skipped.iter().for_each(output::error);
    if report.skipped.is_empty() {
        Ok(())
    } else {
        Err(Failure::Silent)
    }
}

fn unreadable_krl(file: &Path, error: &KrlError) -> Failure {
    let advice = match error {
        KrlError::NotAKrl => "; convert a text list of keys with `ssh-keygen -k -f old.krl FILE`",
        _ => "",
    };
    input::about(file, format_args!("{error}{advice}"))
}

/// The certificates, and a message for each file that holds none.
fn read_certificates(paths: &[PathBuf]) -> Outcome<(Vec<OldCertificate>, Vec<String>)> {
    let (mut files, mut certificates, mut unreadable) = (Vec::new(), Vec::new(), Vec::new());
    for path in paths {
        let before = files.len();
        if path.is_dir() {
            find_certificates(path, &mut files)?;
        } else {
            files.push(path.clone());
        }
        if files.len() == before {
            unreadable.push(format!(
                "{}: it holds no *{CERTIFICATE_SUFFIX} file",
                path.display()
            ));
        }
    }
    for file in files {
        match input::key_or_certificate(&file) {
            Ok(KeyOrCertificate::Certificate(certificate)) => {
                let name = file.file_name().unwrap_or_default().to_string_lossy();
                let label = name.strip_suffix(CERTIFICATE_SUFFIX).unwrap_or(&name);
                let label = if input::is_standard_stream(&file) {
                    ""
                } else {
                    label
                };
                certificates.push(OldCertificate::new(
                    *certificate,
                    file.display().to_string(),
                    label.to_owned(),
                ));
            }
            Ok(KeyOrCertificate::Key(_)) => unreadable.push(format!(
                "{}: this is a key, not a certificate",
                file.display()
            )),
            Err(failure) => unreadable.push(failure.message().to_owned()),
        }
    }
    Ok((certificates, unreadable))
}

/// Searches in the order of names. Links to directories are not followed, since they can loop.
fn find_certificates(dir: &Path, files: &mut Vec<PathBuf>) -> Outcome {
    let entries = fs::read_dir(dir).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| input::about(dir, error))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            find_certificates(&path, files)?;
        } else if path.to_string_lossy().ends_with(CERTIFICATE_SUFFIX) && path.is_file() {
            files.push(path);
        }
        if files.len() > MAX_CERTIFICATES {
            return Err(input::about(
                dir,
                format_args!(
                    "there are more than {MAX_CERTIFICATES} certificates; import them in parts"
                ),
            ));
        }
    }
    Ok(())
}

/// The records, and a message if the pages say that there are more.
fn read_llng_pages(files: &[PathBuf]) -> Outcome<(Vec<LlngRecord>, Option<String>)> {
    let (mut records, mut total) = (Vec::new(), 0);
    for file in files {
        let page: LlngPage =
            serde_json::from_slice(&input::read(file, MAX_PAGE_BYTES)?).map_err(|error| {
                input::about(
                    file,
                    format_args!("this is not an answer of /ssh/certs: {error}"),
                )
            })?;
        total = total.max(page.total.unwrap_or(0));
        records.extend(page.certificates);
    }
    let given = records
        .iter()
        .map(LlngRecord::serial)
        .collect::<BTreeSet<_>>()
        .len() as u64;
    let gap = (given < total).then(|| {
        format!(
            "these pages hold {given} of the portal's {total} records; import the other pages too. \
             If you have them all, fetch pages that overlap, such as limit=1000 with offset=0, 900, 1800 and so on: \
             the portal may order the records of one second differently for each page"
        )
    });
    Ok((records, gap))
}

fn describe(ca: &sshca_authority::Authority, report: &ImportReport) -> Outcome {
    report.notices.iter().for_each(output::notice);
    let if_any = |count: u64| {
        if count == 0 {
            String::new()
        } else {
            count.to_string()
        }
    };
    output::fields(&[
        ("Added", report.added.to_string()),
        ("Updated", if_any(report.updated)),
        ("Already known", if_any(report.unchanged)),
        ("Skipped", if_any(report.skipped.len() as u64)),
        ("Marked revoked", if_any(report.revoked)),
        ("Banned keys", if_any(report.banned_keys)),
        ("Next serial", report.next_serial.to_string()),
    ])?;
    if report.dry_run {
        output::notice("this was a dry run, and nothing was changed");
    } else if let Some(publish) = context::publish_command(ca)? {
        output::notice(format_args!(
            "hosts learn of imported revocations once you run {publish}"
        ));
    }
    Ok(())
}
