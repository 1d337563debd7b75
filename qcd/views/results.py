"""Sample results in lists: one row for the analytes of a sample that share a verdict and flags."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from qcd.results import FLAG_WORDS, Result, gravity
from qcd.text import MISSING, number


@dataclass(frozen=True, slots=True)
class AlikeResults:
    results: list[Result]

    @property
    def first(self) -> Result:
        return self.results[0]

    @property
    def flags(self) -> str:
        return flag_words(self.first)

    @property
    def reason(self) -> str:
        """Of the first analyte, which it names if the others have reasons of their own."""
        shared = all(result.reason == self.first.reason for result in self.results)
        return self.first.reason if shared else f"For {self.first.analyte}: {self.first.reason}"

    @property
    def amounts(self) -> list[tuple[Result, str]]:
        return [(result, amount(result)) for result in self.results]


def amount(result: Result) -> str:
    if result.found is None:
        return result.qualifier or MISSING
    return f"{number(result.found, 5)} {result.unit or ''}".rstrip()


def flag_words(result: Result) -> str:
    """`E – above range`."""
    words = ", ".join(FLAG_WORDS[flag] for flag in result.flags)
    return f"{result.letters} – {words}" if result.letters else words


def alike(results: Iterable[Result]) -> list[AlikeResults]:
    """Samples stay in their order, and within each the gravest row comes first."""
    samples: dict[object, dict[object, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        sample = samples[result.instrument, result.time.timestamp(), result.sample]
        sample[result.verdict, *result.flags].append(result)
    return [
        AlikeResults(row)
        for sample in samples.values()
        for row in sorted(sample.values(), key=lambda row: gravity(row[0]))
    ]
