//! Long-lived programs that answer questions.

use gradefleet_sandbox::{Patience, Session};

use crate::*;

const PATIENTLY: Patience = Patience { cpu: TIMEOUT, wall: TIMEOUT };
const BRIEFLY: Patience = Patience { cpu: TIMEOUT, wall: Duration::from_millis(100) };

/// The session outlives both its sandbox and the thread that started it.
fn start(command: Command) -> Session {
    let starter = std::thread::spawn(move || {
        let sandbox = sandbox();
        sandbox.start(&command, sandbox.folder().unwrap()).unwrap()
    });
    starter.join().unwrap()
}

fn ask(session: &mut Session, question: &str) -> Option<String> {
    session.ask(question.as_bytes(), b"\n", PATIENTLY, 1000).map(|answer| String::from_utf8(answer).unwrap())
}

#[test]
fn a_session_keeps_its_state_and_drops_stderr() {
    let mut session = start(sh("while read n; do echo noise >&2; echo $((sum += n)); done", ROOMY));
    for n in 1..=100 {
        assert_eq!(ask(&mut session, &format!("{n}\n")), Some((n * (n + 1) / 2).to_string()));
    }
}

#[test]
fn a_terminator_may_arrive_in_pieces() {
    let mut session = start(sh("printf 'a--b-'; sleep 0.1; printf -- '--'", ROOMY));
    assert_eq!(session.ask(b"", b"---", PATIENTLY, 4), Some(b"a--b".to_vec()));
}

#[test]
fn a_long_question_is_answered_while_it_is_written() {
    let question = [vec![b'x'; 4 << 20], vec![b'\n']].concat();
    let answer = start(command("cat", &[], ROOMY)).ask(&question, b"\n", PATIENTLY, usize::MAX);
    assert_eq!(answer.map(|answer| answer.len()), Some(4 << 20));
}

#[test]
fn an_answer_is_limited_in_size() {
    let mut session = start(command("cat", &[], ROOMY));
    assert_eq!(session.ask(b"1234\n", b"\n", PATIENTLY, 4), Some(b"1234".to_vec()));
    assert_eq!(session.ask(b"12345\n", b"\n", PATIENTLY, 4), None);
}

#[test]
fn a_late_answer_is_not_taken_for_the_next() {
    let mut session = start(sh("read first; read second; echo $first; cat", ROOMY));
    assert_eq!(session.ask(b"one\n", b"\n", BRIEFLY, 100), None);
    assert_eq!(ask(&mut session, "two\n"), None);
}

#[test]
fn a_program_that_does_not_read_cannot_block_the_caller() {
    let mut session = start(command("sleep", &["infinity"], Limits { wall: Duration::MAX, ..ROOMY }));
    assert_eq!(session.ask(&vec![b'x'; 4 << 20], b"\n", BRIEFLY, 100), None);
}

#[test]
fn a_program_that_exits_or_passes_a_limit_gives_no_answer() {
    let limits = Limits { memory_bytes: 64 * MIB, ..ROOMY };
    for rest in ["print('no terminator', end='')", "held = b'x' * (65 << 20); time.sleep(20); print('survived')"] {
        let mut session = start(python(&format!("os.write(1, b'ready\\n'); input(); {rest}"), limits));
        assert_eq!(ask(&mut session, "").as_deref(), Some("ready"));
        assert_eq!(ask(&mut session, "go\n"), None);
    }
}

#[test]
fn a_missing_program_fails_at_the_start() {
    let sandbox = sandbox();
    let outcome = sandbox.start(&command("no-such-program", &[], ROOMY), sandbox.folder().unwrap());
    assert!(matches!(outcome, Err(SandboxError::Execute { .. })), "{outcome:?}");
}

#[test]
fn dropping_a_session_ends_its_tree_and_removes_its_folder() {
    let mut session = start(python(&format!("{LEAVE_ORPHAN}input(); print(os.getcwd()); time.sleep(120)"), ROOMY));
    let line = ask(&mut session, "").unwrap();
    let inputs = ask(&mut session, "\n").unwrap();
    assert_eq!((ids(&line).map(is_alive), Path::new(&inputs).exists()), ([true; 3], true));
    drop(session);
    assert_eq!((ids(&line).map(is_alive), Path::new(&inputs).exists()), ([false; 3], false));
}

#[test]
fn patience_counts_cpu_time_and_not_sleep() {
    let patience = Patience { cpu: Duration::from_millis(100), wall: Duration::MAX };
    let unlimited = Limits { cpu: Duration::MAX, wall: Duration::MAX, ..ROOMY };
    let mut session = start(sh("read a; sleep 0.4; echo slept; read b; while :; do :; done", unlimited));
    assert_eq!(session.ask(b"\n", b"\n", patience, 100), Some(b"slept".to_vec()));
    assert_eq!(session.ask(b"\n", b"\n", patience, 100), None);
}
