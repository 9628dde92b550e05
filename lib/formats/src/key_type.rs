//! The key types that OpenSSH knows, and the fields that each is made of.

use crate::KeyError;

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct KeyType {
    pub(crate) name: &'static str,
    pub(crate) certificate_name: &'static str,
    pub(crate) fields: &'static [Field],
    pub(crate) size: Size,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Size {
    Fixed(u32),
    /// The bit length of the field with this index.
    OfField(usize),
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Field {
    Number,
    Curve(&'static str),
    /// A curve point of this many bytes. OpenSSH takes no compressed ECDSA points.
    Point(usize),
    /// A FIDO application.
    Text,
}

static KEY_TYPES: [KeyType; 8] = [
    KeyType {
        name: "ssh-ed25519",
        certificate_name: "ssh-ed25519-cert-v01@openssh.com",
        fields: &[Field::Point(32)],
        size: Size::Fixed(256),
    },
    KeyType {
        name: "ecdsa-sha2-nistp256",
        certificate_name: "ecdsa-sha2-nistp256-cert-v01@openssh.com",
        fields: &[Field::Curve("nistp256"), Field::Point(65)],
        size: Size::Fixed(256),
    },
    KeyType {
        name: "ecdsa-sha2-nistp384",
        certificate_name: "ecdsa-sha2-nistp384-cert-v01@openssh.com",
        fields: &[Field::Curve("nistp384"), Field::Point(97)],
        size: Size::Fixed(384),
    },
    KeyType {
        name: "ecdsa-sha2-nistp521",
        certificate_name: "ecdsa-sha2-nistp521-cert-v01@openssh.com",
        fields: &[Field::Curve("nistp521"), Field::Point(133)],
        size: Size::Fixed(521),
    },
    KeyType {
        name: "ssh-rsa",
        certificate_name: "ssh-rsa-cert-v01@openssh.com",
        fields: &[Field::Number, Field::Number],
        size: Size::OfField(1),
    },
    KeyType {
        name: "sk-ssh-ed25519@openssh.com",
        certificate_name: "sk-ssh-ed25519-cert-v01@openssh.com",
        fields: &[Field::Point(32), Field::Text],
        size: Size::Fixed(256),
    },
    KeyType {
        name: "sk-ecdsa-sha2-nistp256@openssh.com",
        certificate_name: "sk-ecdsa-sha2-nistp256-cert-v01@openssh.com",
        fields: &[Field::Curve("nistp256"), Field::Point(65), Field::Text],
        size: Size::Fixed(256),
    },
    KeyType {
        name: "ssh-dss",
        certificate_name: "ssh-dss-cert-v01@openssh.com",
        fields: &[Field::Number, Field::Number, Field::Number, Field::Number],
        size: Size::OfField(0),
    },
];

impl KeyType {
    pub(crate) fn named(name: &[u8]) -> Option<&'static Self> {
        KEY_TYPES.iter().find(|known| known.name.as_bytes() == name)
    }

    pub(crate) fn of_certificate(name: &[u8]) -> Option<&'static Self> {
        KEY_TYPES
            .iter()
            .find(|known| known.certificate_name.as_bytes() == name)
    }
}

impl Field {
    /// The value as OpenSSH would write it again.
    pub(crate) fn canonical<'a>(&self, mut value: &'a [u8]) -> Result<&'a [u8], KeyError> {
        match self {
            Self::Number if value.first().is_some_and(|high| high & 0x80 != 0) => {
                Err(KeyError::Malformed("it holds a negative number"))
            }
            Self::Number => {
                while let [0, rest @ ..] = value
                    && rest.first().is_none_or(|high| high & 0x80 == 0)
                {
                    value = rest;
                }
                Ok(value)
            }
            Self::Curve(name) if value != name.as_bytes() => {
                Err(KeyError::Malformed("its curve does not match its type"))
            }
            Self::Point(length) if value.len() != *length => {
                Err(KeyError::Malformed("its point has the wrong length"))
            }
            Self::Text => {
                let text = value.strip_suffix(&[0]).unwrap_or(value);
                if text.contains(&0) {
                    return Err(KeyError::Malformed("its application holds a NUL"));
                }
                Ok(text)
            }
            Self::Curve(_) | Self::Point(_) => Ok(value),
        }
    }
}
