"""Say what a valid configuration sets up, and what about it may not be meant."""

import os
from collections.abc import Iterator
from itertools import combinations

from qcd.config.rulebook import rulebook
from qcd.config.settings import Settings
from qcd.rules.checks import slope
from qcd.rules.plan import Rulebook
from qcd.text import listing


def describe(settings: Settings) -> Iterator[str]:
    yield f"The daily report goes to {settings.reports.folder} at {settings.reports.at:%H:%M}, {settings.timezone} time."
    for name, instrument in settings.instruments.items():
        controls = listing(settings.controls_of(name)) or "none"
        alerts = (
            listing(settings.recipients(name)) if settings.email else f"files in {settings.alerts.outbox}"
        )
        yield f"{name}: watches {instrument.folder}; controls: {controls}; alerts go to {alerts}"


def _near_levels(settings: Settings, instrument: str) -> list[str]:
    book = Rulebook(rulebook(settings, instrument))
    analytes = {
        name for control in book.keys["controls"].values() for name in control.get("analytes") or ["*"]
    }
    near = {analyte: slope.too_near(book.plan(analyte)) for analyte in sorted(analytes)}
    return [why if analyte == "*" else f"{analyte}: {why}" for analyte, why in near.items() if why]


def doubts(settings: Settings) -> Iterator[str]:
    if "timezone" not in settings.model_fields_set:
        yield f"timezone is not set, so this machine's is used ({settings.timezone})."
    for name, instrument in settings.instruments.items():
        if not instrument.folder.is_dir():
            yield f"the folder of {name}, {instrument.folder}, does not exist."
        if not settings.controls_of(name):
            yield f"{name} has no control, so it can never be more than unverified."
        yield from (f"{name}: {doubt}" for doubt in _near_levels(settings, name))
    for (first, its), (second, other) in combinations(settings.instruments.items(), 2):
        same_rows = (its.include, its.exclude, its.select) == (other.include, other.exclude, other.select)
        if its.folder == other.folder and same_rows:
            yield f"{first} and {second} both take every result in {its.folder}. Part them with select or include."
    variables = [webhook.secret_env for webhook in settings.webhooks.values()] + [
        service.url_env for service in settings.notify.values()
    ]
    if (email := settings.email) and email.username:
        variables.append(email.password_env)
        if email.security == "none":
            yield 'with security = "none" the mail password crosses the network unencrypted.'
    for variable in variables:
        if not os.environ.get(variable):
            yield f"the environment variable {variable} is not set here; the service will need it."
