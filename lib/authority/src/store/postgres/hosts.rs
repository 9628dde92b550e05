//! Several hosts are tried one by one. The driver would wait for ever on one that accepts the
//! connection and then hangs, and so never come to the next.

use tokio_postgres::{Config, config::Host};

/// A configuration for each host, in order.
pub(super) fn one_by_one(all: &Config) -> Vec<Config> {
    let (hosts, addresses, ports) = (all.get_hosts(), all.get_hostaddrs(), all.get_ports());
    let is_aligned = (addresses.is_empty() || addresses.len() == hosts.len())
        && (ports.len() <= 1 || ports.len() == hosts.len());
    // The driver says what is wrong with lists of different lengths.
    if hosts.len() < 2 || !is_aligned {
        return vec![all.clone()];
    }
    let only = |(place, host): (usize, &Host)| {
        let mut one = without_hosts(all);
        match host {
            Host::Tcp(name) => one.host(name),
            Host::Unix(dir) => one.host_path(dir),
        };
        if let Some(address) = addresses.get(place) {
            one.hostaddr(*address);
        }
        if let Some(port) = ports.get(place).or(ports.first()) {
            one.port(*port);
        }
        one
    };
    hosts.iter().enumerate().map(only).collect()
}

/// The driver has no way to take a host out, so every other setting is copied.
fn without_hosts(all: &Config) -> Config {
    let mut copy = Config::new();
    copy.ssl_mode(all.get_ssl_mode())
        .ssl_negotiation(all.get_ssl_negotiation())
        .channel_binding(all.get_channel_binding())
        .target_session_attrs(all.get_target_session_attrs())
        .load_balance_hosts(all.get_load_balance_hosts())
        .keepalives(all.get_keepalives())
        .keepalives_idle(all.get_keepalives_idle());
    macro_rules! copy_if_set {
        ($($set:ident: $value:expr,)*) => {
            $(if let Some(value) = $value { copy.$set(value); })*
        };
    }
    copy_if_set! {
        user: all.get_user(),
        password: all.get_password(),
        dbname: all.get_dbname(),
        options: all.get_options(),
        application_name: all.get_application_name(),
        connect_timeout: all.get_connect_timeout().copied(),
        tcp_user_timeout: all.get_tcp_user_timeout().copied(),
        keepalives_interval: all.get_keepalives_interval(),
        keepalives_retries: all.get_keepalives_retries(),
    }
    copy
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_host_keeps_its_port_its_address_and_every_other_setting() {
        let config = |place: &str| -> Config {
            let settings = "user=a password=b dbname=c options=d application_name=e \
                sslmode=require sslnegotiation=direct channel_binding=require connect_timeout=1 \
                tcp_user_timeout=2 keepalives=0 keepalives_idle=3 keepalives_interval=4 \
                keepalives_retries=5 target_session_attrs=read-write load_balance_hosts=random";
            format!("{place} {settings}").parse().unwrap()
        };
        assert_eq!(
            one_by_one(&config("host=x,y port=1,2 hostaddr=127.0.0.1,::1")),
            [
                "host=x port=1 hostaddr=127.0.0.1",
                "host=y port=2 hostaddr=::1"
            ]
            .map(config)
        );
        assert_eq!(
            one_by_one(&config("host=x,/run port=1")),
            ["host=x port=1", "host=/run port=1"].map(config)
        );
        let uneven = config("host=x,y hostaddr=::1");
        assert_eq!(one_by_one(&uneven), [uneven]);
    }
}
