"""Lay the rows of a file without times beside a stored run, and say whether they are that run.

Where that is in doubt they are not: a result counted twice is seen, and one that is lost is not.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import SequenceMatcher
from statistics import median

from qcd.ingest.versions import Pair, Row, has_value, result, same, same_sample, says_less, summarises
from qcd.model import Reading
from qcd.names import fold
from qcd.rules.records import Entry
from qcd.store.readings import Known

Rows = Mapping[int, Sequence[Row]]
"""By analyte id, in file order."""
Run = Mapping[int, Sequence[Known]]
"""A stored run's readings by analyte id, in file order."""

_BEYOND_CHANCE = 16
"""Significant digits in all. Runs on two days, or runs that share only controls, do not agree in so many."""


@dataclass
class Overlap:
    """How one analyte's rows lie beside a stored run's."""

    pairs: list[Pair] = field(default_factory=list)
    skipped: list[Known] = field(default_factory=list)
    """Stored readings between two pairs that no row answers to."""
    outside: list[Known] = field(default_factory=list)
    """Those before the first pair or after the last."""
    inserted: int = 0
    """Rows between two pairs that no stored reading answers to."""
    foreign: int = 0
    """Places at which each has a row of its own, different in name and in result."""


def _name(version: Reading | Entry) -> Hashable:
    return fold(version.sample)


def _name_and_measurement(version: Reading | Entry) -> Hashable:
    """Reprocessing changes contents, and mostly leaves responses."""
    return fold(version.sample), version.response or result(version)


def _name_and_content(version: Reading | Entry) -> Hashable:
    return fold(version.sample), version.content, version.qualifier


_Key = Callable[[Reading | Entry], Hashable]


def _matches(rows: Sequence[Row], stored: Sequence[Known], key: _Key) -> list[tuple[int, int]]:
    new, old = [key(row.reading) for row in rows], [key(known.entry) for known in stored]
    if new[: len(old)] == old:
        return [(index, index) for index in range(len(old))]
    blocks = SequenceMatcher(None, new, old, autojunk=False).get_matching_blocks()
    return [(block.a + step, block.b + step) for block in blocks for step in range(block.size)]


def _fill(rows: Sequence[Row], stored: Sequence[Known], keys: Sequence[_Key], overlap: Overlap) -> None:
    """Pair what lies between two pairs, by ever weaker likeness."""
    if not (rows and stored and keys):
        overlap.foreign += min(len(rows), len(stored))
        overlap.skipped += stored
        overlap.inserted += len(rows)
        return
    next_row = next_known = 0
    for row_index, known_index in _matches(rows, stored, keys[0]):
        _fill(rows[next_row:row_index], stored[next_known:known_index], keys[1:], overlap)
        overlap.pairs.append((rows[row_index], stored[known_index]))
        next_row, next_known = row_index + 1, known_index + 1
    _fill(rows[next_row:], stored[next_known:], keys[1:], overlap)


def align(rows: Sequence[Row], stored: Sequence[Known]) -> Overlap:
    """Pair rows with stored readings in order. Either may begin earlier or end later than the other."""
    in_place = list(zip(rows, stored, strict=False))
    if len(rows) >= len(stored) and all(same_sample(*pair) for pair in in_place):
        return Overlap(in_place)
    both_responses = any(row.reading.response for row in rows) and any(
        known.entry.response for known in stored
    )
    key = _name_and_measurement if both_responses else _name_and_content
    anchors = [match for match in _matches(rows, stored, key) if has_value(rows[match[0]].reading)]
    if not anchors:
        # This analyte was not found in any of them; the file's other analytes decide.
        whole = len(rows) >= len(stored) and all(
            result(row.reading) == result(known.entry) for row, known in in_place
        )
        return Overlap(in_place) if whole else Overlap(foreign=len(in_place))
    (first_row, first_known), (last_row, last_known) = anchors[0], anchors[-1]
    lead, tail = min(first_row, first_known), min(len(rows) - last_row, len(stored) - last_known)
    overlap = Overlap(outside=[*stored[: first_known - lead], *stored[last_known + tail :]])
    _fill(
        rows[first_row - lead : last_row + tail],
        stored[first_known - lead : last_known + tail],
        (key, _name, result),
        overlap,
    )
    return overlap


