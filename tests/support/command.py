"""Run qcd as a user does: in a process of its own."""

import json
import os
import subprocess
import sys


def qcd(*arguments, cwd=None, expect=0, env=None, stdin=None):
    done = subprocess.run(
        [sys.executable, "-m", "qcd", *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        timeout=180,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    return done


def qcd_json(*arguments, **options):
    return json.loads(qcd(*arguments, **options).stdout)
