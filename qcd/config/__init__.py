"""TOML in, validated settings out."""

from qcd.config.loading import load
from qcd.config.settings import Instrument, Settings

__all__ = ["Instrument", "Settings", "load"]
