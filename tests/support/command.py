"""Runs the real command line in a process of its own."""

import json
import subprocess
import sys


def arguments(*words):
    return [sys.executable, "-m", "linksift", *map(str, words)]


def linksift(*words, expect=0, **how):
    done = subprocess.run(arguments(*words), capture_output=True, text=True, timeout=300, **how)
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr
    return done


def answer(*words, **how):
    return json.loads(linksift(*words, "--json", **how).stdout)


def error(*words, expect=2, **how):
    """Return the message of a command that must fail, and print no answer."""
    done = linksift(*words, expect=expect, **how)
    assert done.stdout == ""
    return done.stderr.splitlines()[-1]
