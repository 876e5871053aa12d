//! Handing in a model of several files, for a solver of the learner's choice.

use reqwest::blocking::multipart::{Form, Part};

use crate::support::Visitor;
use crate::support::{Service, team_course};

#[test]
fn several_files_are_handed_in_together_and_shown_one_by_one() {
    let server = Service::serve(team_course("solvers = [\"absent\"]", "").path(), &[]);
    let ada = Visitor::new(&server.api, &server.api.token_for("tiny", "ada"));
    let part = "/courses/tiny/parts/a/m";
    ada.get(part).expect(200, &["multiple", "<option value=\"absent\">"]);
    let hand_in = |second_name: &'static str| {
        let form = Form::new()
            .text("form_key", ada.form_key.clone())
            .text("solver", "gecode")
            .part("file", Part::text("include \"<b>.mzn\";\nint: n; var set of 1..n: team;").file_name("main.mzn"))
            .part("file", Part::text("\nconstraint taem = {};").file_name(second_name));
        ada.api.send(ada.posting(part).multipart(form))
    };
    hand_in("main.mzn").expect(422, &["two files are called"]);
    let page = hand_in("<b>.mzn").expect(303, &[]).headers["location"].to_str().unwrap().to_owned();
    let note = "constraint</span> taem = {};</code></div><p class=\"note\">&lt;b&gt;.mzn, line 2: type error";
    let shown = ada.get(&format!("{page}?wait=120")).expect(200, &["<bdi>main.mzn</bdi>", " for gecode", note]);
    assert_eq!(shown.text.matches("class=\"note\"").count(), 1);
    assert!(ada.get(&format!("{page}/file")).headers["content-disposition"].to_str().unwrap().ends_with(".zip\""));
}
