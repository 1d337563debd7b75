"""The test mail."""

import os

from qcd import clock
from qcd.alerts.direct import Trial, try_channels
from qcd.config import Settings


def send_test(settings: Settings, instrument: str, password: str) -> list[Trial]:
    """Mail those who would hear of this instrument. A typed password lasts as long as the attempt."""
    if not settings.email:
        return [Trial(False, "Enter the mail server first.")]
    variable = settings.email.password_env
    before = os.environ.get(variable)
    if settings.email.username and not settings.email.oauth and not (password or before):
        return [Trial(False, "Type the password for the test.")]
    try:
        if password:
            os.environ[variable] = password
        return list(try_channels(settings, clock.now(), settings.recipients(instrument)))
    finally:
        os.environ.pop(variable, None)
        if before is not None:
            os.environ[variable] = before
