//! A portal's secrets: in the keyring, else in files of mode 0600. Callers hold its lock.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sshca_client::Secret;

use super::{
    keyring,
    profile::{self, Place, Profile},
};
use crate::{failure::Outcome, output};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TokenKind {
    Refresh,
    Id,
    Api,
}

#[derive(Serialize, Deserialize)]
struct TokenFile {
    token: Secret,
}

impl TokenKind {
    pub(crate) const ALL: [Self; 3] = [Self::Refresh, Self::Id, Self::Api];

    /// A file comes first: it is there only if the keyring missed the latest token.
    pub(crate) fn get(self, place: &Place, profile: &Profile) -> Outcome<Option<Secret>> {
        Ok(match profile::read_json(&self.file(place))? {
            Some(TokenFile { token }) => Some(token),
            None if profile.in_keyring.contains(&self) => keyring::get(&self.account(place)),
            None => None,
        })
    }

    /// Saves the profile too.
    pub(crate) fn set(self, place: &Place, profile: &mut Profile, token: &Secret) -> Outcome {
        let file = self.file(place);
        if keyring::set(&self.account(place), token) {
            profile.in_keyring.insert(self);
            place.save(profile)?;
            return profile::remove(&file);
        }
        if !file.exists() && self != Self::Id {
            output::notice(format_args!(
                "no system keyring took the {} token, so it is kept in {}, which only you can read",
                self.name(),
                file.display()
            ));
        }
        let token = token.clone();
        profile::write_json(&file, &TokenFile { token })?;
        place.save(profile)
    }

    pub(crate) fn remove(self, place: &Place, profile: &mut Profile) -> Outcome {
        if profile.in_keyring.remove(&self) && !keyring::remove(&self.account(place)) {
            output::warning(format_args!(
                "the keyring did not remove its entry \"sshca {}\"; delete it there if it is left",
                self.account(place)
            ));
        }
        profile::remove(&self.file(place))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Refresh => "refresh",
            Self::Id => "ID",
            Self::Api => "API",
        }
    }

    fn file(self, place: &Place) -> PathBuf {
        place.file(&format!("{}-token.json", self.name().to_lowercase()))
    }

    fn account(self, place: &Place) -> String {
        format!("{}:{}-token", place.name, self.name().to_lowercase())
    }
}
