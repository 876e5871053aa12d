//! The tasks that run for as long as the process does.

use tokio::sync::watch;

const DIED: &str = "a task of the dispatcher has died; nothing is lost, so start it again";

#[derive(Default)]
pub(crate) struct Tasks {
    why_ended: watch::Sender<Option<String>>,
}

impl Tasks {
    /// For a task that never ends.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.spawn_until(async {
            task.await;
            DIED.to_owned()
        });
    }

    /// For a task that ends only with a reason why the dispatcher must stop.
    pub fn spawn_until(&self, task: impl Future<Output = String> + Send + 'static) {
        let task = tokio::spawn(task);
        let why_ended = self.why_ended.clone();
        tokio::spawn(async move { why_ended.send_replace(Some(task.await.unwrap_or_else(|_| DIED.to_owned()))) });
    }

    /// Returns, with the reason, once one of them has ended.
    pub async fn one_ended(&self) -> String {
        let mut why_ended = self.why_ended.subscribe();
        let reason = why_ended.wait_for(Option::is_some).await;
        reason.ok().and_then(|reason| reason.clone()).unwrap_or_default()
    }
}
