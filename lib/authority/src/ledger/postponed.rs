//! Updates of the table `ca` that every certificate of a batch would repeat.
//!
//! PostgreSQL keeps each version of that one row until a vacuum, and reads them all, so signing
//! would slow down as it went on.

use std::cell::RefCell;

use super::Value;
use crate::error::Result;

#[derive(Default)]
pub(super) struct Postponed(RefCell<Vec<(String, Vec<Value>)>>);

impl Postponed {
    /// It takes the place of an earlier one with the same text, so it must assign and not count.
    /// Those with other texts must set other columns.
    pub(super) fn add(&self, sql: &str, parameters: &[Value]) {
        let mut updates = self.0.borrow_mut();
        match updates.iter_mut().find(|(earlier, _)| earlier == sql) {
            Some((_, earlier)) => *earlier = parameters.to_vec(),
            None => updates.push((sql.to_owned(), parameters.to_vec())),
        }
    }

    /// Whether `sql` could notice that they have not run.
    pub(super) fn matter_to(&self, sql: &str) -> bool {
        let mut words = sql.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        !self.0.borrow().is_empty() && words.any(|word| word.eq_ignore_ascii_case("ca"))
    }

    /// After a failure they all stay, so that nothing commits without them.
    pub(super) fn run(&self, execute: impl Fn(&str, &[Value]) -> Result<u64>) -> Result<()> {
        let mut updates = self.0.borrow_mut();
        for (sql, parameters) in updates.iter() {
            execute(sql, parameters)?;
        }
        updates.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn the_last_of_each_runs_once_and_outlasts_a_failure() {
        let postponed = Postponed::default();
        for (sql, number) in [("serial", 1), ("head", 2), ("serial", 3)] {
            postponed.add(sql, &[Value::Integer(number)]);
        }
        assert!(postponed.matter_to(r#"SELECT version FROM "ca""#));
        assert!(!postponed.matter_to("SELECT ca_key FROM certificates"));
        assert!(postponed.run(|_, _| Err(Error::damaged("no"))).is_err());

        let ran = RefCell::new(Vec::new());
        let note = |sql: &str, parameters: &[Value]| {
            ran.borrow_mut().push(format!("{sql} {parameters:?}"));
            Ok(1)
        };
        postponed.run(note).unwrap();
        postponed.run(note).unwrap();
        assert_eq!(ran.take(), ["serial [Integer(3)]", "head [Integer(2)]"]);
    }
}
