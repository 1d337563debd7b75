"""Bytes in, readings out. Vendor formats are the profiles in `profiles/`."""

from qcd.readers.files import read_bytes, read_file
from qcd.readers.result import ReadError, ReadResult, Skipped
from qcd.readers.table import Table, read_table

__all__ = ["ReadError", "ReadResult", "Skipped", "Table", "read_bytes", "read_file", "read_table"]
