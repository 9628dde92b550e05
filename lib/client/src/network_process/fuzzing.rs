//! Opens root's reading of a network process to fuzz/.

use std::time::Duration;

use super::frames;
use super::messages::Answer;
use super::remote::{download_in, response_in};
use crate::{Download, Freshness, HttpError, Response, StatusCode};

/// What root makes of a frame, as the answer to a download and to any other request.
pub fn read_answer(
    frame: &[u8],
    max_body_bytes: u64,
) -> (Result<Download, HttpError>, Result<Response, HttpError>) {
    let answer = || {
        let read = frames::read::<Answer>(frame, max_body_bytes);
        let (answer, body) = read.map_err(|error| HttpError::Connection(error.to_string()))?;
        Ok((answer.into_result()?, body))
    };
    (
        answer().and_then(|answer| Ok(download_in(answer, true)?.download)),
        answer().and_then(response_in),
    )
}

/// A valid frame of each kind that a network process may answer with.
pub fn valid_answers() -> Vec<Vec<u8>> {
    let mut headers = ureq::http::HeaderMap::new();
    headers.insert("etag", ureq::http::HeaderValue::from_static("\"a\""));
    let answers = [
        Answer::NotModified(Freshness::default()),
        Answer::Downloaded {
            validator: crate::Validator::from_headers(&headers),
            freshness: Freshness::from_headers(&headers),
            was_packed: true,
        },
        Answer::Response {
            status: StatusCode::OK,
            headers: vec![("date".into(), b"today".to_vec())],
        },
        Answer::ServerTime(Some(1)),
        Answer::failed(HttpError::Tls("a bad certificate".into())),
        Answer::failed(HttpError::Status(StatusCode::NOT_FOUND)),
        Answer::failed(HttpError::ThroughProxy {
            proxy: "the proxy squid:3128".into(),
            cause: Box::new(HttpError::TimedOut(Duration::from_secs(5))),
        }),
    ];
    let frame = |answer| {
        let mut frame = Vec::new();
        frames::write(&mut frame, answer, b"body").ok()?;
        Some(frame)
    };
    answers.iter().filter_map(frame).collect()
}
