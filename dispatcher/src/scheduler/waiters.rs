//! Wakes the requests that wait for a grade or an inspection.

use std::collections::HashMap;
use std::time::Duration;

use gradefleet_ledger::ids::EditionId;
use gradefleet_ledger::runs::Run;
use parking_lot::Mutex;
use tokio::sync::watch;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

/// In case a wake-up from another dispatcher is lost.
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct FirstGrade {
    pub run: Run,
    /// That of its course when it was stored.
    pub edition: Option<EditionId>,
}

pub(crate) struct Waiters {
    by_key: Mutex<HashMap<String, watch::Sender<Option<FirstGrade>>>>,
    /// Once this is cancelled, requests stop waiting.
    draining: CancellationToken,
}

pub(crate) struct Waiter<'a> {
    waiters: &'a Waiters,
    key: String,
    news: watch::Receiver<Option<FirstGrade>>,
}

impl Waiters {
    pub fn new(draining: CancellationToken) -> Self {
        Self { by_key: Mutex::default(), draining }
    }

    /// Call this before looking in the ledger, so that no news can fall between the two.
    pub fn register(&self, key: &str) -> Waiter<'_> {
        let news = self.by_key.lock().entry(key.to_owned()).or_default().subscribe();
        Waiter { waiters: self, key: key.to_owned(), news }
    }

    /// Lists what requests are waiting for.
    pub fn keys(&self) -> Vec<String> {
        self.by_key.lock().keys().cloned().collect()
    }

    pub fn wake(&self, key: &str) {
        if let Some(sender) = self.by_key.lock().get(key) {
            sender.send_modify(|_| {});
        }
    }

    /// Hands over a first grade that has just been committed, which saves reading it back.
    pub fn wake_with_grade(&self, grade: FirstGrade) {
        if let Some(sender) = self.by_key.lock().get(&*grade.run.submission) {
            sender.send_replace(Some(grade));
        }
    }
}

impl Waiter<'_> {
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Waits for news. It gives false, at once, if the deadline has passed or the dispatcher is shutting down.
    pub async fn wait_until(&mut self, deadline: Instant) -> bool {
        let draining = &self.waiters.draining;
        if Instant::now() >= deadline || draining.is_cancelled() {
            return false;
        }
        let news = tokio::time::timeout_at(deadline.min(Instant::now() + LOOK_AGAIN_AFTER), self.woken());
        draining.run_until_cancelled(news).await;
        true
    }

    /// The submission's first grade, if this dispatcher has stored it meanwhile.
    pub fn grade(&self) -> Option<FirstGrade> {
        self.news.borrow().clone()
    }

    pub async fn woken(&mut self) {
        let _ = self.news.changed().await;
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        let mut all = self.waiters.by_key.lock();
        // Two that leave at once must not both see the other still there.
        self.news = watch::channel(None).1;
        if all.get(&self.key).is_some_and(|sender| sender.receiver_count() == 0) {
            all.remove(&self.key);
        }
    }
}
