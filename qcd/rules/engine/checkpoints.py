"""A memory as text, so that judging can go on from where it stopped."""

from functools import cache
from types import GenericAlias
from typing import Any

from pydantic import TypeAdapter
from typing_extensions import TypedDict

from qcd.rules.checks import CHECKS
from qcd.rules.engine.memory import Memory, MemoryOf


@cache
def _adapter() -> TypeAdapter[Memory]:
    fields = {check.name: GenericAlias(dict, (str, check.memory)) for check in CHECKS if check.memory}
    # The type is known only when the checks are.
    typed_dict: Any = TypedDict
    generic: Any = MemoryOf
    return TypeAdapter(generic[typed_dict("Checks", fields, total=False)])


def dump(memory: Memory) -> str:
    return _adapter().serializer.to_json(memory).decode()


def load(text: str) -> Memory:
    return _adapter().validate_json(text)
