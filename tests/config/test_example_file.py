import re

from qcd.config import load
from qcd.resources import resource

TEXT = resource("config.example.toml").read_text(encoding="utf-8")


def test_it_is_valid_as_it_stands_and_with_every_option_on(tmp_path):
    assert list(load(resource("config.example.toml")).instruments) == ["cfa", "milk"]
    (tmp_path / "qcd.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", TEXT), encoding="utf-8")
    assert load(tmp_path / "qcd.toml").email.server == ("mail.lab.example", 587)
