use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use sshca_authority::{CertificateRecord, SignRequest};
use sshca_formats::{Certificate, CertificateKind, keyfile, text::quoted, time::format_time};
use sshca_system::files::{self, StagedFile};

use crate::{
    args::SignArgs,
    backend::{Backend, Issued},
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

/// Keys signed with one durable write. Others get their turn at the ledger between batches.
const BATCH: usize = 500;

/// One key's way from its file to its certificate's.
struct Job<'a> {
    source: &'a Path,
    /// `None` for standard output.
    target: Option<PathBuf>,
}

#[derive(Serialize)]
struct Signed<'a> {
    certificate: &'a Certificate,
    #[serde(flatten)]
    record: &'a CertificateRecord,
    superseded: &'a [String],
    file: Option<String>,
}

pub(super) fn run(context: &Context, args: &SignArgs) -> Outcome {
    if args.keys.len() > 1 && (args.out.is_some() || args.label.is_some()) {
        return Err(Failure::usage(
            "--out and --label are for one key; with several, each is labelled by its comment",
        ));
    }
    let ca = Backend::open(context)?;
    let user = ca.user(args.user.as_ref())?;
    if let Some(out) = &args.out
        && context.dir().is_ok_and(|dir| is_ca_file(&dir, out))
    {
        return Err(input::about(
            out,
            "it belongs to the CA, and is never overwritten; choose another --out",
        ));
    }
    let progress = progress_bar(args.keys.len());
    let signed = args.keys.chunks(BATCH).try_fold(0, |signed, batch| {
        let more = sign_batch(context, &ca, args, &user, batch, &progress)?;
        progress.inc(batch.len() as u64);
        Ok::<_, Failure>(signed + more)
    });
    progress.finish_and_clear();
    let synced = ca.finish_signing();
    let signed = signed?;
    synced?;
    if args.keys.len() > 1 {
        output::notice(format_args!("signed {signed} of {} keys", args.keys.len()));
    }
    if signed < args.keys.len() {
        Err(Failure::Silent)
    } else {
        Ok(())
    }
}

/// Returns how many were signed and delivered. A key that fails does not stop the others.
fn sign_batch(
    context: &Context,
    ca: &Backend<'_>,
    args: &SignArgs,
    user: &str,
    sources: &[PathBuf],
    progress: &ProgressBar,
) -> Outcome<usize> {
    let (mut jobs, mut requests) = (Vec::new(), Vec::new());
    for source in sources {
        match request(args, user, source).and_then(|request| Ok((request, target(args, source)?))) {
            Ok((request, target)) => {
                jobs.push(Job { source, target });
                requests.push(request);
            }
            Err(failure) => {
                progress.suspend(|| output::error(failure.message()));
                ca.audit_unusable_key(user, failure.message())?;
            }
        }
    }
    let outcomes = ca.sign(&requests)?;

    // Every file is written before anything is printed: a closed pipe must not lose a certificate.
    let outcomes: Vec<Outcome<Issued>> = jobs
        .iter()
        .zip(&requests)
        .zip(outcomes)
        .map(|((job, request), outcome)| {
            save(
                job,
                request,
                outcome.map_err(|refusal| input::about(job.source, refusal))?,
            )
        })
        .collect();
    progress.suspend(|| {
        for (job, outcome) in jobs.iter().zip(&outcomes) {
            match outcome {
                Ok(issued) => report(context, job, issued)?,
                Err(failure) => output::error(failure.message()),
            }
        }
        Ok(outcomes.iter().flatten().count())
    })
}

fn request(args: &SignArgs, user: &str, source: &Path) -> Outcome<SignRequest> {
    let file = input::public_key(source)?;
    let mut request = SignRequest::new(file.key, user);
    request.kind = if args.host {
        CertificateKind::Host
    } else {
        CertificateKind::User
    };
    request.label.clone_from(&args.label);
    request.comment = file.comment;
    request.principals.clone_from(&args.principals);
    request.validity = args.validity;
    request.issuer.clone_from(&args.issuer);
    request.allow_unpublished_issuer = args.force;
    request.default_extensions = !args.no_default_extensions;
    request.extensions = args
        .extensions
        .iter()
        .map(|extension| extension.split_once('=').unwrap_or((extension, "")))
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .collect();
    request.critical_options = critical_options(args);
    request.role.clone_from(&args.role);
    request.groups.clone_from(&args.groups);
    request.attributes = args.attributes.iter().cloned().collect();
    request.key_id.clone_from(&args.key_id);
    request.strict_validity = args.strict_validity;
    request.replace = args.replace;
    request.reason.clone_from(&args.reason);
    Ok(request)
}

