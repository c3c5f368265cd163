//! Socket settings that dropshot has no option for.

use std::fs;
use std::net::SocketAddr;
use std::os::fd::RawFd;
use std::os::unix::fs::FileTypeExt;
use std::time::Duration;

use anyhow::{Context, Result};
use filedescriptor::FileDescriptor;
use rustix::net::{getpeername, getsockname, sockopt};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// After this long, a silent client is probed with TCP keep-alive, and one that reads nothing of its
/// response is disconnected.
const PEER_TIMEOUT: Duration = Duration::from_secs(60);

/// Sets options on the listener at `address`, which the connections that it accepts inherit.
pub(super) fn tune_listener(address: SocketAddr) -> Result<()> {
    let listener = find_listener(address).context("its descriptor is not in /dev/fd")?;
    // Otherwise an answer in two writes, as over TLS, waits 40 ms for a delayed acknowledgement.
    sockopt::set_tcp_nodelay(&listener, true)?;
    sockopt::set_socket_keepalive(&listener, true)?;
    sockopt::set_tcp_keepidle(&listener, PEER_TIMEOUT)?;
    #[cfg(target_os = "linux")]
    sockopt::set_tcp_user_timeout(&listener, PEER_TIMEOUT.as_millis() as u32)?;
    // Room for a burst of new connections; the kernel lowers it to its own limit.
    Ok(rustix::net::listen(&listener, 4096)?)
}

/// dropshot keeps its listener to itself, so this looks among the process's open descriptors.
fn find_listener(address: SocketAddr) -> Option<FileDescriptor> {
    fs::read_dir("/dev/fd").ok()?.flatten().find_map(|entry| {
        // Only sockets: closing a duplicate of the database's descriptor would drop SQLite's locks.
        fs::metadata(entry.path())
            .ok()
            .filter(|metadata| metadata.file_type().is_socket())?;
        let socket =
            FileDescriptor::dup(&entry.file_name().to_str()?.parse::<RawFd>().ok()?).ok()?;
        let bound = SocketAddr::try_from(getsockname(&socket).ok()?).ok()?;
        let is_ours = bound.ip() == address.ip() && [0, bound.port()].contains(&address.port());
        (is_ours && getpeername(&socket).is_err()).then_some(socket)
    })
}

/// Each connection takes a descriptor, and the usual limit of 1,024 would let a few idle clients
/// shut out the rest.
pub(super) fn allow_many_connections() {
    let limit = getrlimit(Resource::Nofile);
    // If this fails, the old limit stays.
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: limit.maximum,
            ..limit
        },
    );
}
