//! `opk explain`: the policy's answer for an identity, line by line.

use std::path::Path;

use serde_json::{Value, json};
use sshca_formats::keyfile::KeyOrCertificate;
use sshca_openpubkey::{
    PkToken, expand_issuer,
    policy::{Claims, FileTrace, LineVerdict, Policy, home_of},
};

use crate::{
    args::opk::host::OpkExplainArgs,
    context::Context,
    failure::{Failure, Outcome},
    input, output,
};

pub(super) fn run(context: &Context, args: &OpkExplainArgs) -> Outcome {
    let claims = match &args.certificate {
        Some(path) => claims_in(path)?,
        None => claims_given(args),
    };
    let policy = match Policy::load(&args.config_dir) {
        Ok(policy) => policy,
        Err(error) => {
            let reason = format!("the policy cannot be loaded: {error}");
            let result = json!({"allowed": false, "reason": reason, "files": [], "warnings": []});
            context.print(&result, || output::line(format_args!("Refused: {reason}")))?;
            return Err(Failure::Silent);
        }
    };
    let issuer = match (
        claims.get("iss").and_then(Value::as_str),
        policy.providers(),
    ) {
        (Some(issuer), _) => issuer,
        (None, _) if args.certificate.is_some() => "",
        (None, [only]) => &only.issuer,
        (None, _) => {
            return Err(Failure::usage(
                "there are several providers; choose one with --issuer",
            ));
        }
    };
    let home = home_of(&args.account);
    let decision = policy.explain(&args.account, home.as_deref(), issuer, &claims);

    let mut warnings = policy.warnings().to_vec();
    if home.is_none() {
        warnings.push(format!("there is no account {} on this host", args.account));
    }
    if args.certificate.is_some() {
        warnings.push("the token's signature, audience and age were not checked, nor bans and locks; `opk verify` does that".into());
    }
    let provider = policy.provider(issuer);
    let result = json!({
        "allowed": decision.allowed,
        "reason": decision.reason,
        "account": args.account,
        "issuer": issuer,
        "email": claims.get("email"),
        "subject": claims.get("sub"),
        "client_id": provider.map(|row| &row.client_id),
        "expiration": provider.map(|row| row.expiration.to_string()),
        "files": decision.files,
        "warnings": warnings,
    });
    context.print(&result, || {
        let answer = if decision.allowed {
            "Allowed"
        } else {
            "Refused"
        };
        output::line(format_args!("{answer}: {}", decision.reason))?;
        output::line("")?;
        let field = |key: &str| result[key].as_str().unwrap_or_default().to_owned();
        output::fields(&[
            ("Issuer", field("issuer")),
            ("Client id", field("client_id")),
            ("Expiration", field("expiration")),
            ("Email", field("email")),
            ("Subject", field("subject")),
        ])?;
        decision.files.iter().try_for_each(print_file)?;
        warnings.iter().for_each(output::warning);
        Ok(())
    })?;
    if decision.allowed {
        Ok(())
    } else {
        Err(Failure::Silent)
    }
}

fn claims_in(path: &Path) -> Outcome<Claims> {
    let KeyOrCertificate::Certificate(certificate) = input::key_or_certificate(path)? else {
        return Err(input::about(
            path,
            "it is a plain key; give the -cert.pub file beside it",
        ));
    };
    let token =
        PkToken::from_certificate(&certificate).map_err(|error| input::about(path, error))?;
    Ok(token.unverified_claims().clone())
}

fn claims_given(args: &OpkExplainArgs) -> Claims {
    let mut claims = Claims::new();
    for (name, value) in &args.claims {
        let value = Value::from(value.as_str());
        match claims.get_mut(name) {
            Some(Value::Array(list)) => list.push(value),
            Some(first) => *first = json!([first.take(), value]),
            None => drop(claims.insert(name.clone(), value)),
        }
    }
    claims.extend(
        args.email
            .as_deref()
            .map(|email| ("email".into(), email.into())),
    );
    claims.extend(
        args.issuer
            .as_deref()
            .map(|name| ("iss".into(), expand_issuer(name).into())),
    );
    claims
}

fn print_file(file: &FileTrace) -> Outcome {
    let state = match &file.problem {
        Some(problem) => format!(" is not used: {problem}"),
        None if !file.exists => " does not exist".into(),
        None if file.lines.is_empty() => " has no rows".into(),
        None => ":".into(),
    };
    output::line("")?;
    output::line(format_args!("{}{state}", file.path))?;
    for line in &file.lines {
        let verdict = match line.verdict {
            LineVerdict::Match => "matches",
            LineVerdict::NoMatch | LineVerdict::OtherAccount => "does not match",
            LineVerdict::Skipped => "skipped",
        };
        output::line(format_args!("  line {}: {}", line.line, line.text))?;
        output::line(format_args!("    {verdict}: {}", line.reason))?;
        if let Some(warning) = &line.warning {
            output::line(format_args!("    beware: {warning}"))?;
        }
    }
    Ok(())
}
