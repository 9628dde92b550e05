//! The access review, as a page and as a file.

use askama::Template;
use axum::{
    extract::{Query, State},
    http::header,
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use sshca_authority::{AccessReview, ReviewScope, Usage, UseVerdict};
use sshca_formats::time::parse_moment;

use crate::{
    app::App,
    auth::Admin,
    error::ApiError,
    native::policy::access_review,
    web::{
        given, link, moment::Moment, page::Page, parsed, parsed_labels, prose::Prose, row::shown,
    },
};

pub(super) const PATH: &str = "/ssh/admin/policy/review";
pub(super) const CSV_PATH: &str = "/ssh/admin/policy/review.csv";

/// Of each table. The file has every row.
const MAX_ROWS: usize = 500;
const NAMED_HOSTS: usize = 50;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct ReviewForm {
    /// `None` until the form is sent, since a review can take many seconds.
    since: Option<String>,
    until: String,
    hosts: String,
    labels: String,
    /// Not empty to list only the rights that show no use, or no use of their sudo.
    unused: String,
}

#[derive(Template)]
#[template(path = "admin/policy/review.html")]
struct ReviewPage<'a> {
    page: &'a Page,
    form: ReviewForm,
    found: Option<Found>,
}

struct Found {
    review: AccessReview,
    notices: Vec<Prose>,
    csv_link: String,
    rights: usize,
    unused: usize,
    not_seen: usize,
    /// Whether a table lacks rows that the file has.
    is_cut: bool,
}

pub(super) async fn show(
    State(app): State<App>,
    Admin(actor): Admin,
    page: Page,
    Query(form): Query<ReviewForm>,
) -> Result<Response, ApiError> {
    let (mut page, mut found) = (page.seen_by(&actor), None);
    if form.since.is_some() {
        match form.review(&app).await {
            Ok(review) => found = Some(Found::new(review, &form)),
            Err(error) => page = page.refusing(error),
        }
    }
    page.render(&ReviewPage {
        page: &page,
        form,
        found,
    })
}

pub(super) async fn download(
    State(app): State<App>,
    _: Admin,
    Query(form): Query<ReviewForm>,
) -> Result<Response, ApiError> {
    let review = form.review(&app).await?;
    let [since, until] = [review.since, review.until].map(|time| Moment(time).day());
    let writing = tokio::task::spawn_blocking(move || {
        let mut file = Vec::new();
        review.write_csv(&mut file).map(|()| file)
    });
    let file = writing.await.map_err(ApiError::internal)?;
    let name = format!("attachment; filename=\"access-review-{since}-to-{until}.csv\"");
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
        (header::CONTENT_DISPOSITION, name),
    ];
    Ok((headers, file.map_err(ApiError::internal)?).into_response())
}

impl ReviewForm {
    fn since(&self) -> &str {
        self.since.as_deref().unwrap_or_default()
    }

    async fn review(&self, app: &App) -> Result<AccessReview, ApiError> {
        let moment = |field| {
            let typed = given(field).map(|it| parse_moment(it, sshca_system::now()));
            (typed.transpose()).map_err(|error| ApiError::bad_request(error.to_string()))
        };
        let hosts = self.hosts.split([' ', ',']).filter_map(given);
        let mut scope = ReviewScope::default();
        scope.since = moment(self.since())?.map(|it| it.first);
        scope.until = moment(&self.until)?.map(|it| it.last);
        scope.hosts = hosts.map(parsed).collect::<Result<_, _>>()?;
        scope.labels = parsed_labels(&self.labels)?;
        Ok(access_review(app, scope).await?)
    }
}

impl Found {
    fn new(mut review: AccessReview, form: &ReviewForm) -> Self {
        let count = |verdict| {
            review
                .rights
                .iter()
                .filter(|it| it.usage.verdict == verdict)
                .count()
        };
        let (unused, not_seen) = (count(UseVerdict::Unused), count(UseVerdict::NotSeen));
        let rights = review.rights.len();
        if !form.unused.is_empty() {
            review.rights.retain(|it| lacks_use(&it.usage));
        }
        let lengths = [review.rules.len(), review.rights.len(), review.others.len()];
        review.rules.truncate(MAX_ROWS);
        review.rights.truncate(MAX_ROWS);
        review.others.truncate(MAX_ROWS);
        review.coverage.not_covered.truncate(NAMED_HOSTS);
        // The file is of this very period, however much later it is fetched.
        let [since, until] = [review.since, review.until].map(|time| Moment(time).exact());
        let fields = [
            ("since", since.as_str()),
            ("until", &until),
            ("hosts", form.hosts.trim()),
            ("labels", form.labels.trim()),
        ];
        Self {
            notices: review.notices.iter().map(|it| Prose::new(it)).collect(),
            csv_link: link(CSV_PATH, &fields),
            is_cut: lengths.iter().any(|length| *length > MAX_ROWS),
            review,
            rights,
            unused,
            not_seen,
        }
    }
}

fn lacks_use(usage: &Usage) -> bool {
    usage.verdict != UseVerdict::Used || usage.sudo_verdict.is_some_and(|it| it != UseVerdict::Used)
}

fn badge(verdict: &UseVerdict) -> &'static str {
    match verdict {
        UseVerdict::Used => "badge active",
        UseVerdict::Unused => "badge revoked",
        UseVerdict::NotSeen => "badge",
    }
}
