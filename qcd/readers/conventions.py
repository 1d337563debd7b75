"""Vendors' conventions, applied to the records' cells before these are read as names and numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise

from qcd.readers.names import is_quality_name
from qcd.readers.profile import Profile, Split
from qcd.readers.records import Records
from qcd.readers.result import quoted
from qcd.readers.titles import key

_ZERO = re.compile(r" *[+-]?0*[.,]?0* *")
_UNDILUTED = re.compile(r" *(?:[01](?:[.,]0*)?)? *")
_MANY_NAMES = 5
"""More remarks than one control would have in a run."""


def _split(records: Records, rule: Split) -> None:
    cells = list(records.cells.get(rule.role, ()))
    pattern = re.compile(rule.when, re.IGNORECASE)
    matches = {cell: match for cell in set(cells) if (match := pattern.fullmatch(cell[:300].strip()))}
    if not matches:
        return
    columns = {role: records.cells.setdefault(role, records.column(role)) for role in pattern.groupindex}
    for place, cell in enumerate(cells):
        if cell in matches:
            records.cells[rule.role][place] = ""
            for role, column in columns.items():
                column[place] = matches[cell][role] or column[place]


def _lend_internal_standard(records: Records, marked: Iterable[int]) -> None:
    """Where an injection, or a group of its compounds, has just one internal standard, all take its response."""
    injection = records.lines if records.wide else records.cells.get("block")
    if injection is None or "response" not in records.cells:
        return
    groups = list(zip(injection, records.column("istd_group"), strict=True))
    responses = defaultdict(list)
    for place in marked:
        responses[groups[place]].append(records.cells["response"][place])
    given = records.column("istd_response")
    records.cells["istd_response"] = [
        responses[group][0] if len(responses.get(group, ())) == 1 and not cell else cell
        for group, cell in zip(groups, given, strict=True)
    ]


def _skip(records: Records, profile: Profile) -> None:
    for rule in profile.skip:
        cells = records.cells.get(rule.role, [])
        hits = {cell for cell in set(cells) if re.fullmatch(rule.when, cell.strip(), re.IGNORECASE)}
        if hits and rule.internal_standard:
            _lend_internal_standard(records, (place for place, cell in enumerate(cells) if cell in hits))
        records.leave_out(rule.role, {cell: f"{rule.reason} ({quoted(cell)})" for cell in hits})


def _prefer_corrected_responses(records: Records) -> None:
    responses, istd = (records.cells.setdefault(r, records.column(r)) for r in ("response", "istd_response"))
    for place, cell in enumerate(records.cells["corrected_response"]):
        if cell.strip():
            responses[place], istd[place] = cell, ""


def _names_the_run(records: Records, label: str) -> bool | None:
    """Whether the commonest name is a whole run's and no sample's. None if the file is too short to tell."""
    rows = list(zip(*map(records.column, ("sample", "description", "type")), strict=True))
    described = {(name, text) for name, text, _ in rows if text.strip()}
    texts = {text for name, text in described if name == label}
    if not label.strip():
        return True
    if not texts or 2 * len(texts) <= len(described):
        return False
    count = records.column("sample").count(label)
    kinds = {(text, word) for name, text, word in rows if name == label}
    mixed = all(len(set(part)) > 1 for part in zip(*kinds, strict=True))
    if is_quality_name(label) and not mixed and len(texts) < _MANY_NAMES:
        return False
    if len(texts) > 2 or mixed or any(map(is_quality_name, texts)):
        return 2 * count > len(rows)
    return None if count == len(rows) else False


def names_in_doubt(records: Records) -> str | None:
    """Why either the name or the description could be the sample's, if nothing settles it."""
    if "description" not in records.cells or not records.lines:
        return None
    label = records.column("sample")[0]
    if _names_the_run(records, label) is not None:
        return None
    text = next(filter(str.strip, records.cells["description"]))
    return f"{quoted(label)} and {quoted(text)} could each be the sample's name, and the file is too short to tell."


def _name_by_description(records: Records) -> None:
    """Some laboratories give a whole run one name, and tell its samples apart in a further column."""
    names, descriptions = records.column("sample"), records.cells["description"]
    for label, _ in Counter(names).most_common(1):
        if _names_the_run(records, label):
            records.cells["sample"] = [
                (text.strip() or (word if re.search(r"\d", word) else name)) if name == label else name
                for name, text, word in zip(names, descriptions, records.column("type"), strict=True)
            ]


def _series_name(name: str) -> str:
    """What the names of a series share: `Cal 2.5` and `Cal B` are both `cal`."""
    return " ".join(re.findall(r"[^\W\d_]{2,}", name.casefold()))


