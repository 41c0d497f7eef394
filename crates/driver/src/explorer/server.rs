//! HTTP. Each call is answered by a thread of its own, in as many parts as it likes. It is told to end when the browser
//! hangs up, which is how stale work is cancelled.

use std::{
    convert::Infallible,
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use http_body_util::{BodyExt, Limited};
use hyper::{
    Method, Request, Response, StatusCode,
    body::{Body, Bytes, Frame, Incoming},
    header::{self, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::sync::{Semaphore, mpsc};

use super::{
    calls::{Calls, Reply},
    guard::Guard,
};
use crate::observer::STACK_BYTES;

const MOST_CONNECTIONS: usize = 64;
const MOST_CALLS: usize = 16;
/// Of a request's headers; and of its body, as for a session file.
const MOST_HEAD_BYTES: usize = 64 << 10;
const MOST_BODY_BYTES: usize = 16 << 20;
/// For each of those to arrive.
const PATIENCE: Duration = Duration::from_secs(20);

pub(super) struct Site {
    pub(super) guard: Guard,
    pub(super) html: Bytes,
    pub(super) calls: Arc<Calls>,
}

/// A body whose parts come from a channel.
struct Parts(Option<Bytes>, Option<mpsc::Receiver<Vec<u8>>>);

impl Body for Parts {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let next = match (self.0.take(), &mut self.1) {
            (None, Some(rest)) => rest.poll_recv(context).map(|part| part.map(Bytes::from)),
            (first, _) => Poll::Ready(first),
        };
        next.map(|part| part.map(|bytes| Ok(Frame::data(bytes))))
    }
}

pub(super) fn serve(listener: std::net::TcpListener, site: Site) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().max_blocking_threads(MOST_CALLS).thread_stack_size(STACK_BYTES).build()?.block_on(async {
        let (listener, site) = (tokio::net::TcpListener::from_std(listener)?, Arc::new(site));
        let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        // A server ends with its process.
        while let Ok(place) = places.clone().acquire_owned().await {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(PATIENCE / 100).await;
                continue;
            };
            let (site, _) = (site.clone(), stream.set_nodelay(true));
            tokio::spawn(async move {
                let service = service_fn(|request| async { Ok::<_, Infallible>(answer(&site, request).await) });
                let mut http = http1::Builder::new();
                http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_header_size(MOST_HEAD_BYTES);
                // A browser that hangs up is no fault.
                let _ = http.serve_connection(TokioIo::new(stream), service).await;
                drop(place);
            });
        }
        Ok(())
    })
}

async fn answer(site: &Site, request: Request<Incoming>) -> Response<Parts> {
    if let Err(cause) = site.guard.check(&request) {
        return refusal(StatusCode::FORBIDDEN, cause);
    }
    let name = request.uri().path().trim_start_matches('/').to_owned();
    match *request.method() {
        Method::GET if name.is_empty() => {
            return response("text/html; charset=utf-8", Parts(Some(site.html.clone()), None));
        }
        Method::POST if request.body().size_hint().lower() <= MOST_BODY_BYTES as u64 => {}
        Method::POST => return refusal(StatusCode::PAYLOAD_TOO_LARGE, "the request is too large"),
        _ => return refusal(StatusCode::NOT_FOUND, "there is no such page"),
    }
    let Ok(Ok(body)) =
        tokio::time::timeout(PATIENCE, Limited::new(request.into_body(), MOST_BODY_BYTES).collect()).await
    else {
        return refusal(StatusCode::PAYLOAD_TOO_LARGE, "the request is too large, or did not arrive");
    };
    let ((sender, mut parts), calls) = (mpsc::channel(2), site.calls.clone());
    let call = tokio::task::spawn_blocking(move || calls.answer(&name, &body.to_bytes(), Reply(sender)));
    match parts.recv().await {
        Some(first) => response("application/octet-stream", Parts(Some(first.into()), Some(parts))),
        None => match call.await {
            Ok(Err(cause)) => refusal(StatusCode::BAD_REQUEST, &cause),
            _ => refusal(StatusCode::INTERNAL_SERVER_ERROR, "an internal error; please report it with this session"),
        },
    }
}

fn response(kind: &'static str, body: Parts) -> Response<Parts> {
    let mut response = Response::new(body);
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn refusal(status: StatusCode, cause: &str) -> Response<Parts> {
    let mut response = response("text/plain; charset=utf-8", Parts(Some(cause.to_owned().into()), None));
    *response.status_mut() = status;
    response
}
