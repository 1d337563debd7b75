"""All that the rules remember between readings. Every field is plain JSON."""

from dataclasses import dataclass, field
from typing import Any, Self

from pydantic_core import from_json, to_json

from qcd.clock import BEGINNING
from qcd.model import State
from qcd.rules.records import Incident, Mark

VERSION = 2
"""Raise it when a field changes. Stored memories of another version are rebuilt from the readings."""


@dataclass
class Memory:
    state: State | None = None
    since: int = 0
    why: str = ""
    incident: Incident | None = None

    fresh: Mark = field(default_factory=lambda: [BEGINNING, 0, 0])
    """The last recalibration."""
    line: dict[str, Any] | None = None
    verified: bool = False
    latched: list[str] | None = None
    """The rule and message that called for recalibration."""
    standing: dict[str, list[Any]] = field(default_factory=dict)
    """`[status, message, time, detail]` by `rule|control`, while the latest finding is not a pass."""
    passed: dict[str, Mark] = field(default_factory=dict)
    charts: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By control. A recalibration or a new lot or target starts afresh."""
    lasting: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By control, for what outlives a recalibration. A new lot or target starts afresh."""
    learning: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By control and window, the results gathered for a baseline."""
    baselines: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By control, once learned."""
    across_levels: list[int] = field(default_factory=list)
    run: dict[str, float] = field(default_factory=dict)
    """For Westgard's rules: the runs of all controls taken together, and each one's z in the present run."""
    unpaired: dict[str, list[Any]] = field(default_factory=dict)
    awaiting: dict[str, list[int]] = field(default_factory=dict)
    """`[reading id, deadline]` by control: single failures that a repeat could still overturn."""

    last: Mark | None = None
    measured: dict[str, int] = field(default_factory=dict)
    """When each control last gave a result."""
    series_checked: bool = False
    uncovered: int = 0
    """Samples in this series since its last control."""
    last_sample: list[Any] | None = None
    originals: dict[str, float] = field(default_factory=dict)
    """This series' found contents by sample, kept only where spikes or duplicates are checked."""
    said: list[str] = field(default_factory=list)
    """Notices that are given once per calibration."""

    events: int = 0
    since_checkpoint: int = 0

    def dump(self) -> str:
        return to_json(vars(self)).decode()

    @classmethod
    def load(cls, text: str) -> Self:
        fields = from_json(text)
        if fields["incident"]:
            fields["incident"] = Incident(**fields["incident"])
        return cls(**fields)
