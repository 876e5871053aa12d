//! A class that keeps handing in solutions and models, and sends each again until it is accepted.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use serde_json::json;

use crate::support::{Api, cases, eventually};

const INTERVAL: Duration = Duration::from_millis(250);
const SUBMISSIONS_FOR_EACH_MODEL: usize = 40;

pub struct Load {
    api: Api,
    name: &'static str,
    is_stopped: Arc<AtomicBool>,
    sender: JoinHandle<Vec<String>>,
}

impl Load {
    /// `api` has a backend's token. Each submission has a learner of its own, whose id starts with `name`.
    pub fn start(api: &Api, name: &'static str) -> Self {
        let is_stopped = Arc::new(AtomicBool::new(false));
        let (client, stop) = (api.clone(), is_stopped.clone());
        let send = move |number: usize| {
            std::thread::sleep(INTERVAL);
            let (part, content) = match number % SUBMISSIONS_FOR_EACH_MODEL {
                0 => ("colour/one", cases::slow_model(number)),
                _ => ("queens/q6", format!("% {name} {number}\nq = [2, 4, 6, 1, 3, 5];")),
            };
            let learner = format!("{name}{number}");
            let body = json!({"learner": learner, "part": part, "content": content});
            eventually("an acceptance", || client.try_submit("acceptance", &learner, &body))
        };
        let sender = std::thread::spawn(move || (0..).take_while(|_| !stop.load(Relaxed)).map(send).collect());
        Self { api: api.clone(), name, is_stopped, sender }
    }

    /// `staff` reads the runs.
    pub fn stop_and_assert_one_grade_each(self, staff: &Api) {
        self.is_stopped.store(true, Relaxed);
        let ids = self.sender.join().unwrap();
        assert!(ids.len() > 10);
        for (number, id) in ids.iter().enumerate() {
            assert_eq!(staff.only_run("acceptance", id)["grade"]["verdict"], "correct", "submission {number}");
            assert_eq!(self.api.count_submissions("acceptance", &format!("{}{number}", self.name)), 1);
        }
        println!("{} submissions have one right grade each", ids.len());
    }
}
