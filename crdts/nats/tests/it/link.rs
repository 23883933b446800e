//! A connection between one client and the test's server, which the test can break.

use std::sync::Arc;
use std::time::Duration;

use abelian_nats::async_nats::connection::State;
use abelian_nats::async_nats::{Client, ConnectOptions};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

use crate::rig::eventually;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Open,
    /// Connections are closed, and the client knows.
    Cut,
    /// What the server says is lost, and the client does not know.
    Deaf,
    /// What the client says is lost, and it does not know.
    Mute,
    /// Each connection is closed once the client has sent so many bytes on it.
    Brittle(usize),
    /// Each direction carries so many bytes a second.
    Slow(u32),
}

pub struct Link {
    mode: Arc<watch::Sender<Mode>>,
    pub client: Client,
}

impl Link {
    pub async fn to(server: String) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let mode = Arc::new(watch::Sender::new(Mode::Open));
        let modes = mode.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, server.clone(), modes.subscribe()));
            }
        });
        let options = ConnectOptions::new().reconnect_delay_callback(|_| Duration::from_millis(20));
        Self { mode, client: options.connect(address).await.unwrap() }
    }

    /// Returns once the client has noticed what it can notice.
    pub async fn set(&self, mode: Mode) {
        if mode == Mode::Open {
            // A connection that has lost bytes cannot go on.
            self.switch(Mode::Cut).await;
        }
        self.switch(mode).await;
    }

    async fn switch(&self, mode: Mode) {
        self.mode.send_replace(mode);
        eventually(|| (self.client.connection_state() == State::Connected) == (mode != Mode::Cut)).await;
    }
}

async fn relay(mut client: TcpStream, server: String, mode: watch::Receiver<Mode>) -> std::io::Result<()> {
    let mut server = TcpStream::connect(server).await?;
    client.set_nodelay(true).and(server.set_nodelay(true))?;
    let ((from_client, to_client), (from_server, to_server)) = (client.split(), server.split());
    let mut cut = mode.clone();
    tokio::select! {
        biased;
        () = async { drop(cut.wait_for(|mode| *mode == Mode::Cut).await) } => Ok(()),
        ended = copy(from_client, to_server, &mode, Mode::Mute) => ended,
        ended = copy(from_server, to_client, &mode, Mode::Deaf) => ended,
    }
}

async fn copy(
    mut from: ReadHalf<'_>,
    mut to: WriteHalf<'_>,
    mode: &watch::Receiver<Mode>,
    lossy: Mode,
) -> std::io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    let mut copied = 0;
    while let length @ 1.. = from.read(&mut buffer).await? {
        copied += length;
        if lossy == Mode::Mute && matches!(*mode.borrow(), Mode::Brittle(limit) if copied > limit) {
            break;
        }
        let now = *mode.borrow();
        if let Mode::Slow(rate) = now {
            tokio::time::sleep(Duration::from_secs(length as u64) / rate).await;
        }
        if now != lossy {
            to.write_all(&buffer[..length]).await?;
        }
    }
    Ok(())
}