def _mark_diluted_calibrants(records: Records) -> None:
    """Where no type is given, standards are what the dilutor made from one S cup, and the rest of that series.

    The cup may also be measured as a check under another name, and the series may go on in other S cups.
    """
    names, factors = records.column("sample"), records.column("auto_dilution")
    cups = [cup if cup.strip().upper().startswith("S") else "" for cup in records.cells["cup"]]
    made: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for cup, name, factor in zip(cups, names, factors, strict=True):
        made[cup][name].add(factor)
    # A solution that is measured at two dilutions was over the range.
    diluted = {
        place
        for place, (cup, name, factor) in enumerate(zip(cups, names, factors, strict=True))
        if cup and len(made[cup]) > 1 and len(made[cup][name]) == 1 and not _UNDILUTED.fullmatch(factor)
    }
    if not diluted:
        return
    runs = [
        list(run) for _, run in groupby(range(len(cups)), lambda p: cups[p] and (_series_name(names[p]),))
    ]
    standards = {place for run in runs if diluted.intersection(run) for place in run}
    stocks = {cups[place] for place in diluted} - {cups[place] for place in standards - diluted}
    # Where the stock is named unlike its dilutions, it stands next to them.
    for before, after in pairwise(runs):
        for run, beside in ((before, after[0]), (after, before[-1])):
            if beside in diluted and cups[run[0]] == cups[beside] in stocks and run[0] not in standards:
                standards.update(run)
                stocks.remove(cups[beside])
    records.cells["type"] = ["standard" if place in standards else "" for place in range(len(cups))]


def _leave_out_factor_standards(records: Records) -> None:
    """A solution that sets the day's factor shows its true content each time, and so could never fail."""
    names = records.column("sample")
    contents, factors = defaultdict(set), defaultdict(set)
    for name, analyte, content, factor in zip(
        map(key, names), *map(records.column, ("analyte", "content", "factor")), strict=True
    ):
        if not _ZERO.fullmatch(content):
            contents[name, analyte].add(content)
            factors[name, analyte].add(factor)
    standards = {name for (name, _), seen in factors.items() if len(seen) > 1}
    standards -= {name for (name, _), seen in contents.items() if len(seen) > 1}
    reason = "sets the daily factor, and shows its theoretical content"
    records.leave_out(
        "sample", {name: f"{quoted(name)} {reason}" for name in set(names) if key(name) in standards}
    )


def _prefer_stated_means(records: Records) -> None:
    """A row whose replicate is "Mean" stands for the numbered ones above it, and one of "Sd" is no result."""
    marks = records.cells["injection"]
    words = {mark: mark.strip().lower() for mark in set(marks)}
    if not {"mean", "sd"} & set(words.values()):
        return
    reasons = {mark: f"a statistic ({quoted(mark)})" for mark, word in words.items() if word == "sd"}
    replicates: dict[str, list[int]] = defaultdict(list)
    before = None
    rows = zip(
        records.column("sample"), records.column("analyte"), map(words.__getitem__, list(marks)), strict=True
    )
    for place, (name, analyte, word) in enumerate(rows):
        if name != before:
            before = name
            replicates.clear()
        if word == "1":
            replicates[analyte].clear()
        if word.isdecimal():
            replicates[analyte].append(place)
        elif word == "mean":
            for replicate in replicates.pop(analyte, ()):
                marks[replicate] = "replaced"
            marks[place] = "1"
    records.leave_out("injection", reasons | {"replaced": "a replicate: the instrument's mean is taken"})


def _leave_out_unmeasured(records: Records) -> None:
    contents, analytes = records.column("content"), records.column("analyte")
    measured = {
        analyte for analyte, cell in zip(analytes, contents, strict=True) if not _ZERO.fullmatch(cell)
    }
    if measured:
        records.unused_columns.update(dict.fromkeys(a for a in analytes if a not in measured))
        records.keep(
            [a in measured and bool(cell.strip()) for a, cell in zip(analytes, contents, strict=True)]
        )


def apply_conventions(records: Records, profile: Profile) -> None:
    """Do what the profile's keys and the file's roles ask for."""
    if "description" in records.cells:
        _name_by_description(records)
    for rule in profile.split:
        _split(records, rule)
    _skip(records, profile)
    if "corrected_response" in records.cells:
        _prefer_corrected_responses(records)
    if "analyte_detail" in records.cells:
        pairs = zip(records.column("analyte"), records.cells["analyte_detail"], strict=True)
        records.cells["analyte"] = [f"{name} {detail}" if name.strip() else "" for name, detail in pairs]
    if "cup" in records.cells and not any(records.column("type")):
        _mark_diluted_calibrants(records)
    if "factor" in records.cells:
        _leave_out_factor_standards(records)
    if "injection" in records.cells:
        _prefer_stated_means(records)
    if profile.sparse:
        _leave_out_unmeasured(records)
