import pytest

from tests.support.bench import row
from tests.support.pages import Visitor


@pytest.fixture
def visitor(bench):
    return Visitor(bench)


@pytest.fixture
def failing(visitor):
    """Incident 1 is open and calls for a recalibration. S1 is sound, S2 and S3 are suspect."""
    measured = [("QC", 100), ("S1", 7), ("QC", 101), ("S2", 8), ("QC", 80), ("S3", 9), ("QC", 79)]
    visitor.bench.feed(*(row(10 * n, *one) for n, one in enumerate(measured)), name="run.csv")
    return visitor
