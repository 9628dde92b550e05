//! A one-time password on its way from the prompt to the portal.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use zeroize::Zeroizing;

/// An answer with the shape of a UUID. It never prints, and is wiped when dropped.
pub struct OneTimePassword(Zeroizing<String>);

impl OneTimePassword {
    /// Only 8-4-4-4-12 hexadecimal digits pass, so that an account's password stays here.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let plausible = text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
            && text.bytes().all(|b| b == b'-' || b.is_ascii_hexdigit());
        plausible.then(|| Self(Zeroizing::new(text.to_owned())))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl Serialize for OneTimePassword {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

impl<'de> Deserialize<'de> for OneTimePassword {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Zeroizing::new(String::deserialize(deserializer)?);
        Self::parse(&text).ok_or_else(|| Error::custom("not a one-time password"))
    }
}
