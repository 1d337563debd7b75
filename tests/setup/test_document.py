"""Any change of keys, in any way of writing TOML, keeps every comment."""

import re
import tomllib
from copy import deepcopy

from hypothesis import given
from hypothesis import strategies as st

from qcd.setup.document import edited
from qcd.setup.keys import at, put

TEXT = """\
# c1
timezone = "UTC"  # c2
web.listen = "127.0.0.1:1"  # c3

[instruments.a]  # c4
folder = 'a'
profile = { unit = "%", columns = { time = "When" } }  # c5

# c6
[instruments.a.analytes.Pb]
unit = "mg/l"  # c7
[instruments.a.analytes."Cu 63"]

# c8
[controls.qc]
names = [
  "QC",  # c9
]
analytes.Pb = { target = 1.0, tolerance = "10%" }  # c10
# c11
analytes."Cu 63".target = 2  # c12

# c13
[instruments.b]
folder = "b"
[[instruments.b.profile.wide]]  # c14
title = 'x'

[controls.lfb.analytes]
Pb = { target = 1 }  # c15
# c16"""


def tables(keys, above=()):
    yield above
    for name, value in keys.items():
        if isinstance(value, dict):
            yield from tables(value, (*above, name))


texts = st.text(st.characters(exclude_categories=["Cs"]), max_size=6)
values = st.one_of(
    st.none(),
    st.none(),
    texts,
    st.just(1.5),
    st.just([{"title": "y"}]),
    st.dictionaries(texts, texts, max_size=2),
)


@given(st.data())
def test_the_keys_come_out_as_wanted_and_no_comment_is_lost(data):
    keys = deepcopy(tomllib.loads(TEXT))
    for _ in range(data.draw(st.integers(1, 3))):
        table = data.draw(st.sampled_from(list(tables(keys))))
        name = data.draw(st.sampled_from([*at(keys, table), "new", 'a "b".c']))
        value = data.draw(values)
        if table not in ((), ("instruments",), ("controls",)) or name not in ("instruments", "controls"):
            put(keys, (*table, name), value)
    text = edited(TEXT, keys)
    assert tomllib.loads(text) == keys
    assert set(re.findall(r"# c\d+", text)) >= set(re.findall(r"# c\d+", TEXT))


def test_a_new_key_goes_above_the_next_sections_comment_and_line_ends_stay():
    text = "[a]\r\nx = 1\r\n\r\n# Of b.\r\n[b]\r\ny = 2  # Why.\r\n"
    assert (
        edited(text, {"a": {"x": 1, "z": 3}, "b": {}})
        == "[a]\r\nx = 1\r\nz = 3\r\n\r\n# Of b.\r\n[b]\r\n# y = 2  # Why.\r\n"
    )
