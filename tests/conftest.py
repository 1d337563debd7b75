import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of real exports and reference values, which is not part of the project."""
    if not os.environ.get("QCD_CORPUS"):
        pytest.skip("QCD_CORPUS is not set")
    return Path(os.environ["QCD_CORPUS"]).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """With QCD_CORPUS_REQUIRED, a test of the corpus that skips has failed, whatever its reason."""
    report = yield
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if skipped and os.environ.get("QCD_CORPUS_REQUIRED") and "corpus" in item.fixturenames:
        report.outcome = "failed"
        report.longrepr = f"QCD_CORPUS_REQUIRED is set, so this test must run. {report.longrepr[-1]}"
    return report


@pytest.fixture
def make_bench(tmp_path):
    """Makes `Bench` laboratories, or with `example=True` the example's, and closes them afterwards."""
    from tests.support.bench import Bench

    made = []

    def make(*arguments, example=False, **options):
        root = tmp_path / f"lab{len(made)}"
        made.append((Bench.example if example else Bench)(root, *arguments, **options))
        return made[-1]

    yield make
    for bench in made:
        bench.close()


@pytest.fixture
def bench(make_bench):
    """Instrument `ic`, analyte `x`, control QC at 100 ± 10 %."""
    return make_bench()


@pytest.fixture
def mail_server():
    from tests.support.smtp import MailServer

    with MailServer() as server:
        yield server


@pytest.fixture
def receiver():
    from tests.support.http import Receiver

    with Receiver() as server:
        yield server


@pytest.fixture
def make_site(tmp_path):
    """Makes `Site` laboratories, whose service runs as a process, and closes them afterwards."""
    from tests.support.site import Site

    made = []

    def make(*arguments, **options):
        made.append(Site(tmp_path / f"site {len(made)}", *arguments, **options))
        return made[-1]

    yield make
    for site in made:
        site.close()
