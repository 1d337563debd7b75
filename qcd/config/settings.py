"""The whole configuration."""

import socket
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator

from qcd.clock import WEEKDAYS, local_zone_name
from qcd.config import presets
from qcd.config.service import Alerts, Email, Location, Monitoring, Notify, Reports, Watch, Web, Webhook
from qcd.model import Flag
from qcd.names import matches
from qcd.readers.options import ReadOptions
from qcd.rules.settings.keys import Control, Method
from qcd.values import Addresses, Name, Names


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone; write one such as "Europe/Berlin"') from None
    return name


def postgres_url(text: str) -> str | None:
    scheme, _, rest = text.partition("://")
    return (
        f"postgresql+psycopg://{rest}" if scheme in ("postgresql", "postgres", "postgresql+psycopg") else None
    )


def _day_off(value: object) -> object:
    if isinstance(value, date):
        return value
    if isinstance(value, str):
        full = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
        if value.lower() in WEEKDAYS + full:
            return value.lower()[:3]
        try:
            return date.fromisoformat(value)
        except ValueError:
            pass
    raise ValueError('write a weekday such as "sat", or a date such as 2026-12-25')


Zone = Annotated[str, AfterValidator(_known_zone)]
DayOff = Annotated[date | Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"], BeforeValidator(_day_off)]


class Instrument(Method, ReadOptions):
    folder: Location
    title: Name | None = None
    timezone: Zone | None = None
    include: Names = ("*",)
    exclude: Names = ()
    to: Addresses = ()
    days_off: tuple[DayOff, ...] | None = None
    analytes: dict[Name, Method] = Field(default_factory=dict)


class Settings(Method):
    laboratory: Name | None = None
    node_named: Name | None = Field(None, alias="node")
    timezone: Zone = Field(default_factory=local_zone_name)
    database: str = Field("sqlite:///qcd.db", validate_default=True)
    backups: Location = Field(Path("backups"), validate_default=True)
    days_off: tuple[DayOff, ...] = ()
    flag_letters: dict[Flag, Name] = Field(default_factory=dict)
    watch: Watch = Watch()
    reports: Reports = Field(default={}, validate_default=True)
    email: Email | None = None
    alerts: Alerts = Field(default={}, validate_default=True)
    webhooks: dict[Name, Webhook] = Field(default_factory=dict)
    notify: dict[Name, Notify] = Field(default_factory=dict)
    web: Web = Web()
    monitoring: Monitoring = Monitoring()
    instruments: dict[Name, Instrument] = Field(default_factory=dict)
    controls: dict[Name, Control] = Field(default_factory=dict)

    _written: dict[str, Any] = PrivateAttr(default_factory=dict)
    _path: Path = PrivateAttr(default=Path("qcd.toml"))

    @field_validator("database")
    @classmethod
    def _database_url(cls, value: str, info: ValidationInfo) -> str:
        if address := postgres_url(value):
            return address
        scheme, _, rest = value.partition("://")
        if scheme != "sqlite" or not rest.startswith("/") or rest in ("/", "/:memory:"):
            raise ValueError('write "sqlite:///FILE" or "postgresql://USER@HOST/DATABASE"')
        base: Path = info.context["base"] if info.context else Path()
        return f"sqlite:///{base / Path(rest[1:]).expanduser()}"

    @classmethod
    def of(cls, written: dict[str, Any], path: Path) -> Self:
        settings = cls.model_validate(written, context={"base": path.parent})
        used = presets.read_all(written, path.parent)
        settings._written, settings._path = {**written, "presets": used} if used else written, path
        return settings

    @property
    def written(self) -> dict[str, Any]:
        """The keys as the file has them, without defaults; under `presets`, the values of those that it names."""
        return self._written

    @property
    def path(self) -> Path:
        return self._path

    @cached_property
    def node(self) -> str:
        """On a shared database, two configurations on one machine are two nodes."""
        host = socket.gethostname()
        return self.node_named or (f"{host}:{self.path.resolve()}" if postgres_url(self.database) else host)

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def zone_of(self, instrument: str) -> ZoneInfo:
        """The zone of the times in that instrument's files."""
        return ZoneInfo(self.instruments[instrument].timezone or self.timezone)

    def days_off_of(self, instrument: str) -> tuple[date | str, ...]:
        days = self.instruments[instrument].days_off
        return self.days_off if days is None else days

    def controls_of(self, instrument: str) -> dict[str, Control]:
        return {
            key: control for key, control in self.controls.items() if matches(instrument, control.instruments)
        }

    def recipients(self, instrument: str | None) -> tuple[str, ...]:
        """An instrument's own list replaces the lab's. Without the lab's, everyone hears what concerns all."""
        general = self.email.to if self.email else ()
        if instrument in self.instruments:
            return self.instruments[instrument].to or general
        return general or tuple(
            dict.fromkeys(to for configured in self.instruments.values() for to in configured.to)
        )

    @property
    def web_url(self) -> str | None:
        """Where a link in a message should lead."""
        if self.web.url:
            return self.web.url.rstrip("/")
        host, port = self.web.address
        if not self.web.enabled or port == 0:
            return None
        return (
            f"http://{socket.gethostname()}:{port}"
            if host in ("0.0.0.0", "::")
            else f"http://{self.web.listen}"
        )
