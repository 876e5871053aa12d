//! What a caller can do. Every way in goes through these functions, and each of them checks the caller's role.

mod access;
mod archives;
mod audit;
mod courses;
mod extensions;
mod gradebook;
mod insight;
mod intake;
mod marks;
mod people;
mod progress;
mod regrades;
mod sessions;
mod submissions;
mod tokens;
mod webhooks;

use std::time::Duration;

pub(crate) use access::Caller;
pub use access::{Role, new_token};
pub(crate) use archives::Projects;
pub(crate) use audit::AuditEntry;
pub use courses::{Publication, PublicationStatus};
pub(crate) use extensions::{Extension, GrantedExtension};
pub(crate) use gradebook::Counting;
pub(crate) use insight::{Counts, Mistake, STUCK_AFTER};
pub use intake::MAX_SUBMISSION_BYTES;
pub(crate) use intake::{SubmissionRequest, decode_base64};
pub(crate) use marks::LearnerMark;
pub(crate) use people::Person;
pub(crate) use progress::{Leader, Progress};
pub(crate) use regrades::Grading;
pub use regrades::{Change, Regrade, RegradeRequest, RegradeStatus};
pub(crate) use sessions::SESSION_LIFE;
pub(crate) use submissions::timestamp;
pub use submissions::{Status, Submission};
pub use tokens::Token;
use tokio::time::Instant;
pub(crate) use webhooks::Webhook;

use crate::scheduler::Waiter;
use crate::{Problem, Shared};

pub(crate) type ServiceResult<T> = Result<T, Problem>;
pub(crate) use ServiceResult as Answer;

/// In case a wake-up from another dispatcher is lost.
const LOOK_AGAIN_AFTER: Duration = Duration::from_secs(2);

impl Shared {
    /// Waits for news. False, at once, if the deadline has passed or the dispatcher is shutting down.
    async fn wait_for_news(&self, waiter: &mut Waiter<'_>, deadline: Instant) -> bool {
        if Instant::now() >= deadline || self.draining.is_cancelled() {
            return false;
        }
        let news = tokio::time::timeout_at(deadline.min(Instant::now() + LOOK_AGAIN_AFTER), waiter.woken());
        self.draining.run_until_cancelled(news).await;
        true
    }
}
