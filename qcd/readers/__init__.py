"""Bytes in, readings out. Vendor formats are the profiles in `profiles/`."""

from qcd.readers.result import ReadError, ReadResult, Skipped

__all__ = ["ReadError", "ReadResult", "Skipped"]
