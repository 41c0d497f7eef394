//! The explorer: a page on which a diagram follows its sliders, served on this machine alone.
//!
//! The page holds a session, and sends it whole whenever it changes. [`calls`] runs it through the library, as
//! `hopfold run` would. [`guard`] decides who may ask, and [`server`] speaks HTTP.

mod calls;
mod guard;
mod server;

use std::net::{Ipv4Addr, TcpListener};

use calls::Calls;
use guard::Guard;

use crate::{Error, Session, page};

pub(crate) struct Explorer {
    listener: TcpListener,
    guard: Guard,
    calls: Calls,
}

impl Explorer {
    /// The page opens on the session, which must need no file. Port 0 is any free one.
    pub(crate) fn new(session: Option<Session>, port: u16) -> Result<Self, Error> {
        let refusal = |cause: std::io::Error| Error::Input(format!("port {port} cannot be opened: {cause}"));
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refusal)?;
        let guard = listener.local_addr().and_then(|address| Guard::new(address.port())).map_err(refusal)?;
        Ok(Self { listener, guard, calls: Calls::new(session) })
    }

    /// With the token.
    pub(crate) fn address(&self) -> String {
        self.guard.address()
    }

    /// Until the process is ended.
    pub(crate) fn serve(self) -> Result<(), Error> {
        let scripts = [
            include_str!("page/server.js"),
            include_str!("page/study.js"),
            include_str!("page/sidebar.js"),
            include_str!("page/portrait.js"),
            include_str!("page/export.js"),
            include_str!("page/main.js"),
        ];
        let html = page::html("hopfold", include_str!("page/explorer.css"), include_str!("page/body.html"), &scripts);
        let served = server::serve(
            self.listener,
            server::Site { guard: self.guard, html: html.into(), calls: self.calls.into() },
        );
        served.map_err(|cause| Error::Input(format!("the explorer cannot be served: {cause}")))
    }
}
