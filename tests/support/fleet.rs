//! Dispatchers and workers on a broker and an S3 server, with queues and a bucket of their own.

use std::collections::BTreeMap;

use gradefleet_testkit::{Proxy, service, unique};

use super::database::fleets_database;
use super::{PROGRAM, Service};

pub struct Fleet {
    pub env: BTreeMap<&'static str, String>,
}

impl Fleet {
    /// Nothing, after a notice, if the services are not there.
    pub fn new() -> Option<Self> {
        let name = unique("fleet");
        let mut env = BTreeMap::from([
            ("GRADEFLEET_AMQP_URL", service("GRADEFLEET_TEST_AMQP_URL")?),
            ("GRADEFLEET_S3_ENDPOINT", service("GRADEFLEET_TEST_S3_ENDPOINT")?),
            ("AWS_ACCESS_KEY_ID", service("GRADEFLEET_TEST_S3_ACCESS_KEY")?),
            ("AWS_SECRET_ACCESS_KEY", service("GRADEFLEET_TEST_S3_SECRET_KEY")?),
            ("GRADEFLEET_AMQP_PREFIX", name.clone()),
            ("GRADEFLEET_S3_BUCKET", name),
        ]);
        env.extend(fleets_database().map(|url| ("GRADEFLEET_DATABASE_URL", url)));
        Some(Self { env })
    }

    pub fn set(&mut self, name: &'static str, value: &str) {
        self.env.insert(name, value.to_owned());
    }

    /// From now on, new services reach the server at that URL through a link that the test can break.
    pub fn behind_proxy(&mut self, url_variable: &'static str) -> Proxy {
        let proxy = Proxy::to(&self.env[url_variable]);
        self.set(url_variable, proxy.url());
        proxy
    }

    /// Started, and listening. `env` goes over the fleet's.
    pub fn start(&self, name: &str, env: &[(&str, &str)]) -> Service {
        self.start_program(PROGRAM, name, env)
    }

    /// Starts a service of any build of the binary, and waits until it listens.
    pub fn start_program(&self, program: &str, name: &str, env: &[(&str, &str)]) -> Service {
        let common = self.env.iter().map(|(name, value)| (*name, value.as_str()));
        let mut service = Service::of_program(program, name, &common.chain(env.iter().copied()).collect::<Vec<_>>());
        service.start();
        service.wait_for("/healthz");
        service
    }

    pub fn dispatcher(&self) -> Service {
        let mut dispatcher = self.start("dispatcher", &[]);
        dispatcher.wait_for("/readyz");
        dispatcher
    }

    pub fn worker(&self) -> Service {
        let mut worker = self.start("worker", &[("GRADEFLEET_SLOTS", "1")]);
        worker.wait_for("/readyz");
        worker
    }
}
