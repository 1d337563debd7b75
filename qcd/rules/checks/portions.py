"""What spikes and duplicates share: each is judged against its original, earlier in the same series."""

from qcd.names import fold
from qcd.rules.engine.context import Context
from qcd.rules.records import Entry

_REMEMBERED = 500


def original_of(context: Context, entry: Entry, found: float | None, suffix: str) -> float | None:
    """The original's content, if this row is such a portion and can be checked."""
    name, originals = fold(entry.sample), context.memory.series.originals
    if not name.endswith(fold(suffix)):
        originals.pop(name, None)
        if found is not None:
            originals[name] = found
            if len(originals) > _REMEMBERED:
                del originals[next(iter(originals))]
        return None
    original = originals.get(name.removesuffix(fold(suffix)).rstrip())
    if found is None or original is None:
        lack = "it has no number" if found is None else "its original has no number earlier in the series"
        context.notice("not_checked", f"{entry.sample} could not be checked: {lack}.")
        return None
    return original
