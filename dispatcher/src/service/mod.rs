//! What a caller can do. Every way in goes through these services, and each of them checks the caller's role.

mod access;
mod courses;
mod error;
mod fields;
mod fleet;
mod marks;
mod people;
pub(crate) mod platforms;
mod submissions;

use std::sync::Arc;

pub use access::new_token;
pub(crate) use access::{Audience, Caller, Permission};
pub(crate) use courses::catalog::CourseView;
pub(crate) use courses::materials::Statement;
pub(crate) use courses::publishing::PublishOptions;
pub(crate) use error::{ErrorKind, ServiceError, ServiceResult};
pub(crate) use fields::{decode_base64, timestamp};
use gradefleet_course::ContentHash;
use gradefleet_ledger::Ledger;
pub(crate) use gradefleet_ledger::marks::{MarkRow, Unsettled};
use gradefleet_transport::BlobStore;
pub(crate) use marks::insight::{Counts, Mistake, STUCK_AFTER, SUBMISSIONS_BY_INSTANCE};
pub(crate) use marks::listing::{FoundMarks, MarkCursor, MarkFilter};
pub(crate) use marks::progress::{Attempt, Leader, Progress};
pub(crate) use people::directory::{PersonCursor, Search};
pub use people::oidc::OidcSettings;
pub(crate) use people::oidc::{CALLBACK_PATH, OIDC_SESSION_LIFE, Oidc, Recognised};
pub(crate) use people::sessions::{SESSION_LIFE, SignedIn};
pub(crate) use platforms::notice_bodies::{NoticeBodies, NoticeBody};
pub(crate) use submissions::download::{Which, file_ending};
pub(crate) use submissions::intake::Handling;
pub(crate) use submissions::outside_models::MAX_UPLOAD_BYTES;
use submissions::reading::Submissions;
pub(crate) use submissions::reading::{Filter, Listed};
pub(crate) use submissions::regrades::start_of_regrade;
pub(crate) use submissions::similarity::{Report, Side};

use crate::Tuning;
use crate::metrics::Metrics;
use crate::records::edition::Editions;
use crate::remote::http::Http;
use crate::remote::key_sets::KeySets;
use crate::scaling::Scaler;
use crate::scheduler::{Scheduler, Waiters};
use crate::upkeep::regrades::Regrader;

/// All that the ways in can reach.
pub(crate) struct Services {
    pub access: access::Access,
    pub achievements: marks::progress::Achievements,
    pub audit: people::audit::AuditLog,
    pub catalog: courses::catalog::Catalog,
    pub downloads: submissions::download::Downloads,
    pub editing: courses::editing::Editing,
    pub extensions: marks::extensions::Extensions,
    pub fleet: fleet::overview::Overview,
    pub gradebook: marks::gradebook::Gradebook,
    pub insights: marks::insight::Insights,
    pub intake: submissions::intake::Intake,
    pub lifecycle: courses::lifecycle::Lifecycle,
    pub lti_connections: platforms::lti::Connections,
    pub lti_keys: Arc<platforms::lti::SigningKeys>,
    pub lti_launches: platforms::lti::Launches,
    pub lti_registry: platforms::lti::Registry,
    pub lti_scores: platforms::lti::Scores,
    pub marks: marks::listing::Marks,
    pub materials: courses::materials::Materials,
    pub notice_bodies: NoticeBodies,
    pub oidc: Option<Oidc>,
    pub outside_models: submissions::outside_models::OutsideModels,
    pub overrides: marks::overrides::Overrides,
    pub people: people::directory::People,
    pub places: fleet::places::Places,
    pub publishing: courses::publishing::Publishing,
    pub regrades: submissions::regrades::Regrades,
    pub releases: marks::releases::Releases,
    pub similarity: submissions::similarity::Similarity,
    pub steering: fleet::steering::Steering,
    pub submissions: Submissions,
    pub tokens: people::tokens::Tokens,
    pub webhooks: platforms::webhooks::Webhooks,
    pub scaler: Arc<Scaler>,
    pub tuning: Arc<Tuning>,
}

/// What the services are made from. Each keeps only what it uses.
pub(crate) struct Parts {
    pub ledger: Ledger,
    pub editions: Arc<Editions>,
    pub blobs: Arc<dyn BlobStore>,
    pub scheduler: Scheduler,
    pub regrader: Regrader,
    pub scaler: Arc<Scaler>,
    pub waiters: Arc<Waiters>,
    pub tuning: Arc<Tuning>,
    pub metrics: Arc<Metrics>,
    pub admin_token: ContentHash,
    pub http: Arc<Http>,
    pub oidc: OidcSettings,
}

