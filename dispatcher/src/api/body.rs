//! Reads the bodies of requests, and sends large replies, within the budget.

use std::sync::Arc;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::extract::{FromRequest, Request, State};
use axum::http::request::Parts;
use axum::http::{Extensions, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures::StreamExt;
use gradefleet_api::Problem;
use gradefleet_course::show_size;
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;

use super::extract::parse_json;
use crate::budget::{Allowance, Budget, ORDINARY_BODY_BYTES, Reservation, Upload};
use crate::problem::ApiResult;
use crate::service::Caller;

/// The kernel takes a smaller reply off our hands at once.
const COUNTED_REPLY_BYTES: u64 = 64 << 10;
/// A body is read at once up to this size, and then in turn with the other large ones.
const SMALL_BODY_BYTES: usize = 32 << 10;
/// What a reply that is made as it is sent counts as.
const STREAM_BYTES: usize = 1 << 20;

/// Gives each request its allowance, and counts a large reply until the client has read it.
pub(super) async fn keep_to_budget(State(budget): State<Arc<Budget>>, mut request: Request, next: Next) -> Response {
    let allowance = budget.allowance();
    request.extensions_mut().insert(allowance.clone());
    // A reply that does not fit becomes a 429, which must not hide that something was changed.
    let is_reading = request.method() == Method::GET;
    let response = next.run(request).await;
    match response.body().size_hint().exact() {
        Some(bytes) if is_reading && bytes > COUNTED_REPLY_BYTES => {
            counted(response, &allowance).await.unwrap_or_else(IntoResponse::into_response)
        }
        None if is_reading => counted_stream(response, &allowance).unwrap_or_else(IntoResponse::into_response),
        _ => response,
    }
}

fn counted_stream(response: Response, allowance: &Allowance) -> ApiResult<Response> {
    let reservation = allowance.reserve_reply(STREAM_BYTES)?;
    Ok(response.map(|body| {
        Body::from_stream(body.into_data_stream().inspect(move |_| {
            let _held = &reservation;
        }))
    }))
}

async fn counted(response: Response, allowance: &Allowance) -> ApiResult<Response> {
    let (head, body) = response.into_parts();
    let bytes = axum::body::to_bytes(body, usize::MAX).await;
    let bytes = bytes.map_err(|error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
    let reservation = allowance.reserve_reply(bytes.len())?;
    Ok(Response::from_parts(head, Bytes::from_owner(CountedBytes { bytes, reservation }).into()))
}

pub(crate) fn allowance_in(extensions: &Extensions) -> &Allowance {
    extensions.get().expect("`keep_to_budget` is around every route")
}

/// From now on the request counts against that caller's shares.
pub(crate) fn charge_to(allowance: &Allowance, caller: &Caller) -> ApiResult<()> {
    Ok(allowance.assign_to(caller.person(), caller.learner().is_some())?)
}

/// Bytes whose memory is counted. Whatever is made of them should keep the reservation until it is stored.
pub(crate) struct CountedBytes {
    pub bytes: Bytes,
    pub reservation: Reservation,
}

impl AsRef<[u8]> for CountedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl CountedBytes {
    pub fn into_json<T: DeserializeOwned>(self) -> ApiResult<(T, Reservation)> {
        let parse = || parse_json(&self.bytes);
        let is_slow = self.bytes.len() > ORDINARY_BODY_BYTES;
        Ok((if is_slow { crate::budget::decode_in_turn(parse) } else { parse() }?, self.reservation))
    }
}

/// A body that has not been read yet. Its route must know the caller first, or it counts as having no token.
pub(crate) struct UnreadBody {
    allowance: Allowance,
    /// As the request states it.
    length: Option<usize>,
    body: Body,
}

impl<S: Send + Sync> FromRequest<S> for UnreadBody {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> ApiResult<Self> {
        let (head, body) = request.into_parts();
        Ok(Self::new(&head, body))
    }
}

impl UnreadBody {
    pub fn new(head: &Parts, body: Body) -> Self {
        let length = head.headers.get(header::CONTENT_LENGTH).and_then(|value| value.to_str().ok()?.parse().ok());
        Self { allowance: allowance_in(&head.extensions).clone(), length, body }
    }

    pub async fn read(self, limit: usize) -> ApiResult<CountedBytes> {
        let mut chunks = self.body.into_data_stream();
        match receive(&mut chunks, self.length, Upload::new(&self.allowance, limit)).await {
            Err(refusal) if refusal.status_code() != StatusCode::REQUEST_TIMEOUT => {
                tokio::spawn(discard(chunks, 2 * limit));
                Err(refusal)
            }
            outcome => outcome,
        }
    }
}

async fn receive(
    chunks: &mut BodyDataStream,
    length: Option<usize>,
    mut upload: Upload<'_>,
) -> ApiResult<CountedBytes> {
    let limit = upload.limit;
    let too_large = || {
        let detail =
            format!("this request's body may be {} at most, and a submission in it 8 MiB", show_size(limit as u64));
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
    };
    match length {
        Some(length) if length > limit => return Err(too_large()),
        Some(length) => upload.expect(length).await?,
        None => {}
    }
    let mut bytes = Vec::new();
    loop {
        let chunk = tokio::select! {
            biased;
            chunk = chunks.next() => chunk.transpose().map_err(unreadable)?,
            shortage = upload.cut_off() => return Err(shortage.into()),
        };
        let Some(chunk) = chunk else {
            return Ok(CountedBytes { reservation: upload.finish(bytes.len()), bytes: bytes.into() });
        };
        if bytes.len() + chunk.len() > upload.limit {
            return Err(too_large());
        }
        upload.grow_to(bytes.len() + chunk.len()).await?;
        bytes.extend_from_slice(&chunk);
        if bytes.len() > SMALL_BODY_BYTES {
            give_way().await;
        }
    }
}

/// Has large bodies take turns. If 900 were all ready to be read, each step of a small request would wait behind them.
async fn give_way() {
    static TURN: Semaphore = Semaphore::const_new(1);
    let _turn = TURN.acquire().await;
    tokio::task::yield_now().await;
}

fn unreadable(error: axum::Error) -> Problem {
    let mut causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    if causes.any(|cause| cause.is::<tower_http::timeout::TimeoutError>()) {
        return Problem::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive in time");
    }
    Problem::new(StatusCode::BAD_REQUEST, format!("the body was cut off: {error}"))
}

/// Lets a client finish sending a body that is refused, without which many never see the answer.
async fn discard(mut chunks: BodyDataStream, mut most_bytes: usize) {
    while most_bytes > 0
        && let Some(Ok(chunk)) = chunks.next().await
    {
        most_bytes = most_bytes.saturating_sub(chunk.len());
        give_way().await;
    }
}

/// A small JSON body, whatever its content type says.
pub(crate) struct JsonBody<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for JsonBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, state: &S) -> ApiResult<Self> {
        let body = UnreadBody::from_request(request, state).await?.read(ORDINARY_BODY_BYTES).await?;
        parse_json(&body.bytes).map(Self)
    }
}
