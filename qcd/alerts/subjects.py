"""Subject lines that a phone shows whole: `Instrument: Headline`, and as much of the rest as fits."""

import re
from collections.abc import Iterable, Sequence

from qcd.alerts.mail import one_line
from qcd.text import count, listing

_WIDTH = 78 - len("[qcd] ")
_LEAST = 12
"""Characters. A shorter scrap of a sentence says nothing."""


def fitted(start: str, endings: Iterable[str], separator: str = " – ") -> str:
    """Return `start` with the first ending that fits, else with the beginning of the last. `start` is never cut."""
    start, ending = one_line(start), ""
    room = _WIDTH - len(start) - len(separator)
    for ending in map(one_line, endings):
        if len(ending) <= room:
            return f"{start}{separator}{ending}"
    if room < _LEAST:
        return start
    words = ending[:room].rpartition(" ")[0].rstrip(",;:")
    return f"{start}{separator}{words if len(words) >= _LEAST else ending[: room - 1]}…"


def of_alert(start: str, analytes: Sequence[str], what: str, rule: str, samples: Sequence[str]) -> str:
    """`what` happened to the first of `analytes`, and `samples` are to be rerun. `rule` is the title of what failed."""
    whole = re.sub(r" \(limit[^()]*\)", "", what).rstrip(".")
    clause = re.sub(r"^The (method )?blank (?=.+ read )", "", re.split(r"[,;:.] ", whole)[0])
    who = f"{analytes[0]} and {len(analytes) - 1} more" if analytes[1:] else "".join(analytes)
    in_full, *shorter = (": ".join(filter(None, (who, text))) for text in (whole, clause, rule or clause))
    if not samples:
        return fitted(start, [in_full, *shorter] if who else [in_full])
    named = (
        listing(samples) if len(samples) <= 2 else f"{len(samples)} samples, {samples[0]} to {samples[-1]}"
    )
    reruns = [f"rerun {which}" for which in (named, count(len(samples), "sample"), len(samples))]
    endings = [f"{text} – {rerun}" for text in (*shorter, who) for rerun in reruns]
    return fitted(start, [f"{in_full} – {reruns[0]}", *endings, who])