impl Services {
    pub fn new(parts: Parts) -> Self {
        let Parts {
            ledger,
            editions,
            blobs,
            scheduler,
            regrader,
            scaler,
            waiters,
            tuning,
            metrics,
            admin_token,
            http,
            oidc,
        } = parts;
        let key_sets = Arc::new(KeySets::new(http.clone()));
        let keys = Arc::new(platforms::lti::SigningKeys::new(ledger.clone(), tuning.lti_key_notice));
        let registry = platforms::lti::Registry { ledger: ledger.clone(), http: http.clone() };
        let catalog = courses::catalog::Catalog::new(ledger.clone(), editions.clone());
        let people =
            people::directory::People { ledger: ledger.clone(), editions: editions.clone(), catalog: catalog.clone() };
        let submissions = Submissions { ledger: ledger.clone(), catalog: catalog.clone(), waiters: waiters.clone() };
        let publishing = courses::publishing::Publishing {
            ledger: ledger.clone(),
            editions: editions.clone(),
            blobs: blobs.clone(),
            scheduler: scheduler.clone(),
            waiters: waiters.clone(),
            scaler: scaler.clone(),
        };
        Self {
            fleet: fleet::overview::Overview {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                scaler: scaler.clone(),
                silence: tuning.silence,
            },
            places: fleet::places::Places { ledger: ledger.clone(), scheduler: scheduler.clone() },
            steering: fleet::steering::Steering {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                submissions: submissions.clone(),
                scheduler: scheduler.clone(),
            },
            access: access::Access { ledger: ledger.clone(), admin_token },
            achievements: marks::progress::Achievements { ledger: ledger.clone() },
            audit: people::audit::AuditLog { ledger: ledger.clone(), catalog: catalog.clone() },
            extensions: marks::extensions::Extensions {
                ledger: ledger.clone(),
                editions: editions.clone(),
                catalog: catalog.clone(),
                people: people.clone(),
            },
            gradebook: marks::gradebook::Gradebook { ledger: ledger.clone(), catalog: catalog.clone() },
            insights: marks::insight::Insights { ledger: ledger.clone(), submissions: submissions.clone() },
            intake: submissions::intake::Intake {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                submissions: submissions.clone(),
                scheduler: scheduler.clone(),
                waiters: waiters.clone(),
                tuning: tuning.clone(),
                metrics,
            },
            lti_connections: platforms::lti::Connections {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                registry: registry.clone(),
            },
            lti_launches: platforms::lti::Launches {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                registry: registry.clone(),
                key_sets: key_sets.clone(),
                keys: keys.clone(),
            },
            lti_keys: keys,
            lti_registry: registry,
            lti_scores: platforms::lti::Scores { ledger: ledger.clone(), catalog: catalog.clone() },
            oidc: Oidc::new(oidc, ledger.clone(), http, key_sets),
            marks: marks::listing::Marks { ledger: ledger.clone(), catalog: catalog.clone() },
            outside_models: submissions::outside_models::OutsideModels {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
            },
            similarity: submissions::similarity::Similarity::new(ledger.clone(), catalog.clone(), blobs.clone()),
            overrides: marks::overrides::Overrides {
                ledger: ledger.clone(),
                editions: editions.clone(),
                catalog: catalog.clone(),
                people: people.clone(),
            },
            downloads: submissions::download::Downloads { ledger: ledger.clone(), catalog: catalog.clone() },
            editing: courses::editing::Editing {
                catalog: catalog.clone(),
                blobs: blobs.clone(),
                publishing: publishing.clone(),
            },
            lifecycle: courses::lifecycle::Lifecycle {
                ledger: ledger.clone(),
                editions,
                catalog: catalog.clone(),
                blobs: blobs.clone(),
                publishing: publishing.clone(),
                file_grace: tuning.file_grace,
            },
            materials: courses::materials::Materials::new(ledger.clone(), catalog.clone(), blobs),
            notice_bodies: NoticeBodies { catalog: catalog.clone() },
            publishing,
            regrades: submissions::regrades::Regrades { ledger: ledger.clone(), catalog: catalog.clone(), regrader },
            releases: marks::releases::Releases { ledger: ledger.clone(), catalog: catalog.clone() },
            tokens: people::tokens::Tokens { ledger: ledger.clone(), catalog: catalog.clone() },
            webhooks: platforms::webhooks::Webhooks {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                tuning: tuning.clone(),
            },
            catalog,
            people,
            submissions,
            scaler,
            tuning,
        }
    }
}
