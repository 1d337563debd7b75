"""What a profile can say about a format. docs/profiles.md describes each key."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from qcd.model import Relation

Role = Literal[
    "time",
    "date",
    "epoch",
    "sample",
    "sample_id",
    "type",
    "analyte",
    "response",
    "content",
    "solution_content",
    "solution_unit",
    "nominal",
    "standard_nominal",
    "accuracy",
    "unit",
    "dilution",
    "auto_dilution",
    "istd_response",
    "istd_ratio",
    "level",
    "excluded",
    "injection",
    "mean_content",
    "mean_response",
    "packed",
    "category",
    "flags",
    "parent",
    "batch",
    "method",
    "instrument",
    "description",
    "analyte_detail",
    "corrected_response",
    "istd_group",
    "cup",
    "factor",
]
Layout = Literal[
    "table",
    "blocks",
    "records",
    "seal-log",
    "syngistix",
    "smartchem",
    "chemstation",
    "flow-solution",
]
TypeMeaning = Literal["standard", "zero", "control", "blank", "sample", "ignore", Relation]


def _compiles(pattern: str, *further: str) -> str:
    try:
        names = set(re.compile(pattern).groupindex)
    except re.error as error:
        raise ValueError(f"{pattern!r} is not a regular expression: {error}") from None
    if unknown := names - {*get_args(Role), *further}:
        raise ValueError(f"(?P<{min(unknown)}>…) names no role; the roles are {', '.join(get_args(Role))}")
    return pattern


def _pivots(pattern: str) -> str:
    if not {"sample", "title"} <= re.compile(_compiles(pattern, "title")).groupindex.keys():
        raise ValueError("it must hold (?P<sample>…) and (?P<title>…)")
    return pattern


def as_list(value: object) -> object:
    """Let a setting that takes several values be written with just one."""
    return value if isinstance(value, list | tuple) else [value]


Pattern = Annotated[str, AfterValidator(lambda pattern: _compiles(pattern))]
Patterns = Annotated[tuple[Pattern, ...], BeforeValidator(as_list)]
Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Columns = Annotated[tuple[Annotated[int, Field(ge=1, le=16384)] | str, ...], BeforeValidator(as_list)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Beside(_Part):
    """A column known only by where it stands from an analyte's column."""

    offset: int
    role: Role
    title: Pattern = ""


class Wide(_Part):
    """Columns whose title names the analyte."""

    title: Pattern
    role: Role = "content"
    beside: tuple[Beside, ...] = ()

    @model_validator(mode="after")
    def _names_analyte(self) -> Self:
        if "analyte" not in re.compile(self.title).groupindex:
            raise ValueError("title must hold (?P<analyte>…), to say which part names the analyte")
        return self


class Skip(_Part):
    """Rows that hold no result."""

    role: Role
    when: Pattern
    reason: str
    internal_standard: bool = False


class Split(_Part):
    """Cells that hold something other, or more, than their role."""

    role: Role
    when: Pattern


class Profile(_Part):
    based_on: str | None = None
    title: str = "The laboratory's own profile"
    signature: Patterns = ()
    layout: Layout = "table"
    sheet: Patterns = ()

    columns: dict[Role, Columns] = {}
    wide: tuple[Wide, ...] = ()
    other_columns: bool = False
    guesses: bool = False
    ignore: Patterns = ()
    header_above: Annotated[int, Field(ge=0, le=10)] | Names = 0
    header_below: Annotated[int, Field(ge=0, le=10)] = 0
    header_noise: Pattern | None = None
    ragged: bool = False
    sparse: bool = False
    pivot: Annotated[str, AfterValidator(_pivots)] | None = None
    skip_rows: Patterns = ()
    row: Pattern | None = None

    headings: Patterns = ()
    block_start: Pattern | None = None
    table_start: Pattern | None = None

    analyte: str | None = None
    unit: str | None = None
    undiluted: Names = ()
    number_flags: Pattern | None = None
    failed_flags: Pattern | None = None
    over_range: Pattern | None = None
    dilution_parts: bool = False
    split: tuple[Split, ...] = ()
    skip: tuple[Skip, ...] = ()

    types: dict[TypeMeaning, Names] = {}
    standard_names: Pattern | None = None
    zero_blanks: bool = False
    standards_need_nominal: bool = False
    standards_have_content: bool = True
    whole_curve: bool = False
    repeats: Literal["separate", "mean", "first"] = "separate"

    file_date: Patterns = ()
    other_dates: Patterns = ()
    date_order: Literal["dmy", "mdy", "ymd", "mdy-if-12h", "mdy-if-unpadded"] | None = None
    untimed: Literal["keep", "skip"] = "keep"
