import json
from datetime import datetime
from typing import get_args

import pytest

from qcd.model import ExportKind
from tests.support.bench import row
from tests.support.pages import Visitor


def walk(visitor, address):
    items = []
    while address:
        answer = visitor.get(address).response.json
        items, address = items + answer["items"], answer["next"]
    return items


def exported(bench, kind, **only):
    return json.loads(json.dumps(bench.export(kind, **only), default=datetime.isoformat))


def test_the_pages_of_each_kind_add_up_to_its_export(make_bench):
    bench = make_bench(example=True).run()
    bench.feed(*(row(-90 * 1440, f"Old {n}", 1, analyte="fat") for n in range(9)), instrument="milk")
    visitor = Visitor(bench)
    for kind in get_args(ExportKind):
        assert walk(visitor, f"/api/v1/{kind}?limit=4") == exported(bench, kind), kind
    failed = walk(visitor, "/api/v1/findings?status=fail&instrument=CFA&limit=1")
    assert len(failed) > 1 and failed == exported(bench, "findings", status="fail", instrument="cfa")
    assert len(walk(visitor, "/api/v1/readings?until=2026-01-01&limit=2")) == 9


def test_a_lims_can_ask_which_samples_to_hold_back(failing):
    assert [(one["sample"], one["time"]) for one in walk(failing, "/api/v1/suspects")] == [
        ("S2", "2026-03-02T08:30:00+01:00"),
        ("S3", "2026-03-02T08:50:00+01:00"),
    ]
    assert [one["suspect"] for one in walk(failing, "/api/v1/readings?sample=s*&since=2026-03-02T08:10")] == [
        False,
        True,
        True,
    ]
    assert not walk(failing, "/api/v1/suspects?sample=S1")
    assert [one["state"] for one in walk(failing, "/api/v1/status")] == ["recalibrate"]


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("suspect", 404, "did you mean 'suspects'"),
        ("suspects?sampel=S2", 400, "did you mean 'sample'"),
        ("suspects?sample=", 400, "one value"),
        ("suspects?sample=S1&sample=S2", 400, "one value"),
        ("suspects?instrument=gc", 400, "no instrument"),
        ("suspects?rule=slope", 400, "no rule"),
        ("suspects?incident=0", 400, "from 1"),
        ("findings?status=failed", 400, "pass, warn, fail"),
        ("readings?limit=0", 400, "from 1 to 5000"),
        ("readings?since=monday", 400, "not a time"),
        (f"readings?after={10**30}.1", 400, "After must be"),
    ],
)
def test_a_question_that_could_mislead_is_refused(failing, address, status, said):
    assert said in failing.get(f"/api/v1/{address}", status).response.json["error"]


def test_it_only_reads(failing):
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        assert failing.client.open("/api/v1/incidents", method=method).status_code == 405
