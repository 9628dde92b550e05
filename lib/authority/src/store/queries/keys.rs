//! The public halves of the CA's keys.

use sshca_formats::PublicKey;

use crate::{
    model::{Error, Result},
    store::{
        engine::Transaction,
        value::{Row, values},
    },
};

const SELECT: &str =
    "SELECT id, purpose, public_key, is_current, first_serial, created_at FROM keys";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Issuer,
    Root,
    Token,
}

#[derive(Clone, Debug)]
pub(crate) struct KeyRow {
    pub(crate) id: String,
    pub(crate) purpose: Purpose,
    pub(crate) public_key: PublicKey,
    /// Whether it is the one that signs for its purpose.
    pub(crate) current: bool,
    pub(crate) first_serial: u64,
    pub(crate) created_at: u64,
}

impl Purpose {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Issuer => "issuer",
            Self::Root => "root",
            Self::Token => "token",
        }
    }
}

impl KeyRow {
    pub(crate) fn new(
        purpose: Purpose,
        public_key: &PublicKey,
        first_serial: u64,
        created_at: u64,
    ) -> Self {
        Self {
            id: uuid::Uuid::new_v4().to_string(),
            purpose,
            public_key: public_key.clone(),
            current: false,
            first_serial,
            created_at,
        }
    }

    fn read(row: &mut Row) -> Result<Self> {
        let id = row.next()?;
        let purpose: String = row.next()?;
        let purpose = [Purpose::Issuer, Purpose::Root, Purpose::Token]
            .into_iter()
            .find(|known| known.as_str() == purpose)
            .ok_or_else(|| Error::damaged("a key has no known purpose"))?;
        Ok(Self {
            id,
            purpose,
            public_key: row.next()?,
            current: row.next()?,
            first_serial: row.next()?,
            created_at: row.next()?,
        })
    }
}

impl Transaction<'_> {
    pub(crate) fn insert_key(&self, key: &KeyRow) -> Result<()> {
        self.execute(
            "INSERT INTO keys (id, position, purpose, public_key, is_current, first_serial, created_at)
             VALUES (?1, (SELECT COALESCE(MAX(position), 0) + 1 FROM keys), ?2, ?3, 0, ?4, ?5)",
            values![&key.id, key.purpose.as_str(), key.public_key.to_string(), key.first_serial, key.created_at],
        )?;
        self.mark_bundle_outdated()
    }

    pub(crate) fn make_current(&self, key: &KeyRow) -> Result<()> {
        self.execute(
            "UPDATE keys SET is_current = CASE WHEN id = ?1 THEN 1 ELSE 0 END WHERE purpose = ?2",
            values![&key.id, key.purpose.as_str()],
        )?;
        Ok(())
    }

    /// Oldest first.
    pub(crate) fn all_keys(&self) -> Result<Vec<KeyRow>> {
        self.rows(&format!("{SELECT} ORDER BY position"), &[], KeyRow::read)
    }

    pub(crate) fn keys_for(&self, purpose: Purpose) -> Result<Vec<KeyRow>> {
        self.rows(
            &format!("{SELECT} WHERE purpose = ?1 ORDER BY position"),
            values![purpose.as_str()],
            KeyRow::read,
        )
    }

    pub(crate) fn current_key(&self, purpose: Purpose) -> Result<KeyRow> {
        let current = self.keys_for(purpose)?.into_iter().find(|key| key.current);
        current.ok_or_else(|| Error::damaged(format!("it names no {} key", purpose.as_str())))
    }
}
