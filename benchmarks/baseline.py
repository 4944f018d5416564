"""Timing another checkout of the package in the same run, such as the previous release."""

import atexit
import functools
import os
import pickle
import subprocess
import sys
from pathlib import Path

FOLDER = os.environ.get("ARMAXSTATS_BASELINE")
_SERVER = """
import pickle, sys
sys.path[:0] = [sys.argv[1]]
import armaxstats
sys.path[0] = sys.argv[2]
while job := pickle.load(sys.stdin.buffer):
    pickle.dump(job[0](*job[1:]), sys.stdout.buffer)
    sys.stdout.flush()
"""


@functools.cache
def _server():
    command = [sys.executable, "-c", _SERVER, FOLDER, str(Path(__file__).parents[1])]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(server.communicate, pickle.dumps(None))
    return server


def in_baseline(function, *arguments):
    """``function(*arguments)`` with the checkout in ARMAXSTATS_BASELINE; None if there is none."""
    if not FOLDER:
        return None
    server = _server()
    pickle.dump((function, *arguments), server.stdin)
    server.stdin.flush()
    return pickle.load(server.stdout)


def times_ours(theirs, ours):
    """A table's cell for the ratio of two times."""
    return "no baseline" if theirs is None else f"{theirs / ours:.1f}"
