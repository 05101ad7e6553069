import os
import pty
import subprocess
import sys
import time

SCRIPT = """
import sys, warnings
from chargesheet._base.progress import say, task
with task("outer"), task("inner\\x07", 40) as progress:
    progress.advance(10)
    sys.stdin.read()
    say("a message")
"""


def start(stderr):
    return subprocess.Popen([sys.executable, "-c", SCRIPT], stdin=subprocess.PIPE, stderr=stderr)


def test_a_terminal_is_told_what_and_how_far_while_the_work_is_blocked():
    ours, theirs = pty.openpty()
    with start(theirs) as process:
        os.close(theirs)
        shown = b""
        while b"outer: inner 10/40" not in shown:
            shown += os.read(ours, 1000)
        process.stdin.close()
        while b"a message" not in shown:
            shown += os.read(ours, 1000)
    os.close(ours)
    assert b"\r\x1b[Ka message" in shown and b"\x07" not in shown


def test_a_pipe_gets_only_the_messages():
    with start(subprocess.PIPE) as process:
        time.sleep(1.6)
        assert process.communicate()[1] == b"a message\n"
