"""Whether text that is not UTF-8 can be taken for Western European."""

import re


def _escaped(letters: str) -> set[str]:
    return {chr(0xDC00 + byte) for byte in letters.encode("cp1252")}


_PUNCTUATION = _escaped("‘’“”„–—…•«»\xa0")
_OFTEN_TOGETHER = _PUNCTUATION | _escaped("äöüßÄÖÜåøæÅØÆéµ°±²³")
_RUN = re.compile(r"[^\x00-\x7f]{3,}")
# The second byte of a Japanese or Chinese character is often an ASCII letter.
_SHIFT_JIS = re.compile(r"(?:[\udc81-\udc9f][@-~\udc80-\udcfc]){2,}")
_BIG5 = re.compile(r"(?<![A-Za-z])(?:[\udca4-\udcc6][@-~\udca1-\udcfe]){2,}")
_DAMAGE = re.compile(r"[\x00-\x08\x0e-\x1f]")


def _is_foreign(match: re.Match[str]) -> bool:
    text, (start, end) = match.string, match.span()
    stray = {letter for letter in match[0][:100] if "\udc80" <= letter <= "\udcff"}
    if match.re is not _RUN:
        telling = stray - _OFTEN_TOGETHER
        # Two accented letters in turn, as in "Šiška", are no two characters of another script.
        return bool(telling - _escaped("ŠšŽžŒœÀÁÂÃ"))
    in_word = re.search("[A-Za-z]", text[max(0, start - 1) : start] + text[end : end + 1])
    letters = set(match[0][:100]) - _PUNCTUATION
    return (
        min(len(stray), len(letters)) > 1
        and not stray <= _OFTEN_TOGETHER
        and (end - start > 3 or not in_word)
    )


def foreign_word(text: str) -> int | None:
    """Where a word of another script stands, in text decoded as UTF-8 with its other bytes escaped.

    Western words have an accented letter here and there; those of other scripts have nothing else.
    Control characters nearby mean a damaged row, which must not cost the file.
    """
    for pattern in (_RUN, _SHIFT_JIS, _BIG5):
        for match in pattern.finditer(text):
            if _is_foreign(match) and not _DAMAGE.search(text, max(0, match.start() - 40), match.end() + 40):
                return match.start()
    return None
