//! The tokens that were made through a portal, which end with whoever made them.

use crate::{
    model::{Actor, Result},
    store::{
        engine::Transaction,
        value::{Row, values},
    },
};

impl Transaction<'_> {
    /// It does nothing for an actor who has the CA's directory, since no lock stops them.
    pub(crate) fn note_minted(&self, token_id: &str, actor: &Actor) -> Result<()> {
        if !actor.is_signed_in {
            return Ok(());
        }
        self.execute(
            "INSERT INTO minted_tokens (token_id, lower_maker, parent_id) VALUES (?1, LOWER(?2), ?3)",
            values![token_id, actor.name(), actor.credential_id()],
        )
        .map(drop)
    }

    /// Gives the ids of those that it ended, with all that were made with them in turn.
    pub(crate) fn end_tokens_minted_by(&self, user: &str) -> Result<Vec<String>> {
        let sql = "SELECT token_id FROM minted_tokens WHERE lower_maker = LOWER(?1)";
        self.end_minted(self.column(sql, values![user])?)
    }

    /// The same, for those that were made with this API token.
    pub(crate) fn end_tokens_minted_with(&self, token_id: &str) -> Result<Vec<String>> {
        self.end_minted(self.children_of_token(token_id)?)
    }

    /// Who made this credential through a portal, in lower case, and the credential that they came with.
    pub(crate) fn maker_of_token(&self, id: &str) -> Result<Option<(String, Option<String>)>> {
        let sql = "SELECT lower_maker, parent_id FROM minted_tokens WHERE token_id = ?1";
        let read = |row: &mut Row| Ok((row.next()?, row.next()?));
        Ok(self.rows(sql, values![id], read)?.pop())
    }

    fn children_of_token(&self, id: &str) -> Result<Vec<String>> {
        let sql = "SELECT token_id FROM minted_tokens WHERE parent_id = ?1";
        self.column(sql, values![id])
    }

    fn end_minted(&self, mut ids: Vec<String>) -> Result<Vec<String>> {
        let mut ended = Vec::new();
        while let Some(id) = ids.pop() {
            ids.extend(self.children_of_token(&id)?);
            let delete = |sql| self.execute(sql, values![&id]);
            delete("DELETE FROM minted_tokens WHERE token_id = ?1")?;
            if delete("DELETE FROM credentials WHERE id = ?1")? > 0
                || delete("DELETE FROM join_tokens WHERE id = ?1")? > 0
            {
                ended.push(id);
            }
        }
        if !ended.is_empty() {
            self.mark_policy_outdated()?;
        }
        ended.sort();
        Ok(ended)
    }
}
