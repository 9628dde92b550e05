//! Keys in a PKCS#11 token.

use std::{
    collections::BTreeMap,
    fmt::Display,
    path::{Path, PathBuf},
    sync::Mutex,
};

use cryptoki::{
    context::{CInitializeArgs, CInitializeFlags, Pkcs11},
    error::{Error as TokenError, RvError},
    mechanism::{
        Mechanism,
        eddsa::{EddsaParams, EddsaSignatureScheme},
    },
    object::{Attribute, AttributeType, ObjectClass, ObjectHandle},
    session::{Session, UserType},
    types::AuthPin,
};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256, Sha384, Sha512};
use sshca_formats::{PublicKey, SignError, Signer};

use super::{
    keyring::{Keyring, locked},
    pkcs11_encoding,
};
use crate::model::{CustodyError, Error, Result, Secret};

/// A module may be initialised only once in a process, so each stays loaded.
static MODULES: Mutex<BTreeMap<PathBuf, Pkcs11>> = Mutex::new(BTreeMap::new());

/// A key pair in a PKCS#11 token.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pkcs11Key {
    /// The module's shared library.
    pub module: PathBuf,
    /// The token's label.
    pub token: String,
    /// The label of the key pair.
    pub key: String,
}

pub(super) struct TokenSigner {
    place: Pkcs11Key,
    keyring: Keyring,
    public: PublicKey,
    connection: Mutex<(Session, ObjectHandle)>,
}

impl TokenSigner {
    pub(super) fn open(place: &Pkcs11Key, keyring: &Keyring) -> Result<Self> {
        let (session, private) = place.connect(keyring)?;
        Ok(Self {
            public: place.public_key(&session, private)?,
            place: place.clone(),
            keyring: keyring.secrets_only(),
            connection: Mutex::new((session, private)),
        })
    }
}

impl Signer for TokenSigner {
    fn public_key(&self) -> &PublicKey {
        &self.public
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, SignError> {
        let (mechanism, input) = match (self.public.algorithm(), self.public.bits()) {
            ("ssh-ed25519", _) => (
                Mechanism::Eddsa(EddsaParams::new(EddsaSignatureScheme::Pure)),
                message.to_vec(),
            ),
            ("ssh-rsa", _) => (Mechanism::Sha512RsaPkcs, message.to_vec()),
            (_, 256) => (Mechanism::Ecdsa, Sha256::digest(message).to_vec()),
            (_, 384) => (Mechanism::Ecdsa, Sha384::digest(message).to_vec()),
            _ => (Mechanism::Ecdsa, Sha512::digest(message).to_vec()),
        };
        let mut connection = locked(&self.connection);
        let raw = connection
            .0
            .sign(&mechanism, connection.1, &input)
            .or_else(|_| {
                // A token that was unplugged or restarted has forgotten the session.
                *connection = self.place.connect(&self.keyring).map_err(SignError::new)?;
                let again = connection.0.sign(&mechanism, connection.1, &input);
                again.map_err(|error| SignError::new(self.place.failed(error)))
            })?;
        Ok(pkcs11_encoding::signature(&self.public, &raw))
    }
}

impl Pkcs11Key {
    /// A session that is logged in, and the private key in it.
    fn connect(&self, keyring: &Keyring) -> Result<(Session, ObjectHandle)> {
        let failed = |error| self.failed(error);
        let module = load(&self.module).map_err(|error| {
            self.failed(format_args!(
                "cannot load the module {:?}: {error}",
                self.module
            ))
        })?;
        let mut slots = module.get_slots_with_token().map_err(failed)?;
        slots.retain(|slot| {
            module
                .get_token_info(*slot)
                .is_ok_and(|info| info.label() == self.token)
        });
        let slot = self.only(&slots, "token with that label")?;
        let session = module.open_ro_session(slot).map_err(failed)?;
        let secret = Secret::Pin(self.token.clone());
        if module
            .get_token_info(slot)
            .map_err(failed)?
            .login_required()
        {
            keyring.using(&secret, |pin| {
                match session.login(UserType::User, Some(&AuthPin::from(pin))) {
                    Ok(()) | Err(TokenError::Pkcs11(RvError::UserAlreadyLoggedIn, _)) => Ok(()),
                    Err(TokenError::Pkcs11(
                        RvError::PinIncorrect | RvError::PinInvalid | RvError::PinLenRange,
                        _,
                    )) => Err(CustodyError::Wrong(secret.clone()).into()),
                    Err(error) => Err(failed(error)),
                }
            })?;
        }
        let template = [Attribute::Class(ObjectClass::PRIVATE_KEY), self.label()];
        let found = session.find_objects(&template).map_err(failed)?;
        let private = self.only(&found, &format!("private key labelled {:?}", self.key))?;
        Ok((session, private))
    }

    /// The public half has the private one's id, or failing that its label.
    fn public_key(&self, session: &Session, private: ObjectHandle) -> Result<PublicKey> {
        let failed = |error| self.failed(error);
        let id = session
            .get_attributes(private, &[AttributeType::Id])
            .map_err(failed)?
            .pop();
        let id = id.filter(|id| matches!(id, Attribute::Id(bytes) if !bytes.is_empty()));
        let template = [
            Attribute::Class(ObjectClass::PUBLIC_KEY),
            id.unwrap_or_else(|| self.label()),
        ];
        let found = session.find_objects(&template).map_err(failed)?;
        let public = self.only(&found, &format!("public key for {:?}", self.key))?;
        let wanted = [
            AttributeType::PublicExponent,
            AttributeType::Modulus,
            AttributeType::EcParams,
            AttributeType::EcPoint,
        ];
        pkcs11_encoding::public_key(&session.get_attributes(public, &wanted).map_err(failed)?)
            .ok_or_else(|| {
                self.failed("the key is not Ed25519, RSA, or ECDSA on P-256, P-384 or P-521")
            })
    }

    fn label(&self) -> Attribute {
        Attribute::Label(self.key.clone().into_bytes())
    }

    fn only<T: Copy>(&self, found: &[T], what: &str) -> Result<T> {
        match found {
            [one] => Ok(*one),
            [] => Err(self.failed(format_args!("there is no {what}"))),
            _ => Err(self.failed(format_args!("there is more than one {what}"))),
        }
    }

    fn failed(&self, problem: impl Display) -> Error {
        CustodyError::Pkcs11 {
            token: self.token.clone(),
            problem: problem.to_string(),
        }
        .into()
    }
}

fn load(path: &Path) -> Result<Pkcs11, Box<dyn std::error::Error>> {
    let file = path.canonicalize()?;
    let mut modules = locked(&MODULES);
    if let Some(module) = modules.get(&file) {
        return Ok(module.clone());
    }
    // By the name given: some modules are links to one library that acts on its name.
    let module = Pkcs11::new(path)?;
    match module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)) {
        Ok(()) | Err(TokenError::Pkcs11(RvError::CryptokiAlreadyInitialized, _)) => {}
        Err(error) => return Err(error.into()),
    }
    modules.insert(file, module.clone());
    Ok(module)
}
