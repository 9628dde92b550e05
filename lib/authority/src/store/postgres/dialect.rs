//! Making the ledger's SQL and values mean in PostgreSQL what they mean in SQLite.

use std::error::Error as StdError;

use tokio_postgres::types::{FromSql, ToSql, Type};

use crate::store::value::Value;

/// PostgreSQL's text cannot hold NUL. Both it and this mark become two characters, which keeps
/// equality and order.
const MARK: char = '\u{1}';

const MARKED_NUL: &str = "\u{1}\u{1}";

const MARKED_MARK: &str = "\u{1}\u{2}";

pub(super) type Parameter = Box<dyn ToSql + Sync>;

/// Text compares byte by byte, whatever the database's locale.
pub(super) fn schema(sql: &str) -> String {
    sql.replace(" TEXT", " TEXT COLLATE \"C\"")
        .replace(" BLOB", " BYTEA")
        .replace(" INTEGER", " BIGINT")
        .replace(" WITHOUT ROWID", "")
}

/// Turns `?N` into `$N`. A NULL is written out, since only then does it fit every type.
pub(super) fn statement(sql: &str, parameters: &[Value]) -> String {
    let sql = sql.replace("INSTR(", "STRPOS(");
    let mut pieces = sql.split('?');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = piece.strip_suffix(rest).unwrap_or_default();
        let index = number.parse::<usize>().ok().and_then(|n| n.checked_sub(1));
        let is_bound = text.ends_with("LIMIT ") || text.ends_with("OFFSET ");
        text += &match index.and_then(|index| parameters.get(index)) {
            None => format!("?{number}"),
            Some(Value::Null) => "NULL".to_owned(),
            // SQLite takes a negative bound for none.
            Some(Value::Integer(..0)) if is_bound => "NULL".to_owned(),
            Some(Value::Text(_)) => format!("(${number} COLLATE \"C\")"),
            Some(_) => format!("${number}"),
        };
        text += rest;
    }
    text
}

pub(super) fn parameter(value: &Value) -> (Parameter, Type) {
    match value {
        Value::Null => (Box::new(None::<i64>), Type::INT8),
        Value::Integer(number) => (Box::new(*number), Type::INT8),
        Value::Text(text) => (Box::new(marked(text)), Type::TEXT),
        Value::Blob(bytes) => (Box::new(bytes.clone()), Type::BYTEA),
    }
}

impl FromSql<'_> for Value {
    fn from_sql(kind: &Type, raw: &[u8]) -> Result<Self, Box<dyn StdError + Sync + Send>> {
        Ok(match *kind {
            Type::INT8 => Self::Integer(i64::from_sql(kind, raw)?),
            Type::INT4 => Self::Integer(i32::from_sql(kind, raw)?.into()),
            Type::BOOL => Self::Integer(bool::from_sql(kind, raw)?.into()),
            Type::NUMERIC => Self::Integer(whole_number(raw).ok_or("a sum is no whole number")?),
            Type::TEXT => Self::Text(unmarked(<&str>::from_sql(kind, raw)?)),
            Type::BYTEA => Self::Blob(raw.to_vec()),
            _ => return Err(format!("a column has the type {kind}").into()),
        })
    }

    fn from_sql_null(_: &Type) -> Result<Self, Box<dyn StdError + Sync + Send>> {
        Ok(Self::Null)
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

pub(super) fn marked(text: &str) -> String {
    text.replace(MARK, MARKED_MARK).replace('\0', MARKED_NUL)
}

fn unmarked(text: &str) -> String {
    if !text.contains(MARK) {
        return text.to_owned();
    }
    let parts = text.split(MARKED_NUL);
    let parts: Vec<_> = parts
        .map(|part| part.replace(MARKED_MARK, "\u{1}"))
        .collect();
    parts.join("\0")
}

/// SUM gives a NUMERIC: four words of heading, then digits in base 10,000.
fn whole_number(raw: &[u8]) -> Option<i64> {
    let (words, _) = raw.as_chunks();
    let words: Vec<_> = words.iter().map(|word| u16::from_be_bytes(*word)).collect();
    let [_, weight, sign @ (0 | 0x4000), 0, digits @ ..] = words.as_slice() else {
        return None;
    };
    let size = (0..=usize::from(*weight)).try_fold(0_i64, |sum, place| {
        let digit = digits.get(place).copied().unwrap_or(0);
        sum.checked_mul(10_000)?.checked_add(digit.into())
    })?;
    Some(if *sign == 0 { size } else { -size })
}

#[cfg(test)]
mod tests {
    use proptest::{
        prelude::*,
        test_runner::{Config, RngSeed},
    };

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn marking_keeps_text_and_order(a in "[\\x00-\\x03a]{0,6}", b in "[\\x00-\\x03a]{0,6}") {
            prop_assert!(!marked(&a).contains('\0'));
            prop_assert_eq!(marked(&a).cmp(&marked(&b)), a.cmp(&b));
            prop_assert_eq!(unmarked(&marked(&a)), a);
        }
    }

    #[test]
    fn parameters_follow_their_values() {
        let values = [Value::Null, Value::Integer(-1), Value::from("a")];
        assert_eq!(
            statement("SELECT ?1, ?2, ?3 LIMIT ?2", &values),
            "SELECT NULL, $2, ($3 COLLATE \"C\") LIMIT NULL"
        );
    }

    #[test]
    fn a_sum_is_a_number() {
        let numeric = |sign| [0, 2, 0, 2, sign, 0, 0, 0, 0, 12, 0, 34];
        assert_eq!(whole_number(&numeric(0)), Some(1_200_340_000));
        assert_eq!(whole_number(&numeric(0x40)), Some(-1_200_340_000));
        assert_eq!(whole_number(&numeric(0xc0)), None);
    }
}
