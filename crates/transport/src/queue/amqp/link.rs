//! One connection to the broker, and its replacement when it is lost.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use lapin::options::ConfirmSelectOptions;
use lapin::{Channel, Connection, ConnectionProperties};
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::REQUEST_TIMEOUT;
use super::broker::{Broker, Fault};
use crate::{QueueName, TransportError};

/// How many batches or requests one connection has in flight. More wait their turn.
const MAX_LENT_CHANNELS: usize = 64;

type Attempt = Shared<BoxFuture<'static, Result<Arc<Link>, TransportError>>>;

/// Hands out a live link. Callers that arrive during an attempt to connect share its outcome.
pub(super) struct Dialer {
    broker: Arc<Broker>,
    purpose: &'static str,
    latest: Mutex<Option<Attempt>>,
}

impl Dialer {
    pub fn new(broker: Arc<Broker>, purpose: &'static str) -> Self {
        Self { broker, purpose, latest: Mutex::default() }
    }

    pub async fn link(&self) -> Result<Arc<Link>, TransportError> {
        let attempt = {
            let mut latest = self.latest.lock();
            latest.take_if(|attempt| match attempt.peek() {
                None => false,
                Some(Ok(link)) => !link.is_usable(),
                Some(Err(_)) => true,
            });
            latest.get_or_insert_with(|| self.dial()).clone()
        };
        attempt.await
    }

    fn dial(&self) -> Attempt {
        let (broker, purpose) = (self.broker.clone(), self.purpose);
        let connect = async move {
            let outcome = tokio::time::timeout(REQUEST_TIMEOUT, Link::connect(&broker, purpose)).await;
            outcome.unwrap_or_else(|_| Err(broker.explain("connect", &Fault::Silent(REQUEST_TIMEOUT)))).map(Arc::new)
        };
        let attempt = connect.boxed().shared();
        // It runs to its end even if every caller gives up, or the next caller would inherit a spent deadline.
        tokio::spawn(attempt.clone());
        attempt
    }
}

/// The connection closes once the link and every channel opened on it are dropped.
pub(super) struct Link {
    connection: Connection,
    idle: Mutex<Vec<Channel>>,
    lendable: Semaphore,
    retired: AtomicBool,
}

impl Link {
    async fn connect(broker: &Broker, purpose: &str) -> Result<Self, TransportError> {
        let properties = ConnectionProperties::default().with_connection_name(format!("gradefleet {purpose}").into());
        // lapin sets TCP_NODELAY itself.
        let connection = Connection::connect_uri(broker.uri.clone(), properties)
            .await
            .map_err(|error| broker.explain("connect", &error.into()))?;
        let link = Self {
            connection,
            idle: Mutex::default(),
            lendable: Semaphore::new(MAX_LENT_CHANNELS),
            retired: AtomicBool::new(false),
        };
        for queue in QueueName::ALL {
            link.with_channel(async |channel| broker.declare(&channel, queue).await)
                .await
                .map_err(|fault| broker.explain(&format!("declare `{}`", broker.queue_name(queue)), &fault))?;
        }
        tracing::debug!(purpose, "connected to RabbitMQ");
        Ok(link)
    }

    pub async fn open_channel(&self) -> Result<Channel, Fault> {
        Ok(self.connection.create_channel().await?)
    }

    /// Lends `work` a channel in confirm mode that nobody else is using. Only a success gives the channel back: after
    /// a failure or a cancellation, confirms may still be on their way to it.
    pub async fn with_channel<T, Work>(&self, work: impl FnOnce(Channel) -> Work) -> Result<T, Fault>
    where
        Work: Future<Output = Result<T, Fault>>,
    {
        let _turn = self.lendable.acquire().await;
        let idle = self.idle.lock().pop().filter(|channel| channel.status().connected());
        let channel = match idle {
            Some(channel) => channel,
            None => {
                let channel = self.open_channel().await?;
                channel.confirm_select(ConfirmSelectOptions::default()).await?;
                channel
            }
        };
        let value = work(channel.clone()).await?;
        self.idle.lock().push(channel);
        Ok(value)
    }

    /// Makes the next call connect and declare the queues again. Work under way and consumers carry on here.
    pub fn retire(&self) {
        self.retired.store(true, Ordering::Relaxed);
    }

    /// The broker has a memory or disk alarm, and has stopped reading from this connection.
    pub fn is_blocked(&self) -> bool {
        self.connection.status().connected() && self.connection.status().blocked()
    }

    fn is_usable(&self) -> bool {
        self.connection.status().connected() && !self.retired.load(Ordering::Relaxed)
    }
}
