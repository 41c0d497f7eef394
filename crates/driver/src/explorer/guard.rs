//! Who may ask. Other users of the machine lack the token. A web page from elsewhere lacks it too, and gives itself away
//! by its `Origin`, or by its `Host` if it has pointed a name of its own at this machine.

use std::io;

use hyper::{
    Method, Request,
    header::{HOST, ORIGIN},
};

/// The page is asked for with the token in its address. Every call has it in this header.
const TOKEN_HEADER: &str = "x-hopfold-token";
const TOKEN_BYTES: usize = 16;

pub(super) struct Guard {
    port: u16,
    token: String,
}

impl Guard {
    pub(super) fn new(port: u16) -> io::Result<Self> {
        let mut bytes = [0; TOKEN_BYTES];
        getrandom::fill(&mut bytes).map_err(|cause| io::Error::other(cause.to_string()))?;
        Ok(Self { port, token: bytes.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    pub(super) fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    pub(super) fn check<B>(&self, request: &Request<B>) -> Result<(), &'static str> {
        let all = |name| {
            request.headers().get_all(name).iter().map(|value| value.to_str().unwrap_or_default()).collect::<Vec<_>>()
        };
        let [host] = all(HOST.as_str())[..] else { return Err("the request must name one host") };
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        if !["127.0.0.1", "localhost"].contains(&name) || port != self.port.to_string() {
            return Err("the request is for another host");
        }
        if all(ORIGIN.as_str()).iter().any(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Err("the request comes from another site");
        }
        let token = match *request.method() {
            Method::GET => request.uri().query().and_then(|query| query.strip_prefix("token=")),
            _ => all(TOKEN_HEADER).first().copied(),
        };
        // Every byte is compared, so the time tells nothing.
        let differs = |token: &str| token.bytes().zip(self.token.bytes()).fold(0, |sum, (a, b)| sum | (a ^ b)) != 0;
        match token {
            Some(token) if token.len() == self.token.len() && !differs(token) => Ok(()),
            _ => Err("the token is missing or wrong; open the address that hopfold printed"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_own_host_and_origin_with_the_whole_token_pass() {
        let guard = Guard::new(8000).unwrap();
        let passes = |host: &str, origin: &str, token: &str| {
            let request = Request::post("/run").header(HOST, host).header(ORIGIN, origin).header(TOKEN_HEADER, token);
            guard.check(&request.body(()).unwrap()).is_ok()
        };
        let (host, origin, token) = ("127.0.0.1:8000", "http://127.0.0.1:8000", guard.token.as_str());
        assert!(passes(host, origin, token) && passes("localhost:8000", "http://localhost:8000", token));
        assert!(!passes(host, origin, "") && !passes(host, origin, &token[1..]) && !passes(host, origin, &token[..31]));
        assert!(!passes(host, origin, &Guard::new(8000).unwrap().token));
        assert!(!passes(host, "null", token) && !passes(host, "http://127.0.0.1:8001", token));
        assert!(!passes("other.test:8000", "http://other.test:8000", token));
        assert!(!passes("127.0.0.1:8001", "http://127.0.0.1:8001", token));
    }
}