def _telling(pair: Pair) -> bool:
    """Whether a pair can tell runs apart. Blanks recur, and so does a standard's stated content."""
    row, known = pair
    stated = known.kind == "standard" and not known.entry.response
    return has_value(row.reading) and has_value(known.entry) and known.kind != "blank" and not stated


def _stands(pair: Pair) -> bool:
    new, old = pair[0].reading, pair[1].entry
    if new.response and new.response == old.response:
        return True
    return result(new) == result(old) or summarises(new, old) or summarises(old, new)


def _digits(value: float) -> int:
    return len(Decimal(repr(value)).normalize().as_tuple().digits)


def _rescaled(pairs: Sequence[Pair]) -> bool:
    """Whether all contents changed by one factor, as after a new calibration and never in a new run."""
    contents = [(row.reading.content, known.entry.content) for row, known in pairs]
    ratios = [new / old for new, old in contents if new and old]
    if len(set(contents)) < 3 or len(ratios) < 3:
        return False
    factor = median(ratios)
    return max(ratios) - min(ratios) < min(0.005 * abs(factor), abs(factor - 1) / 10)


@dataclass
class Comparison:
    """A file's rows beside one stored run, for each analyte that both hold."""

    overlaps: dict[int, Overlap]
    rows: Rows
    run: Run

    @classmethod
    def of(cls, rows: Rows, run: Run) -> "Comparison":
        overlaps = {key: align(rows[key], stored) for key, stored in run.items() if rows.get(key)}
        return cls(overlaps, rows, run)

    @property
    def pairs(self) -> list[Pair]:
        return [pair for overlap in self.overlaps.values() for pair in overlap.pairs]

    @property
    def same_sequence(self) -> bool:
        """Whether every stored reading has a row of its name."""
        complete = all(len(overlap.pairs) == len(self.run[key]) for key, overlap in self.overlaps.items())
        return bool(self.overlaps) and complete and all(same_sample(*pair) for pair in self.pairs)

    @property
    def unchanged(self) -> bool:
        """Whether the rows begin with the whole run, as it was or with cells emptied."""
        return self.same_sequence and all(
            same(row, known) or (says_less(row.reading, known.entry) and not has_value(row.reading))
            for row, known in self.pairs
        )

    def is_same_run(self, *, same_file: bool, same_day: bool) -> bool:
        """Whether the results show that the rows and the run are the same measurements."""
        if same_file and self.unchanged:
            return True
        telling = [pair for pair in self.pairs if _telling(pair)]
        has_samples = any(known.kind == "sample" for _, known in telling)
        if has_samples and self.same_sequence and self._all_rescaled():
            return True
        standing = [pair for pair in telling if _stands(pair)]
        foreign = sum(overlap.foreign for overlap in self.overlaps.values())
        unpaired = sum(max(overlap.inserted, len(overlap.skipped)) for overlap in self.overlaps.values())
        if 2 * len(standing) <= len(telling) + max(foreign, unpaired) or 5 * foreign > len(standing):
            return False
        numbers = {known.entry.response or known.entry.content or 0.0 for _, known in standing}
        if sum(map(_digits, numbers)) >= _BEYOND_CHANCE and len(numbers) >= 3:
            return True
        shorter = sum(min(len(self.rows[key]), len(self.run[key])) for key in self.overlaps)
        if 2 * len(self.pairs) <= shorter:
            return False
        sample_stands = any(known.kind == "sample" for _, known in standing)
        if same_file:
            return sample_stands or (same_day and self.same_sequence)
        return same_day and len(numbers) >= 2 and (sample_stands or self.unchanged)

    def _all_rescaled(self) -> bool:
        telling = [[pair for pair in overlap.pairs if _telling(pair)] for overlap in self.overlaps.values()]
        changed = [pairs for pairs in telling if not all(map(_stands, pairs))]
        return 2 * sum(map(_rescaled, changed)) > len(changed)

    @property
    def may_be_reprocessed(self) -> bool:
        """Whether it has the same samples in the same order, and no responses that show new injections."""
        pairs = self.pairs
        responses = [_stands(pair) for pair in pairs if _telling(pair) and pair[0].reading.response]
        has_samples = any(known.kind == "sample" for _, known in pairs)
        return self.same_sequence and has_samples and (not responses or any(responses))
