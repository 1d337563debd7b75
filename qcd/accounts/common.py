"""What users and tokens share."""

import hashlib

from qcd.errors import UsageError


def checked_name(typed: str) -> str:
    name = " ".join(typed.split())
    if not name or len(name) > 100 or not name.isprintable():
        raise UsageError("a name has 1 to 100 printable characters")
    return name


def digest(secret: str) -> str:
    """For secrets of 256 random bits, which need no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
