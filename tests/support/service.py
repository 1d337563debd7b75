"""The real service, in a process of its own."""

import os
import re
import subprocess
import sys
import uuid
from pathlib import Path

from tests.support.smtp import wait_for

ANY_PORT = '\n[web]\nlisten = "127.0.0.1:0"\n'


class Running:
    """`with Running(config) as service`: started, watching, and at the end stopped cleanly."""

    def __init__(self, config, env=None, before="", wait=True):
        """`before` is Python that the process runs first, to plant a fault."""
        self._log = Path(config).with_name(f"{uuid.uuid4().hex}.log")
        program = f"{before}\nfrom qcd.cli import main\nmain()"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", program, "run", "--config", str(config)],
                stderr=log,
                stdin=subprocess.DEVNULL,
                env={**os.environ, **(env or {})},
            )
        if wait:
            try:
                self.wait_for_log("Watching")
            except BaseException:
                self.kill()
                raise

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    @property
    def url(self):
        return re.findall(r"The pages are at (\S+)", self.log)[-1].rstrip("/")

    def wait_for_log(self, text, seconds=60):
        wait_for(lambda: text in self.log or self.process.poll() is not None, seconds, repr(text))
        assert text in self.log, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, error, *_):
        if error:
            print(self.log)
        if self.process.poll() is None:
            self.process.terminate()
            try:
                assert self.process.wait(40) == 0, self.log
            finally:
                self.kill()
