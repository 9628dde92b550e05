//! The settings `ca-file` and `proxy`, by which the portal reaches an issuer of tokens.

use std::path::{Path, PathBuf};

use sshca_client::{Client, HttpError};
use sshca_system::files;
use toml::Spanned;

use super::Problem;

const MAX_CA_FILE_BYTES: usize = 1 << 20;

/// A relative `ca_file` starts at `base`.
pub(crate) fn http_client(
    base: &Path,
    ca_file: Option<&Spanned<PathBuf>>,
    proxy: Option<&Spanned<String>>,
) -> Result<Client, Problem> {
    let pem = ca_file.map(|file| {
        files::read(&base.join(file.get_ref()), MAX_CA_FILE_BYTES)
            .map_err(|error| Problem::at(file.span(), error.to_string()))
    });
    let client = Client::new(
        pem.transpose()?.as_deref(),
        proxy.map(|url| url.get_ref().as_str()),
    );
    client.map_err(|error| Problem {
        span: match error {
            HttpError::BadProxy => proxy.map(Spanned::span),
            _ => ca_file.map(Spanned::span),
        },
        message: error.to_string(),
    })
}
