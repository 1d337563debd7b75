import re
import typing

from pydantic import BaseModel

from qcd.config import Settings, load
from qcd.resources import resource

TEXT = resource("config.example.toml").read_text(encoding="utf-8")


def test_it_is_valid_as_it_stands_and_with_every_option_on(tmp_path):
    assert list(load(resource("config.example.toml")).instruments) == ["cfa", "milk"]
    (tmp_path / "qcd.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", TEXT), encoding="utf-8")
    assert load(tmp_path / "qcd.toml").email.server == ("mail.lab.example", 587)


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if name != "profile":
                yield field.alias or name
                yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


def test_every_key_is_documented():
    manual = "".join(path.read_text(encoding="utf-8") for path in resource("docs").glob("*.md"))
    assert [
        key for key in sorted(set(keys(Settings))) if not re.search(rf"[`.\[ ]{key}(`|\]| =|\.)", manual)
    ] == []
