"""What an alert says: the same for mail, chat and webhook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from qcd.lab import Lab
from qcd.store.incidents import SuspectSample
from qcd.text import count, listing, when

NOTHING_MORE = "Nothing more is needed."
LISTED = 20
"""Samples named in the first lines; more suspect ones come as an attachment."""


class Item(NamedTuple):
    """One analyte's line."""

    analyte: str
    word: str
    time: datetime
    text: str
    suspects: int = 0
    incident: int | None = None


class Focus(NamedTuple):
    """What the chart and the diagnosis are about."""

    analyte_id: int
    rule: str
    control: str | None
    time: datetime


@dataclass
class Alert:
    kind: str
    """recalibrate, check, rerun, resolved, early_warning or notice."""
    title: str
    headline: str
    analytes: list[str]
    message: str
    """What happened to the first of them."""
    action: str | None = None
    rerun: str | None = None
    unchecked: str | None = None
    hint: str | None = None
    time: datetime | None = None
    also_failed: list[Item] = field(default_factory=list)
    """Further failures that no message has told of."""
    still_standing: str | None = None
    items: list[Item] = field(default_factory=list)
    suspects: Sequence[SuspectSample] = ()
    """Those that are left to rerun."""
    notices: list[str] = field(default_factory=list)
    focus: Focus | None = None
    diagnose: bool = False
    incident: int | None = None
    caution: bool = False
    """Whatever its kind, it must not look like good news."""
    subject: str = ""

    @property
    def what(self) -> str:
        return f"{analytes_in_words(self.analytes)}: {self.message}" if self.analytes else self.message

    def qualify(self, but: str, action: str) -> None:
        """Keep good news from reading as an all-clear. The headline names only the first reservation."""
        if not self.caution:
            self.headline = f"{self.headline.removesuffix(', not a stop')}, but {but}"
        self.caution = True
        self.action = f"{(self.action or '').removesuffix(NOTHING_MORE).strip()} {action}".strip()


def analytes_in_words(names: Sequence[str]) -> str:
    first, *others = dict.fromkeys(names)
    return f"{first} (and {count(len(others), 'more analyte')})" if others else first


def samples_in_words(lab: Lab, samples: Sequence[SuspectSample]) -> str:
    first, last = (when(sample.time, lab.settings.zone) for sample in (samples[0], samples[-1]))
    period = f", measured from {first} to {last}" if len(samples) > LISTED and first != last else ""
    names = (
        f"{name} ({n} times)" if n > 1 else name for name, n in Counter(row.sample for row in samples).items()
    )
    return f"{count(len(samples), 'sample')}{period}: {listing(names, LISTED)}."
