//! What counts of a run however it ends, whose fault that is, and what its learner is told.

use super::{SECRET, Work, assert_score, course, course_with, grade, is_free};
use crate::support::{assert_grade, assert_says, in_parallel};

const PRELUDE: &str = "import os, signal, sys, threading, time\nn = int(input())\nEND = '\\n----------'\n";

fn python(body: &str) -> String {
    format!("{PRELUDE}{body}")
}

#[test]
fn the_last_ended_solution_counts_and_the_rest_only_after_exit_status_0() {
    let course = course_with("time_limit = '500ms'\nmemory_limit = '100MiB'", &[]);
    let cases = [
        ("print(100, END); print(n)", 1.0),
        ("print(n, END); print('==========\\nDone in 3 s')", 1.0),
        ("print('=====UNKNOWN=====', END); print(n, END)", 1.0),
        ("print(n, END); print(100, END)", 0.5),
        ("print(100, END); print(n); sys.exit(1)", 0.5),
        ("print(100, END); print(n); os.abort()", 0.5),
        ("print(100, END); print(n)\nwhile True: pass", 0.5),
        ("print(100, END); print(n); held = bytearray(b'x') * (300 << 20)", 0.5),
        ("signal.signal(signal.SIGTERM, lambda *_: (print(n), sys.exit(0)))\nprint(100, END)\nwhile True: pass", 1.0),
        ("sys.stdout.write(''.join(f'{x}{END}\\n' for x in range(n + 1)))", 1.0),
    ];
    in_parallel(&cases, 2, |(body, score)| assert_score(&grade(&course, "a.py", python(body)), *score));
    let wrong_on_the_way = grade(&course, "a.py", python("print(1, END); print(9999, END); print(n, END)"));
    assert_grade(&wrong_on_the_way, "incorrect", &["Solution 2 is wrong", "9999 is above the limit"]);
}

#[test]
fn each_way_to_fail_is_the_learners_and_uses_an_attempt_and_tells_nothing_of_hidden_data() {
    let course = course_with("time_limit = '500ms'\nmemory_limit = '100MiB'", &[]);
    let cases = [
        ("pass", "no_solution", "without printing a solution"),
        ("print(n)\nwhile True: pass", "no_solution", "0.5 s of CPU time"),
        ("time.sleep(1000)", "resource_limit", "slept"),
        ("os.kill(os.getpid(), signal.SIGSTOP)", "resource_limit", "slept"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "model_error", "signal 9"),
        ("os.kill(0, signal.SIGTERM)", "model_error", "signal 15"),
        ("sys.exit(n % 256)", "model_error", "exit status 183"),
        ("{}[n]", "model_error", "KeyError: 7351"),
        ("sys.exit('No space left on device')", "model_error", "exit status 1"),
        ("held = [open(__file__) for _ in range(30000)]", "model_error", "Too many open files"),
        ("for _ in range(6): os.fork()\ntime.sleep(9)", "resource_limit", "stopped at the limit"),
        ("held = bytearray(b'x') * (300 << 20)", "resource_limit", "memory"),
        ("held = [0] * (1 << 60)", "resource_limit", "out of memory"),
        ("print('x' * (9 << 20))", "resource_limit", "more than 8"),
        ("print(f'the answer is {n}')", "bad_input", "the answer is 7351"),
        ("print(n + 1)", "incorrect", "above the limit of 7351"),
        ("print('=====UNSATISFIABLE=====')", "wrong_unsat", "has solutions"),
    ];
    in_parallel(&cases, 4, |(body, verdict, words)| {
        let program = python(&format!("print('noted', n, file=sys.stderr)\n{body}"));
        let open = grade(&course, "a.py", &program);
        assert_grade(&open, verdict, &[words, "noted 7351"]);
        let hidden = Work::new("a/hidden", "a.py", program.as_bytes()).grade(&course);
        assert_grade(&hidden, verdict, &[]);
        let told = hidden.to_string();
        assert!(!is_free(&open) && !is_free(&hidden), "{body}: {open:#}");
        assert!(
            [SECRET, "noted", "status", "signal", "The model"].iter().all(|word| !told.contains(word)),
            "{body}: {hidden:#}"
        );
    });
}

#[test]
fn on_hidden_data_staff_get_stderr_and_the_learner_the_checkers_reason() {
    let course = course();
    let crashed = Work::new("a/hidden", "a.py", python("{}[n]").as_bytes()).result(&course);
    assert_eq!(crashed.grade.feedback, "The program ended with an error.");
    assert_says(&crashed.staff_detail.unwrap(), &["exit status 1", "File \"main.py\", line 4", "KeyError: 7351"]);
    let wrong = Work::new("a/hidden", "a.py", python("print(n + 1)").as_bytes()).grade(&course);
    assert_grade(&wrong, "incorrect", &["… is above the limit of …"]);
}

#[test]
fn ordinary_habits_work_and_one_that_cannot_says_why() {
    let course = course();
    let habits = "import asyncio, getpass, multiprocessing, pathlib, resource, shutil, sqlite3, subprocess, tempfile
assert open('/dev/stdin').read() == open(sys.argv[1]).read() == '7351\\n'
assert asyncio.run(asyncio.sleep(0, 1)) == os.cpu_count() == 1 and getpass.getuser()
assert subprocess.run(['cat', sys.argv[1]], capture_output=True, timeout=9).stdout == b'7351\\n'
child = subprocess.Popen(['sleep', '9'], start_new_session=True); child.kill(); child.wait()
os.nice(1); os.sched_setaffinity(0, [0])
for worker in [multiprocessing.get_context('fork').Process(target=abs, args=(1,)), threading.Timer(0.01, abs, (1,))]: worker.start(); worker.join()
signal.signal(signal.SIGALRM, lambda *_: None); signal.setitimer(signal.ITIMER_REAL, 0.01); time.sleep(0.03)
pathlib.Path('here').touch(); shutil.copy('here', tempfile.mkdtemp())
database = sqlite3.connect('a.db'); database.execute('create table t(a)'); database.commit()
resource.setrlimit(resource.RLIMIT_STACK, (256 << 20, resource.getrlimit(resource.RLIMIT_STACK)[1]))
print(n, file=open('/dev/stdout', 'w'), flush=True)";
    assert_score(&grade(&course, "a.py", python(habits)), 1.0);
    let pool = grade(&course, "a.py", "import multiprocessing\nmultiprocessing.Pool(2)");
    assert_grade(&pool, "model_error", &["no shared memory"]);
    assert_grade(&grade(&course, "a.py", "import socket\nsocket.socket()"), "model_error", &["no network"]);
}

#[test]
fn java_has_most_of_the_memory_for_its_heap_and_can_print_at_the_time_limit() {
    let program = r#"public class A { public static void main(String[] args) {
        byte[][] live = new byte[2000][];
        for (int i = 0; i < 4000; i++) live[i % 2000] = new byte[100000];
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println("7351\n----------")));
        while (Runtime.getRuntime().availableProcessors() == 1) {}
    } }"#;
    assert_score(&grade(&course_with("time_limit = '3s'\nmemory_limit = '512MiB'", &[]), "A.java", program), 1.0);
}
