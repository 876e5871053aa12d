//! The tasks that run for as long as the process does.

use tokio_util::sync::CancellationToken;

#[derive(Default)]
pub(crate) struct Tasks {
    one_ended: CancellationToken,
}

impl Tasks {
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let alarm = self.one_ended.clone().drop_guard();
        tokio::spawn(async move {
            let _alarm = alarm;
            task.await;
        });
    }

    /// Returns if one of them has ended, which none should.
    pub async fn one_ended(&self) {
        self.one_ended.cancelled().await;
    }
}
