"""Settings of the service around the verdicts: watching, mail, reports, pages and monitoring."""

import re
from datetime import time
from email.utils import parseaddr
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from qcd.model import NoticeKind
from qcd.values import (
    Addresses,
    Duration,
    Name,
    Names,
    Period,
    PeriodOrOff,
    Section,
    WebAddress,
    parse_duration,
)


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    base: Path = info.context["base"] if info.context else Path()
    return base / path.expanduser()


Location = Annotated[Path, AfterValidator(_beside_configuration)]


class Watch(Section):
    settle: Duration = parse_duration("1s")
    scan_every: Period = parse_duration("5s")
    last_line_wait: Duration = parse_duration("10s")
    stalled_after: Period = parse_duration("2min")


class Reports(Section):
    folder: Location = Field(Path("reports"), validate_default=True)
    at: time = time(6, 0)
    to: Addresses = ()

    @field_validator("at", mode="before")
    @classmethod
    def _time_of_day(cls, value: object) -> object:
        if isinstance(value, time):
            return value
        if isinstance(value, str) and (
            match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:[0-5]\d)?", value)
        ):
            return time.fromisoformat(f"{match[1]:0>2}:{match[2]}{match[3] or ''}")
        raise ValueError('write a time of day such as "06:00"')


FULL_HOST_NAME = r"([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?"


class OAuth(Section):
    """An application registered with Microsoft Entra, which logs in to the mail server in place of a password."""

    tenant: Name
    client_id: Name
    secret_env: Name = "QCD_OAUTH_SECRET"
    authority: WebAddress = "https://login.microsoftonline.com"
    scope: Name = "https://outlook.office365.com/.default"

    @field_validator("authority")
    @classmethod
    def _encrypted(cls, value: str) -> str:
        if not value.startswith("https://"):
            raise ValueError("the client secret goes to this address, so it must begin with https://")
        return value


class Email(Section):
    host: Name
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: str
    to: Addresses = ()
    username: Name | None = None
    password_env: Name = "QCD_SMTP_PASSWORD"
    ca_file: Location | None = None
    timeout: Period = parse_duration("30s")
    ehlo_name: str | None = None
    oauth: OAuth | None = None

    @field_validator("ehlo_name")
    @classmethod
    def _full_name(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(FULL_HOST_NAME, value):
            raise ValueError('write this computer\'s full name, such as "qc-pc.lab.example"')
        return value

    @model_validator(mode="after")
    def _token_is_encrypted(self) -> Self:
        if self.oauth and self.security == "none":
            raise ValueError('with oauth, security must be "starttls" or "tls"')
        return self

    @field_validator("sender")
    @classmethod
    def _one_address(cls, value: str) -> str:
        address = parseaddr(value)[1]
        if not re.fullmatch(r"[!-~]+@[!-~]+", address) or not value.isprintable():
            raise ValueError('write one address, such as "qcd@lab.example" or "QC <qcd@lab.example>"')
        return value

    @property
    def server(self) -> tuple[str, int]:
        return self.host, self.port or {"starttls": 587, "tls": 465, "none": 25}[self.security]


class Alerts(Section):
    outbox: Location = Field(Path("outbox"), validate_default=True)
    remind_every: PeriodOrOff = parse_duration("24h")
    escalate_after: PeriodOrOff = None
    escalate_to: Addresses = ()
    notices: tuple[NoticeKind, ...] = (
        "unconfigured",
        "misspelt_control",
        "missing_analyte",
        "expired_control",
        "missing_qc",
        "unreadable_file",
        "no_readings",
        "bad_rows",
        "conflicting_files",
        "dropped_rows",
        "folder",
        "future_time",
        "keys_changed",
        "several_methods",
        "old_dates",
        "misdated_failure",
        "no_value",
        "wrong_unit",
        "no_calibration",
        "unusable_standards",
        "overdue",
        "undelivered",
        "configuration",
        "node",
    )

    @model_validator(mode="after")
    def _escalation_is_whole(self) -> Self:
        if bool(self.escalate_after) != bool(self.escalate_to):
            raise ValueError("escalate_after and escalate_to go together; set both or neither")
        return self


class Webhook(Section):
    url: WebAddress
    secret_env: Name
    instruments: Names = ("*",)


class Notify(Section):
    """A chat or push service. Its Apprise address holds a secret, so it comes from the environment."""

    url_env: Name
    instruments: Names = ("*",)


class Web(Section):
    enabled: bool = True
    listen: str = "127.0.0.1:8466"
    url: WebAddress | None = None
    hosts: Names = ()

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, value: str) -> str:
        match = re.fullmatch(r"(\[[0-9a-fA-F:]+\]|[\w.-]+):(\d{1,5})", value)
        if not match or int(match[2]) > 65535:
            raise ValueError('write an address and a port, such as "127.0.0.1:8466"')
        return value

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)


class Monitoring(Section):
    heartbeat_url: WebAddress | None = None
    heartbeat_every: Period = parse_duration("1min")
    node_silent_after: Period = parse_duration("5min")
