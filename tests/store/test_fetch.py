from typing import NamedTuple

import pytest
from sqlalchemy import create_engine

from qcd.store.fetch import all_rows, first_row


class Result(NamedTuple):
    sample: str
    content: float


class Name(NamedTuple):
    sample: str


@pytest.fixture
def run():
    engine = create_engine("sqlite://")
    with engine.connect() as connection:
        yield connection.exec_driver_sql
    engine.dispose()


def test_fields_are_filled_by_name_whatever_the_order_of_the_columns(run):
    query = "SELECT 2.5 AS content, 7 AS line, 'QC' AS sample"
    assert all_rows(Result, run(query)) == [Result("QC", 2.5)]
    assert first_row(Name, run(query)) == Name("QC")
    assert first_row(Name, run(f"{query} WHERE 0")) is None


def test_a_missing_column_is_named_even_when_there_is_no_row(run):
    with pytest.raises(TypeError, match=r"Result needs .*: content"):
        all_rows(Result, run("SELECT 'QC' AS sample WHERE 0"))
