//! Wakes the requests that wait for a grade or an inspection.

use std::collections::HashMap;

use parking_lot::Mutex;
use tokio::sync::watch;

#[derive(Default)]
pub(crate) struct Waiters(Mutex<HashMap<String, watch::Sender<()>>>);

pub(crate) struct Waiter<'a> {
    waiters: &'a Waiters,
    key: String,
    news: watch::Receiver<()>,
}

impl Waiters {
    /// Call this before looking in the ledger, so that no news can fall between the two.
    pub fn register(&self, key: &str) -> Waiter<'_> {
        let news = self.0.lock().entry(key.to_owned()).or_default().subscribe();
        Waiter { waiters: self, key: key.to_owned(), news }
    }

    pub fn wake(&self, key: &str) {
        if let Some(sender) = self.0.lock().get(key) {
            sender.send_replace(());
        }
    }
}

impl Waiter<'_> {
    pub async fn woken(&mut self) {
        let _ = self.news.changed().await;
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        let mut all = self.waiters.0.lock();
        // Two that leave at once must not both see the other still there.
        self.news = watch::channel(()).1;
        if all.get(&self.key).is_some_and(|sender| sender.receiver_count() == 0) {
            all.remove(&self.key);
        }
    }
}
