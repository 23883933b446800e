//! Starts `nats-server` processes on loopback, and stops them again.

use std::net::{Ipv4Addr, TcpListener, TcpStream, UdpSocket};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use tempfile::TempDir;

/// A server with JetStream and a store of its own. Dropping it kills the process and removes the store.
pub struct Server {
    process: Option<Child>,
    port: Port,
    /// Held so that no other server takes it while this one is down.
    _cluster_port: Option<Port>,
    directory: TempDir,
}

impl Server {
    /// One server, with `settings` added to its configuration.
    pub fn start(settings: &str) -> io::Result<Self> {
        Self::configure(&format!("single-{}", fastrand::u32(..)), settings, None)
    }

    /// Three servers, named `n0` to `n2`. They elect a leader in the seconds after this returns.
    #[allow(dead_code, reason = "the tests and the measurements share this file")]
    pub fn cluster() -> io::Result<Vec<Self>> {
        Self::cluster_with(|_| String::new())
    }

    /// The same, with further settings for each.
    pub fn cluster_with(more: impl Fn(usize) -> String) -> io::Result<Vec<Self>> {
        let ports = [Port::reserve()?, Port::reserve()?, Port::reserve()?];
        let routes = ports.each_ref().map(|port| format!("\"nats://127.0.0.1:{}\"", port.number)).join(", ");
        let start = |(index, port): (usize, Port)| {
            let settings = format!(
                "cluster {{ name: three, listen: \"127.0.0.1:{}\", routes: [{routes}] }}\n{}",
                port.number,
                more(index)
            );
            Self::configure(&format!("n{index}"), &settings, Some(port))
        };
        ports.into_iter().enumerate().map(start).collect()
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port.number)
    }

    /// Kills the process, as a crash would.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    /// Restarts the server with `new` in the place of `old` in its configuration.
    #[allow(dead_code, reason = "the tests share this file")]
    pub fn reconfigure(&mut self, old: &str, new: &str) -> io::Result<()> {
        let path = self.directory.path().join("server.conf");
        // An orderly stop, since after a crash the server may forget which messages it had deleted.
        if let Some(process) = &mut self.process {
            Command::new("sh").args(["-c", &format!("kill -INT {}", process.id())]).status()?;
            process.wait()?;
        }
        fs::write(&path, fs::read_to_string(&path)?.replace(old, new))?;
        self.launch()
    }

    /// Starts the process, and waits until it listens.
    pub fn launch(&mut self) -> io::Result<()> {
        let (address, log) = (self.address(), self.directory.path().join("log"));
        let mut command = Command::new(program());
        command.current_dir(&self.directory).args(["-c", "server.conf", "-l", "log"]).stdin(Stdio::null());
        let process = self.process.insert(command.spawn().map_err(|error| {
            io::Error::other(format!("cannot run nats-server ({error}); try `apt install nats-server`"))
        })?);
        let deadline = Instant::now() + Duration::from_secs(60);
        while TcpStream::connect(&address).is_err() {
            if process.try_wait()?.is_some() || Instant::now() > deadline {
                let log = fs::read_to_string(log).unwrap_or_default();
                return Err(io::Error::other(format!("nats-server did not start:\n{log}")));
            }
            thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    fn configure(name: &str, settings: &str, cluster_port: Option<Port>) -> io::Result<Self> {
        let directory = tempfile::tempdir()?;
        let mut server =
            Self { process: None, port: Port::reserve()?, _cluster_port: cluster_port, directory };
        let listen = server.address();
        let config = format!(
            "server_name: {name}\nlisten: \"{listen}\"\njetstream {{ store_dir: store }}\n{settings}\n"
        );
        fs::write(server.directory.path().join("server.conf"), config)?;
        server.launch()?;
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

/// `$NATS_SERVER`, or else Debian's, which is not on an ordinary user's path, or else the path's.
fn program() -> PathBuf {
    let debian = Some(PathBuf::from("/usr/sbin/nats-server")).filter(|path| path.exists());
    env::var_os("NATS_SERVER").map(PathBuf::from).or(debian).unwrap_or_else(|| "nats-server".into())
}

/// A TCP port below those that the system hands out. Holding its UDP twin keeps other runs off it.
pub struct Port {
    pub number: u16,
    _reservation: UdpSocket,
}

impl Port {
    pub fn reserve() -> io::Result<Self> {
        let attempt = |_| {
            let number = fastrand::u16(20_000..32_000);
            let reservation = UdpSocket::bind((Ipv4Addr::LOCALHOST, number)).ok()?;
            TcpListener::bind((Ipv4Addr::LOCALHOST, number)).ok()?;
            Some(Self { number, _reservation: reservation })
        };
        (0..100).find_map(attempt).ok_or_else(|| io::Error::other("no free port on loopback"))
    }
}
