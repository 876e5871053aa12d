//! What a caller can do. Every way in goes through these services, and each of them checks the caller's role.

mod access;
mod archives;
mod audit;
mod briefs;
mod catalog;
mod download;
mod error;
mod extensions;
mod fields;
mod gradebook;
mod gradebook_layout;
mod insight;
mod intake;
mod lifecycle;
pub(crate) mod lti;
mod marks;
mod oidc;
mod outside_models;
mod overrides;
mod people;
mod progress;
mod publishing;
mod regrades;
mod sessions;
mod similarity;
mod submissions;
mod succession;
mod tokens;
mod webhooks;

use std::sync::Arc;

pub use access::new_token;
pub(crate) use access::{Caller, Permission};
pub(crate) use briefs::Brief;
pub(crate) use catalog::CourseView;
pub(crate) use download::{Which, file_ending};
pub(crate) use error::{ErrorKind, ServiceError, ServiceResult};
pub(crate) use fields::{decode_base64, timestamp};
use gradefleet_course::ContentHash;
use gradefleet_ledger::Ledger;
pub(crate) use gradefleet_ledger::attempts::Attempt;
pub(crate) use gradefleet_ledger::marks::{MarkRow, Unsettled};
pub(crate) use gradefleet_ledger::people::Search;
use gradefleet_ledger::revisions::Revisions;
pub(crate) use gradefleet_ledger::submissions::Status as StoredStatus;
use gradefleet_transport::BlobStore;
pub(crate) use insight::{Counts, Mistake, STUCK_AFTER};
pub(crate) use intake::Handling;
pub(crate) use marks::{MarkCursor, Marks};
pub use oidc::OidcSettings;
pub(crate) use oidc::{CALLBACK_PATH, OIDC_SESSION_LIFE, Oidc, Recognised};
pub(crate) use outside_models::MAX_UPLOAD_BYTES;
pub(crate) use people::PersonCursor;
pub(crate) use progress::{Leader, Progress};
pub(crate) use publishing::PublishOptions;
pub(crate) use regrades::start_of_regrade;
pub(crate) use sessions::{SESSION_LIFE, SignedIn};
pub(crate) use similarity::{Report, Side};
pub(crate) use submissions::{Filter, Listed, Submissions};

use crate::Tuning;
use crate::metrics::Metrics;
use crate::remote::http::Http;
use crate::remote::key_sets::KeySets;
use crate::scaling::Scaler;
use crate::scheduler::{Scheduler, Waiters};

/// All that the ways in can reach.
pub(crate) struct Services {
    pub access: access::Access,
    pub achievements: progress::Achievements,
    pub audit: audit::AuditLog,
    pub catalog: catalog::Catalog,
    pub extensions: extensions::Extensions,
    pub gradebook: gradebook::Gradebook,
    pub insights: insight::Insights,
    pub intake: intake::Intake,
    pub lti_connections: lti::Connections,
    pub lti_keys: Arc<lti::SigningKeys>,
    pub lti_launches: lti::Launches,
    pub lti_registry: lti::Registry,
    pub lti_scores: lti::Scores,
    pub marks: marks::Marks,
    pub oidc: Option<Oidc>,
    pub outside_models: outside_models::OutsideModels,
    pub overrides: overrides::Overrides,
    pub people: people::People,
    pub publishing: publishing::Publishing,
    pub regrades: regrades::Regrades,
    pub similarity: similarity::Similarity,
    pub submissions: Submissions,
    pub tokens: tokens::Tokens,
    pub webhooks: webhooks::Webhooks,
    pub scaler: Arc<Scaler>,
    pub tuning: Arc<Tuning>,
}

/// What the services are made from. Each keeps only what it uses.
pub(crate) struct Parts {
    pub ledger: Ledger,
    pub revisions: Arc<Revisions>,
    pub blobs: Arc<dyn BlobStore>,
    pub scheduler: Arc<Scheduler>,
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
        let Parts { ledger, revisions, blobs, scheduler, scaler, waiters, tuning, metrics, admin_token, http, oidc } =
            parts;
        let key_sets = Arc::new(KeySets::new(http.clone()));
        let keys = Arc::new(lti::SigningKeys::new(ledger.clone(), tuning.lti_key_notice));
        let registry = lti::Registry { ledger: ledger.clone(), http: http.clone() };
        let catalog = catalog::Catalog::new(ledger.clone(), revisions.clone());
        let people = people::People { ledger: ledger.clone(), revisions: revisions.clone(), catalog: catalog.clone() };
        let submissions = Submissions { ledger: ledger.clone(), catalog: catalog.clone(), waiters: waiters.clone() };
        Self {
            access: access::Access { ledger: ledger.clone(), admin_token },
            achievements: progress::Achievements { ledger: ledger.clone() },
            audit: audit::AuditLog { ledger: ledger.clone(), catalog: catalog.clone() },
            extensions: extensions::Extensions {
                ledger: ledger.clone(),
                revisions: revisions.clone(),
                catalog: catalog.clone(),
                people: people.clone(),
            },
            gradebook: gradebook::Gradebook { ledger: ledger.clone(), catalog: catalog.clone() },
            insights: insight::Insights { ledger: ledger.clone(), submissions: submissions.clone() },
            intake: intake::Intake {
                catalog: catalog.clone(),
                submissions: submissions.clone(),
                scheduler: scheduler.clone(),
                waiters: waiters.clone(),
                tuning: tuning.clone(),
                metrics,
            },
            lti_connections: lti::Connections { ledger: ledger.clone(), registry: registry.clone() },
            lti_launches: lti::Launches {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                registry: registry.clone(),
                key_sets: key_sets.clone(),
                keys: keys.clone(),
            },
            lti_keys: keys,
            lti_registry: registry,
            lti_scores: lti::Scores { ledger: ledger.clone(), catalog: catalog.clone() },
            oidc: Oidc::new(oidc, ledger.clone(), http, key_sets),
            marks: marks::Marks { ledger: ledger.clone(), catalog: catalog.clone() },
            outside_models: outside_models::OutsideModels { ledger: ledger.clone(), catalog: catalog.clone() },
            similarity: similarity::Similarity::new(ledger.clone(), catalog.clone(), blobs.clone()),
            overrides: overrides::Overrides {
                ledger: ledger.clone(),
                revisions: revisions.clone(),
                catalog: catalog.clone(),
                people: people.clone(),
            },
            publishing: publishing::Publishing {
                ledger: ledger.clone(),
                revisions: revisions.clone(),
                catalog: catalog.clone(),
                blobs,
                scheduler: scheduler.clone(),
                waiters: waiters.clone(),
                projects: Default::default(),
                briefs: Default::default(),
            },
            regrades: regrades::Regrades {
                ledger: ledger.clone(),
                catalog: catalog.clone(),
                scheduler: scheduler.clone(),
            },
            tokens: tokens::Tokens { ledger: ledger.clone(), catalog: catalog.clone() },
            webhooks: webhooks::Webhooks { ledger: ledger.clone(), catalog: catalog.clone(), tuning: tuning.clone() },
            catalog,
            people,
            submissions,
            scaler,
            tuning,
        }
    }
}
