"""Bytes in, readings out. Vendor formats are the profiles in `profiles/`."""

from importlib import import_module
from typing import TYPE_CHECKING

from qcd.readers.result import ReadError, ReadResult, Skipped

__all__ = ["ReadError", "ReadResult", "Skipped", "Table", "read_bytes", "read_file", "read_table"]

if TYPE_CHECKING:
    from qcd.readers.files import read_bytes, read_file
    from qcd.readers.table import Table, read_table
else:
    # Every command loads the reading keys with the configuration, but few read a file.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{'table' if 'table' in name.lower() else 'files'}"), name)
