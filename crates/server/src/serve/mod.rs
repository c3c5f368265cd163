//! `astra-server serve`: from the options to a listening server, and on to a clean stop.

mod docs_page;
mod endpoint;
mod first_run;
mod health;
mod log;
mod metrics;
mod socket;
mod tls;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use astra_server_stub::Limits;
use dropshot::{ApiDescription, ConfigDropshot, ConfigTls, HandlerTaskMode, ServerBuilder};
use slog::{info, warn};
use tokio::signal::unix::{SignalKind, signal};

use self::log::Log;
pub(crate) use self::log::OpenRequests;
use self::metrics::RequestMetrics;
use self::tls::Tls;
use crate::api::Service;
use crate::cli::Serve;
use crate::cluster::Cluster;
use crate::store::{Location, Options, Store};
use crate::{demo, resources};

/// How long a request waits for a lock in the database before it gets 503.
const LOCK_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) async fn run(database: &Location, options: Serve) -> Result<()> {
    let log = Log::start(options.log_level)?;
    let logger = log.logger();
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    socket::allow_many_connections();

    let mut told_to_stop =
        async || tokio::select! { _ = terminate.recv() => (), _ = interrupt.recv() => () };
    let connect = async {
        let cluster = cluster(&options).await?;
        let tls = Tls::from_options(&options, database)?;
        let store_options = Options {
            create: true,
            write_ahead_log: true,
            lock_timeout: LOCK_TIMEOUT,
            pool_size: options.pool_size,
        };
        let store = Store::open(database, store_options).await?;
        anyhow::Ok((cluster, tls, store.logging_to(logger.clone())))
    };
    // A kubeconfig's exec plugin, or another replica's migration, can take any time.
    let (cluster, tls, store) = tokio::select! {
        connected = connect => connected?,
        () = told_to_stop() => return Ok(()),
    };

    let (mut request_metrics, mut metrics_listener) = (None, None);
    if let Some(address) = options.metrics_listen {
        let requests = request_metrics.insert(RequestMetrics::new()?).clone();
        let listener = metrics::listen(address, store.clone(), requests, logger.clone())?;
        metrics_listener = Some(listener);
    }
    let requests = Arc::<OpenRequests>::default();
    let request_logger = log.request_logger(requests.clone(), request_metrics);
    let service = Service::new(
        store.clone(),
        cluster,
        options.max_requests,
        logger.clone(),
        requests,
    );
    let api = api_description(service, &options)?;
    // Handlers can be cancelled at any point: a write, once queued, runs in the store's own task.
    let default_handler_task_mode = HandlerTaskMode::CancelOnDisconnect;
    let (config, certificate) = tls
        .map(|tls| (ConfigTls::Dynamic(tls.config), tls.self_signed))
        .unzip();
    let starter = ServerBuilder::new(api, health::Context::new(store.clone()), request_logger)
        .config(ConfigDropshot {
            bind_address: options.listen,
            default_handler_task_mode,
            ..Default::default()
        })
        .tls(config)
        .build_starter()?;
    if let Err(error) = socket::tune_listener(options.listen) {
        warn!(logger, "cannot set TCP_NODELAY and keep-alive on the listener"; "cause" => format!("{error:#}"));
    }

    // The first token is shown only once, so it is made only now that the address is bound and the
    // start can no longer fail on it.
    if let Some(name) = &options.cluster_name {
        resources::apps::rename_cluster(&store, name)
            .await
            .context("cannot set the cluster's name")?;
    }
    let first_run = first_run::prepare(&store, options.demo)
        .await
        .context("cannot prepare the database")?;
    let server = starter.start();
    let leases = resources::hook_runs::watch_leases(store.clone(), logger.clone());
    let leases = tokio::spawn(leases);

    let (address, scheme) = (
        server.local_addr(),
        if server.using_tls() { "https" } else { "http" },
    );
    if !server.using_tls() && !address.ip().to_canonical().is_loopback() {
        let remedy = "use --tls-cert or --tls-self-signed, or a proxy that ends TLS";
        warn!(
            logger,
            "plain HTTP on {address} sends tokens over the network unencrypted; {remedy}"
        );
    }
    let certificate = certificate.flatten();
    let mut greeting = format!("listening on {scheme}://{address}\n");
    greeting.extend(
        certificate
            .iter()
            .map(|path| format!("certificate: {}\n", path.display())),
    );
    if let Some(listener) = &metrics_listener {
        greeting += &format!("metrics: http://{}/metrics\n", listener.local_addr());
    }
    if let Some(first_run) = first_run {
        // An operator's certificate names the public host, not this machine's address.
        let public_url = public_url(&options).filter(|_| options.tls_cert.is_some());
        let url = public_url.unwrap_or_else(|| format!("{scheme}://{}", reachable(address)));
        greeting += &first_run.instructions(&url, certificate.as_deref());
    }
    crate::print(&greeting)?;

    tokio::select! {
        () = told_to_stop() => {}
        outcome = server.wait_for_shutdown() => return outcome.map_err(anyhow::Error::msg),
    }
    leases.abort();
    tokio::select! {
        outcome = server.close() => outcome.map_err(anyhow::Error::msg)?,
        () = tokio::time::sleep(options.shutdown_timeout) => {
            warn!(logger, "closing the connections that outlasted --shutdown-timeout");
        }
        () = told_to_stop() => warn!(logger, "told again to stop; closing the open connections"),
    }
    store.close();
    info!(logger, "stopped");
    Ok(())
}

/// No cluster is contacted unless an option names one.
async fn cluster(options: &Serve) -> Result<Option<Cluster>> {
    let cluster = match (&options.kubeconfig, &options.pods_file) {
        (Some(kubeconfig), _) => Cluster::from_kubeconfig(kubeconfig).await?,
        (_, Some(pods_file)) => Cluster::from_pods_file(pods_file.clone())?,
        _ if options.in_cluster => Cluster::in_cluster().await?,
        _ if options.demo => demo::pods()?,
        _ => return Ok(None),
    };
    Ok(Some(cluster.limited_to(options.namespaces.clone())))
}

fn api_description(service: Service, options: &Serve) -> Result<ApiDescription<health::Context>> {
    let limits = Limits::default()
        .with_in_flight(options.max_requests)
        .with_body_timeout(options.body_timeout);
    let mut api = resources::serve(service).limits(limits);
    if let Some(url) = public_url(options) {
        api = api.public_url(url);
    }
    // The tests run a debug build, so each of them also holds the replies to the spec.
    if cfg!(debug_assertions) {
        api = api.check_replies();
    }
    let mut description = api.into_dropshot();
    health::register(&mut description)?;
    docs_page::register(&mut description)?;
    Ok(description)
}

fn public_url(options: &Serve) -> Option<String> {
    options
        .public_url
        .as_ref()
        .map(|url| url.to_string().trim_end_matches('/').to_owned())
}

/// An address at which a client on this machine finds the listener.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    address
}
