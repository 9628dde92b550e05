mod pipeline;
mod target;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use sshca_authority::{CertificateRecord, SignRequest};
use sshca_formats::{Certificate, CertificateKind, text::quoted, time::format_time};
use sshca_system::files::StagedFile;
use target::{is_ca_file, target};

use crate::{
    args::SignArgs,
    backend::{Backend, Issued},
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

/// One key's way from its file to its certificate's.
struct Job<'a> {
    source: &'a Path,
    /// `None` for standard output.
    target: Option<PathBuf>,
}

/// A key that the CA has answered for.
struct Answered<'a> {
    job: Job<'a>,
    request: SignRequest,
    outcome: Outcome<Issued>,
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
    if let Some(out) = &args.out
        && context.dir().is_ok_and(|dir| is_ca_file(&dir, out))
    {
        return Err(input::about(
            out,
            "it belongs to the CA, and is never overwritten; choose another --out",
        ));
    }
    let ca = Backend::open_to_sign(context)?;
    let user = ca.user(args.user.as_ref())?;
    let progress = progress_bar(args.keys.len());
    let mut signed = 0;
    let finished = pipeline::run(
        &args.keys,
        |source| {
            let request = request(args, &user, source)?;
            Ok((
                Job {
                    source,
                    target: target(args, source)?,
                },
                request,
            ))
        },
        |batch| sign_batch(&ca, &user, batch, &progress),
        Answered::saved,
        |batch| {
            signed += batch.iter().filter(|key| key.outcome.is_ok()).count();
            progress.inc(batch.len() as u64);
            let print = || batch.iter().try_for_each(|key| key.report(context));
            progress.suspend(|| output::together(print))
        },
    );
    progress.finish_and_clear();
    let synced = ca.finish_signing();
    finished?;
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

/// A key that fails does not stop the others.
fn sign_batch<'a>(
    ca: &Backend<'_>,
    user: &str,
    keys: Vec<Outcome<(Job<'a>, SignRequest)>>,
    progress: &ProgressBar,
) -> Outcome<Vec<Answered<'a>>> {
    let (mut jobs, mut requests) = (Vec::new(), Vec::new());
    for key in keys {
        match key {
            Ok((job, request)) => {
                jobs.push(job);
                requests.push(request);
            }
            Err(failure) => {
                progress.suspend(|| output::error(failure.message()));
                ca.audit_unusable_key("sign", user, failure.message())?;
            }
        }
    }
    let outcomes = ca.sign(&requests)?;
    let answered = jobs.into_iter().zip(requests).zip(outcomes);
    let answered = answered.map(|((job, request), outcome)| Answered {
        outcome: outcome.map_err(|refusal| input::about(job.source, refusal)),
        job,
        request,
    });
    Ok(answered.collect())
}

impl Answered<'_> {
    fn saved(self) -> Self {
        let outcome = self
            .outcome
            .and_then(|issued| save(&self.job, &self.request, issued));
        Self { outcome, ..self }
    }

    fn report(&self, context: &Context) -> Outcome {
        match &self.outcome {
            Ok(issued) => report(context, &self.job, issued)?,
            Err(failure) => output::error(failure.message()),
        }
        Ok(())
    }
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