fn critical_options(args: &SignArgs) -> BTreeMap<String, String> {
    let options = [
        ("force-command", args.force_command.clone()),
        (
            "source-address",
            (!args.source_address.is_empty()).then(|| args.source_address.join(",")),
        ),
        ("verify-required", args.verify_required.then(String::new)),
    ];
    options
        .into_iter()
        .filter_map(|(name, value)| Some((name.to_owned(), value?)))
        .collect()
}

/// Where the certificate goes. This is settled before signing, which supersedes the old one.
fn target(args: &SignArgs, source: &Path) -> Outcome<Option<PathBuf>> {
    let is_stream = |path: &Path| {
        input::is_standard_stream(path)
            || ["/dev/stdin", "/dev/stdout", "/dev/fd"]
                .iter()
                .any(|device| path.starts_with(device))
    };
    let target = match &args.out {
        Some(out) if is_stream(out) => return Ok(None),
        Some(out) if holds_a_key(out) => {
            return Err(input::about(
                out,
                "it holds a key, which is never overwritten; choose another --out",
            ));
        }
        Some(out) => out.clone(),
        None if is_stream(source) || !source.is_file() => return Ok(None),
        None => certificate_path(source),
    };
    if target.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(input::about(
            &target,
            "it is not a regular file; choose another --out, or - to print the certificate",
        ));
    }
    files::check_replaceable(&target).map_err(|error| {
        Failure::new(format_args!(
            "cannot write {error}; choose another place with --out"
        ))
    })?;
    Ok(Some(target))
}

/// Where ssh looks for the certificate of a key.
fn certificate_path(key: &Path) -> PathBuf {
    let stem = if key.extension().is_some_and(|extension| extension == "pub") {
        key.with_extension("")
    } else {
        key.to_owned()
    };
    let mut name = stem.into_os_string();
    name.push("-cert.pub");
    name.into()
}

/// Whether `path` is a file of the CA directory, other than a certificate that was put there.
fn is_ca_file(dir: &Path, path: &Path) -> bool {
    let (Ok(dir), Ok(path)) = (dir.canonicalize(), path.canonicalize()) else {
        return false;
    };
    path.parent() == Some(&dir)
        && path.is_file()
        && !matches!(
            input::key_or_certificate(&path),
            Ok(keyfile::KeyOrCertificate::Certificate(_))
        )
}

fn holds_a_key(path: &Path) -> bool {
    files::read(path, keyfile::MAX_BYTES).is_ok_and(|contents| {
        let text = String::from_utf8_lossy(&contents);
        let is_key_line = |line: &str| line.contains(" AAAA") && !line.contains("-cert-v01@");
        keyfile::read_public_key(&contents).is_ok()
            || text.contains("PRIVATE KEY")
            || text.lines().any(is_key_line)
    })
}

fn save(job: &Job<'_>, request: &SignRequest, issued: Issued) -> Outcome<Issued> {
    let Some(target) = &job.target else {
        return Ok(issued);
    };
    let comment = if request.comment.is_empty() {
        &issued.record.label
    } else {
        &request.comment
    };
    let line = format!("{} {comment}\n", issued.certificate);
    // The ledger has the certificate, so waiting for the disk again would gain nothing.
    match StagedFile::unsynced(target, line.as_bytes(), 0o644).and_then(StagedFile::commit) {
        Ok(()) => Ok(issued),
        Err(error) => Err(Failure::new(format_args!(
            "signed, but cannot write {error}; get the certificate with `sshca-cli show {} --certificate`",
            issued.record.serial
        ))),
    }
}

fn report(context: &Context, job: &Job<'_>, issued: &Issued) -> Outcome {
    let Issued {
        certificate,
        record,
        ..
    } = issued;
    for notice in &issued.notices {
        output::notice(input::about(job.source, notice).message());
    }
    let signed = Signed {
        certificate,
        record,
        superseded: &issued.superseded,
        file: job
            .target
            .as_ref()
            .map(|target| target.to_string_lossy().into_owned()),
    };
    context.print(&signed, || {
        let mut summary = format!(
            "serial {}, {} for {}, valid until {}",
            record.serial,
            quoted(&record.label),
            record.principals.join(", "),
            format_time(record.valid_until)
        );
        if let Some(role) = &record.role {
            summary.push_str(&format!("; role {role}"));
        }
        if !signed.superseded.is_empty() {
            summary.push_str(&format!("; supersedes {}", signed.superseded.join(", ")));
        }
        match &signed.file {
            Some(file) => output::line(format_args!("{file}: {summary}")),
            None => {
                output::notice(summary);
                output::line(format_args!("{certificate} {}", record.label))
            }
        }
    })
}

/// Shown only on a terminal, and only when there is something to wait for.
fn progress_bar(keys: usize) -> ProgressBar {
    match ProgressStyle::with_template("signing {wide_bar} {pos}/{len}") {
        Ok(style) if keys > 1 => {
            let bar = ProgressBar::new(keys as u64).with_style(style);
            bar.tick();
            bar
        }
        _ => ProgressBar::hidden(),
    }
}
