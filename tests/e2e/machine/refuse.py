"""Runs a command in which the kernel fails one system call with one error, if its first argument is 3 or more.

Usage: refuse.py CALL_NUMBER ERRNO PROGRAM [ARGUMENT...]
"""

import ctypes
import os
import struct
import sys

LOAD, JUMP_IF_EQUAL, JUMP_IF_AT_LEAST, RETURN = 0x20, 0x15, 0x35, 0x06
CALL_NUMBER, FIRST_ARGUMENT = 0, 16
FAIL, ALLOW = 0x50000, 0x7FFF0000
PR_SET_SECCOMP, SECCOMP_MODE_FILTER = 22, 2

steps = [
    (LOAD, 0, 0, CALL_NUMBER),
    (JUMP_IF_EQUAL, 0, 3, int(sys.argv[1])),
    (LOAD, 0, 0, FIRST_ARGUMENT),
    (JUMP_IF_AT_LEAST, 0, 1, 3),
    (RETURN, 0, 0, FAIL | int(sys.argv[2])),
    (RETURN, 0, 0, ALLOW),
]
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
program = struct.pack("HP", len(steps), ctypes.addressof(code))
if ctypes.CDLL(None).prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, program) != 0:
    sys.exit("the filter was refused")
os.execvp(sys.argv[3], sys.argv[3:])
