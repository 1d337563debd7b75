"""The vocabulary that every layer shares.

What is made once per row of a file is a named tuple: as immutable as a frozen dataclass, and several
times cheaper to build.
"""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple, get_args

Kind = Literal["standard", "control", "blank", "sample"]
Status = Literal["pass", "warn", "fail"]
Relation = Literal["duplicate", "spike", "spike_duplicate", "repeat"]
State = Literal["recalibrate", "check", "unverified", "warning", "ok"]

Role = Literal["check", "batch", "method_blank", "advisory"]
Verdict = Literal["replaced", "suspect", "unchecked", "pending", "qualified", "valid"]
Flag = Literal[
    "above_range",
    "below_range",
    "not_detected",
    "duplicate",
    "spike",
    "blank",
    "internal_standard",
    "advisory",
    "expired_control",
    "exempt",
]

VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
FLAGS: tuple[Flag, ...] = get_args(Flag)
STATES: tuple[State, ...] = ("recalibrate", "check", "unverified", "warning", "ok")
"""Worst first."""
DORMANT_AFTER = timedelta(days=60)
"""An analyte that its instrument has gone on without for longer no longer bears on that instrument's state."""


from_fields = tuple.__new__
"""`from_fields(Reading, values)` builds a named tuple without its argument handling, for loops over every row."""


class Annotation(NamedTuple):
    """What a file says about a row besides its value."""

    parent: str | None = None
    """The name of the sample that the row belongs to, by the file's own link."""
    relation: Relation | None = None
    """What the row is to that sample. A file may say this and name no parent."""
    batch: str | None = None
    """The preparation batch."""
    over_range: bool = False
    """The instrument marked the result as above its range. A diluted repeat may or may not follow."""
    ends_calibration: bool = False
    """The last standard before the file's own record of a calibration."""


class Reading(NamedTuple):
    """One analyte's result for one solution, as a file gives it."""

    time: datetime
    """Aware of its offset."""
    sample: str
    type: Kind
    analyte: str
    response: float | None = None
    content: float | None = None
    """As the instrument reported it, so with any dilution already multiplied in."""
    nominal: float | None = None
    unit: str | None = None
    line: int = 0
    """In the source file, from 1; in a workbook, the row."""
    qualifier: str | None = None
    """What stood in place of the result, such as `n.a.` or `<0.1`."""
    dilution: float = 1.0
    istd_response: float | None = None
    """The internal standard's response in the same injection."""
    level: str | None = None
    """The instrument's own name for a standard's level."""
    whole_curve: bool = False
    """This one row stands for a whole calibration."""
    approximate: bool = False
    """The row had no time, and took the file's."""
    annotation: Annotation | None = None
    """None for an ordinary row."""


NoticeKind = Literal[
    "no_control",
    "unconfigured",
    "misspelt_control",
    "missing_analyte",
    "expired_control",
    "missing_qc",
    "no_control_before",
    "no_control_after",
    "too_many_samples",
    "overdue",
    "unknown_control",
    "no_value",
    "wrong_unit",
    "no_calibration",
    "unusable_standards",
    "content_disagrees",
    "not_checked",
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
    "undelivered",
    "configuration",
    "node",
]
"""What can be reported beside the states, without changing them."""

ExportKind = Literal[
    "readings",
    "calibrations",
    "findings",
    "suspects",
    "incidents",
    "notices",
    "states",
    "files",
    "audit",
    "results",
    "runs",
]
