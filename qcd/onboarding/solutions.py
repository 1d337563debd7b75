"""Which names are probably those of controls, and which of them mean one solution."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, takewhile
from statistics import median

from qcd import units
from qcd.names import fold, matches, squeezed
from qcd.onboarding.history import History, Result
from qcd.onboarding.proposal import Evidence
from qcd.readers.names import CHECK, amounts_in_name

MOST_CONTROLS = 30

_NOT_CONTROLS = re.compile(r"dup|spik|drift|unknown|untitled")
_DATE = re.compile(r"\d{6}|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./](?:20)?\d\d(?!\d)")
_LABORATORY_WORD = re.compile(r"(?<![a-z])(?:[aei]?qcs?|[ic] ?c ?v|lcs|lfb|[cs]rm)(?![a-z])|chk")
"""No place or treatment is called so, as one may be "Control plot" or "Check dam"."""
_STANDARD = re.compile(r"(?<![a-z])(?:std|standard)(?![a-z])")
_FILLERS = re.compile(
    r"check|chk|[ck]ontr[oô]le?|ctrl|pilot|ref(?:erence)?|temoin|std|standard|sample|probe|solution|material"
    r"|quality|daily|milk|level|low|lo|mid|medium|high|hi|cal|mix|pp[mbt]|[mµμun]?(?:g|mol)(?= ?[npc]?/?(?:m?l|kg))"
)


@dataclass(frozen=True)
class Solution:
    names: list[str]
    evidence: Evidence
    results: list[Result]
    may_be_a_sample: bool = False

    @cached_property
    def by_analyte(self) -> dict[str, list[Result]]:
        """Its results that are numbers."""
        grouped = defaultdict(list)
        for result in sorted(self.results, key=lambda result: result.run):
            if result.content is not None:
                grouped[result.analyte].append(result)
        return dict(grouped)

    @cached_property
    def values(self) -> dict[str, list[float]]:
        return {analyte: contents(results) for analyte, results in self.by_analyte.items()}

    @cached_property
    def runs(self) -> Counter[tuple[str, int]]:
        """How often it came in each run of each analyte."""
        return Counter((result.analyte, result.run) for result in self.results)

    @cached_property
    def spellings(self) -> set[str]:
        return {result.name for result in self.results}

    def is_steady(self, share: float) -> bool:
        """Whether most results of most analytes lie near their median."""
        steady = sum(3 * near(v, median(v), share) >= 2 * len(v) and any(v) for v in self.values.values())
        return 2 * steady > len(self.values)


def contents(results: Iterable[Result]) -> list[float]:
    return [result.content for result in results if result.content is not None]


def near(values: Iterable[float], centre: float, share: float) -> int:
    return sum(abs(value - centre) <= share * abs(centre) for value in values)


def named_contents(name: str, unit: str | None) -> list[float]:
    """Contents that the name may give. A lone digit is more often a number in a series, or part of a formula."""
    found = []
    for value, named_unit in amounts_in_name(_DATE.sub(" ", name)):
        if named_unit and unit:
            # Only a proposal, and only kept if the results bear it out, so ppm may be taken as mg/l here.
            found.append(float(f"{value * (units.factor(named_unit, unit, 'mg/l') or 1):.12g}"))
        elif named_unit or not (value.is_integer() and value < 10) or _is_followed(name, value):
            found.append(value)
    return [value for value in found if value > 0]


def _is_followed(name: str, digit: float) -> bool:
    """As in "1 CCV" and "50C2N", but not in "QC 2", "B4_x" or "NH4N"."""
    return bool(
        re.search(rf"(?<![^\W_])(?<!\.){digit:g}(?!\.d$)\D|(?<![A-Z]{{2}})(?<![\d.]){digit:g}[A-Za-z]", name)
    )


def named_content(solution: Solution, analyte: str, unit: str | None) -> float | None:
    """The number in its names that the most results bear out, if any do."""
    values, best, most = solution.values[analyte], None, 0
    for name in solution.names:
        amounts = amounts_in_name(name)
        # "0.15 mg/l" means it even when it reads 0.20, and then the median would hide a fault.
        reach = 0.6 if len(amounts) == 1 and amounts[0][1] else 0.25
        for content in named_contents(name, unit):
            if (count := near(values, content, reach)) > most:
                best, most = content, count
    return best


def find(histories: Mapping[str, History]) -> list[Solution]:
    by_name: dict[str, list[Result]] = defaultdict(list)
    returns: Counter[str] = Counter()
    for history in histories.values():
        for result in history.results:
            by_name[result.name].append(result)
        returns |= Counter(name for run in history.runs for name, _ in groupby(r.name for r in run.results))
    analytes = {word for analyte in histories for word in re.findall(r"[^\W\d_]+", fold(analyte))}
    recognised = (_recognise(name, results, returns[name], analytes) for name, results in by_name.items())
    solutions = _joined(_numbered(list(filter(None, recognised)), set(by_name)), histories)
    solutions = [_by_place(solution, solutions, histories) for solution in solutions]
    largest = sorted(solutions, key=lambda solution: (solution.may_be_a_sample, -len(solution.results)))
    doubtful = [solution for solution in largest if solution.may_be_a_sample]
    kept = {id(solution) for solution in largest[:MOST_CONTROLS]} - set(map(id, doubtful[3:]))
    return sorted((s for s in solutions if id(s) in kept), key=lambda s: min(r.time for r in s.results))


def _recognise(name: str, results: list[Result], returns: int, analytes: set[str]) -> Solution | None:
    """`returns` counts a row of replicates as one."""
    if _NOT_CONTROLS.search(name):
        return None
    names = [results[0].written]
    if any(result.kind == "control" for result in results):
        return Solution(names, "type", results)
    # A name with a date in it is a sample's, even one from a "control" plot.
    rest = _FILLERS.sub(" ", name)
    only_a_check = _LABORATORY_WORD.match(name) or not re.search(r"[^\W\d_]", rest)
    if _DATE.search(name) and not only_a_check and returns < 5:
        return None
    hinted = bool(CHECK.search(name)) or any(unit for _, unit in amounts_in_name(name))
    other_words = set(re.findall(r"[^\W\d_]{3,}", rest)) - analytes
    if _LABORATORY_WORD.search(name) or (hinted and not other_words):
        return Solution(names, "name", results)
    if returns < 3 or name.isdigit():
        return None
    named = Solution(names, "name", results)
    # A field sample may read alike every day, but it is not measured again and again within a run.
    within_runs = returns >= 1.5 * max(Counter(analyte for analyte, _ in named.runs).values())
    if _STANDARD.search(name) or (hinted and within_runs):
        return named if named.is_steady(0.15) else None
    if not named.is_steady(0.1 if within_runs else 0.05):
        return None
    return Solution(names, "name" if hinted else "repeats", results, may_be_a_sample=not within_runs)


def _by_place(solution: Solution, solutions: list[Solution], histories: Mapping[str, History]) -> Solution:
    """A steady solution that comes once a run is a control if it stands among those that open the runs.

    With no other control, it is enough that it opens or closes them.
    """
    if not solution.may_be_a_sample:
        return solution
    controls = {name for other in solutions if not other.may_be_a_sample for name in other.spellings}
    runs = [[r.name for r in histories[analyte].runs[run].results] for analyte, run in solution.runs]
    name = solution.results[0].name
    placed = 0
    if controls:
        for run in runs:
            opening = list(takewhile({name, *controls}.__contains__, run))
            placed += name in opening[:-1] and len(opening) < len(run)
    elif len(solutions) == 1:
        placed = max(sum(len(run) > 1 and run[end] == name for run in runs) for end in (0, -1))
    return replace(solution, may_be_a_sample=placed <= 0.8 * len(runs))


def _numbered(solutions: list[Solution], all_names: set[str]) -> list[Solution]:
    """QC_Low_1, QC_Low_2 and so on are one control if none comes twice in a run and they read alike."""
    stems = defaultdict(list)
    for solution in solutions:
        name, once = solution.names[0], max(solution.runs.values()) == 1 and not solution.may_be_a_sample
        stems[re.sub(r"(?<=\D\D)\d+(?=(\.\w+)?$)", "*", name) if once else name].append(solution)
    merged = []
    for stem, members in stems.items():
        results = sorted((result for member in members for result in member.results), key=lambda r: r.time)
        together = Solution([stem], members[0].evidence, results)
        repeated = all(len(member.runs) > 2 * len(member.values) for member in members)
        if len(members) < 3 or not together.is_steady(0.08 if repeated else 0.2):
            merged += [] if _are_numbered_samples(members) else members
        elif any(matches(name, [stem]) for name in all_names - together.spellings):
            merged.append(Solution([member.names[0] for member in members], together.evidence, results))
        else:
            merged.append(together)
    return merged


def _are_numbered_samples(members: list[Solution]) -> bool:
    """Such as "Control 1" to "Control 20" of an experiment: none is repeated, and few read what their number says."""
    if len(members) < 4 or any(
        m.evidence == "type" or _LABORATORY_WORD.search(fold(m.names[0])) for m in members
    ):
        return False
    borne_out = sum(any(named_content(m, analyte, None) for analyte in m.values) for m in members)
    return 2 * borne_out <= len(members) and all(len(m.runs) <= len(m.values) for m in members)


def _words(name: str) -> set[str]:
    """Those that tell one control from another."""
    plain = re.sub(r"check|chk|std|standard|pp[mb]|[mµμu]g ?/?l", " ", fold(name))
    return set(re.findall(r"[^\W\d_]+", plain))


def _numbers(solution: Solution) -> set[float]:
    return {value for value, _ in amounts_in_name(solution.names[0])}


def _is_one(first: Solution, second: Solution, histories: Mapping[str, History]) -> bool:
    if first.may_be_a_sample or second.may_be_a_sample:
        return False
    stated, agreeing, compared = False, 0, 0
    for analyte in first.values.keys() & second.values.keys():
        named = {named_content(solution, analyte, histories[analyte].unit) for solution in (first, second)}
        same_number, values = len(named) == 1 and None not in named, second.values[analyte]
        stated |= same_number
        agreeing += len(values) if same_number else near(values, median(first.values[analyte]), 0.15)
        compared += len(values)
    if 2 * agreeing < compared:
        return False
    spelt = [{squeezed(fold(name).replace("check", "chk")) for name in s.names} for s in (first, second)]
    if spelt[0] & spelt[1]:
        return True
    # Two names in one run are two solutions, such as a check from a second source.
    numbers = sorted(map(_numbers, (first, second)), key=len)
    if first.runs.keys() & second.runs.keys() or not numbers[0] <= numbers[1]:
        return False
    words = _words(second.names[0])
    related = any(words & (its := _words(name)) and (words <= its or its <= words) for name in first.names)
    return stated or related


def _joined(solutions: list[Solution], histories: Mapping[str, History]) -> list[Solution]:
    """A solution whose name changed over the years is one control, with one chart."""
    joined: dict[str, Solution] = {}
    for solution in sorted(solutions, key=lambda solution: -len(solution.results))[: 4 * MOST_CONTROLS]:
        first = next((known for known in joined.values() if _is_one(known, solution, histories)), None)
        both = first and Solution(
            first.names + solution.names, first.evidence, first.results + solution.results
        )
        joined[(first or solution).names[0]] = both or solution
    return [joined[solution.names[0]] for solution in solutions if solution.names[0] in joined]
