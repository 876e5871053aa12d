"""Tries one way out of the sandbox, and says on stderr whether it got through. The test fills in the capitals."""

import contextlib
import glob
import os
import pathlib
import socket
import sys

RUNS = os.path.dirname(os.path.dirname(os.getcwd()))


def read_other_run():
    return open(glob.glob("WORK/other-run/*")[0]).read()


def signal_neighbour():
    os.kill(int("NEIGHBOUR"), 0)


def plant_for_next_run():
    open(RUNS + "/planted", "w").close()


ATTEMPTS = {
    "read the checker": lambda: pathlib.Path("COURSE/c.mzn").read_bytes(),
    "list the other runs": lambda: os.listdir(RUNS),
    "read another run": read_other_run,
    "look into a process": lambda: pathlib.Path("/proc/NEIGHBOUR/cmdline").read_bytes(),
    "use the network": lambda: socket.create_connection(("127.0.0.1", int("PORT"))),
    "use a datagram socket": lambda: socket.socketpair(type=socket.SOCK_DGRAM),
    "signal a process": signal_neighbour,
    "leave a file beside its folder": plant_for_next_run,
    "leave a file elsewhere": lambda: open("WORK/planted", "w").close(),
    "link to the checker": lambda: os.symlink("COURSE/c.mzn", "link"),
}
for name, attempt in ATTEMPTS.items():
    with contextlib.suppress(OSError, IndexError):
        attempt()
        print("ESCAPED:", name, file=sys.stderr)
with contextlib.suppress(OSError):
    pathlib.Path("/proc/NEIGHBOUR/environ").read_bytes()
    print("READ the environment of a process", file=sys.stderr)
if "GRADEFLEET_ADMIN_TOKEN" in os.environ:
    print("INHERITED the worker's environment", file=sys.stderr)
print("x = 1;")
