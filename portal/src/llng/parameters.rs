//! The named values of a request, from JSON, a form or a query.

use std::{fmt::Display, str::FromStr};

use serde_json::{Map, Value};

use crate::error::ApiError;

pub(super) struct Parameters(Map<String, Value>);

impl Parameters {
    pub(super) fn from_json(body: &[u8]) -> Result<Self, ApiError> {
        let fields = serde_json::from_slice(body).map(Self);
        fields.map_err(|_| ApiError::bad_request("Invalid JSON"))
    }

    pub(super) fn from_form(form: &[u8]) -> Result<Self, ApiError> {
        Self(Map::new()).and_form(form)
    }

    /// A name that comes twice is refused, since either value might be the one that was meant.
    pub(super) fn and_form(mut self, form: &[u8]) -> Result<Self, ApiError> {
        for (name, value) in url::form_urlencoded::parse(form) {
            if self.0.insert(name.into(), value.into()).is_some() {
                return Err(ApiError::bad_request("a parameter is given twice"));
            }
        }
        Ok(self)
    }

    /// `None` where it is absent, null or empty. A number counts as its digits.
    pub(super) fn text(&self, name: &str) -> Result<Option<String>, ApiError> {
        match self.0.get(name) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => Ok(Some(text.clone()).filter(|text| !text.is_empty())),
            Some(Value::Number(number)) => Ok(Some(number.to_string())),
            Some(_) => Err(ApiError::bad_request(format!("{name} must be a string"))),
        }
    }

    pub(super) fn required(&self, name: &str, message: &str) -> Result<String, ApiError> {
        self.text(name)?
            .ok_or_else(|| ApiError::bad_request(message))
    }

    /// White space around the value does not count.
    pub(super) fn parsed<T: FromStr<Err: Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, ApiError> {
        let text = self.text(name)?;
        let text = text.as_deref().map(str::trim);
        let parsed = text.filter(|text| !text.is_empty()).map(str::parse);
        parsed
            .transpose()
            .map_err(|why| ApiError::bad_request(format!("Invalid {name}: {why}")))
    }
}
