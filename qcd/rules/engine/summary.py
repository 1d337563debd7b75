"""What alerts, pages and the clock need to know of an analyte without running the rules."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pydantic import TypeAdapter

from qcd.clock import BEGINNING


class Episode(NamedTuple):
    """A warning that is mailed once for as long as it lasts."""

    rule: str
    control: str
    began: int
    time: int
    message: str


@dataclass(frozen=True, slots=True)
class Summary:
    measured: dict[str, int] = field(default_factory=dict)
    """When each control last gave a result."""
    episodes: list[Episode] = field(default_factory=list)
    repeat_by: int | None = None
    """Until when a repeat can overturn a failure."""
    due: int | None = None
    """After this time the clock alone changes a verdict or brings a notice, so the analyte is judged again."""
    silent_until: int = BEGINNING
    """How far the verdicts already allow for no reading having come."""
    misdated: bool = False
    """A reading is dated in the future."""
    has_links: bool = False
    """A file has linked one of its results to an earlier one."""

    @classmethod
    def of(cls, stored: dict[str, Any] | None) -> Self:
        """From an analyte's column. Format 1 kept its episodes among all standing findings."""
        fields = dict(stored or {})
        for key, (_, message, time, detail) in fields.pop("standing", {}).items():
            if detail and "episode" in detail:
                fields.setdefault("episodes", []).append(
                    (*key.split("|", 1), detail["episode"], time, message)
                )
        summary: Self = _ADAPTER.validate_python(fields)
        return summary


_ADAPTER: TypeAdapter[Any] = TypeAdapter(Summary)
