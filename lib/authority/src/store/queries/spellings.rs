//! Finding a user's rows, however the name was capitalised.
//!
//! A name is stored as it was given, since `$uid` makes a principal of it, and since an earlier
//! release may share the ledger. `LOWER` is the SQL for [`sshca_formats::same_user`]. It changes
//! only A to Z on both engines, because all text in PostgreSQL has the collation "C".

use crate::{
    model::Result,
    store::{engine::Transaction, value::values},
};

/// Each way that certificates may spell the user `?1`. An index of `certificates` on the name in
/// lower case would slow every signing down, and this one has no entry for a name without capitals.
pub(super) const OWNER_SPELLINGS: &str = "SELECT LOWER(?1) AS spelling UNION ALL
    SELECT DISTINCT user_name FROM search_names WHERE lower_user = LOWER(?1) AND user_name <> lower_user";

/// Every owner of a certificate. It hops through the index from one to the next.
pub(super) const WITH_OWNERS: &str = "WITH RECURSIVE owners (user_name) AS (
    SELECT MIN(user_name) FROM certificates
    UNION ALL
    SELECT (SELECT MIN(later.user_name) FROM certificates later WHERE later.user_name > owners.user_name)
    FROM owners WHERE owners.user_name IS NOT NULL)";

/// Where a user without a certificate is known from.
const OTHER_PLACES: [&str; 5] = [
    "SELECT user_name FROM credentials",
    "SELECT user_name FROM identities",
    "SELECT user_name FROM last_sign_ins",
    "SELECT user_name FROM one_time_passwords",
    "SELECT owner AS user_name FROM temporary_keys WHERE cleaned_at IS NULL",
];

impl Transaction<'_> {
    /// The names to look for among certificates. Some may have none.
    pub(super) fn owner_spellings(&self, user: &str) -> Result<Vec<String>> {
        self.column(OWNER_SPELLINGS, values![user])
    }

    /// Each spelling under which the user has anything but a lock; none for an unknown user.
    pub(crate) fn spellings_of_user(&self, user: &str) -> Result<Vec<String>> {
        let others = OTHER_PLACES.map(|place| {
            format!("SELECT user_name FROM ({place}) AS place WHERE LOWER(user_name) = LOWER(?1)")
        });
        let sql = format!(
            "SELECT spelling FROM ({OWNER_SPELLINGS}) AS spellings
             WHERE (SELECT MIN(user_name) FROM certificates WHERE user_name = spelling) IS NOT NULL
             UNION {} ORDER BY 1",
            others.join(" UNION ")
        );
        self.column(&sql, values![user])
    }

    /// Every user who has anything but a lock, in each spelling.
    pub(crate) fn user_names(&self) -> Result<Vec<String>> {
        let sql = format!(
            "{WITH_OWNERS} SELECT user_name FROM owners WHERE user_name IS NOT NULL UNION {}",
            OTHER_PLACES.join(" UNION ")
        );
        self.column(&sql, &[])
    }
}
