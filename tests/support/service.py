"""The real service, in a process of its own."""

import os
import re
import subprocess
import sys
import uuid
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from tests.support.smtp import wait_for

ANY_PORT = '\n[web]\nlisten = "127.0.0.1:0"\n'
_MAIN = "if __name__ == '__main__':\n    from qcd.cli import main\n    main()"


class Running:
    """`with Running(config) as service`: started, watching, and at the end stopped cleanly."""

    def __init__(self, config, env=None, before="", wait=True, arguments=()):
        """`before` is Python that the process runs first, to plant a fault. So do its worker processes."""
        self._log = Path(config).with_name(f"{uuid.uuid4().hex}.log")
        self._expected_to_end = False
        program = self._log.with_suffix(".py")
        program.write_text(f"{before}\n{_MAIN}", encoding="utf-8")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, program, "run", "--config", str(config), *arguments],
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

    def get(self, path, token=None):
        """The status and the text of a page."""
        request = Request(self.url + path, headers={"Authorization": f"Bearer {token}"} if token else {})
        try:
            answer = build_opener(ProxyHandler({})).open(request, timeout=60)
        except HTTPError as error:
            answer = error
        with answer:
            return answer.status, answer.read().decode()

    def healthy(self):
        return self.get("/healthz")[0] == 200

    def kill(self):
        self.process.kill()
        self.ended()

    def ended(self, seconds=60):
        """Its exit code."""
        self._expected_to_end = True
        return self.process.wait(seconds)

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
        elif not error and not self._expected_to_end:
            raise AssertionError(f"the service ended by itself:\n{self.log}")
