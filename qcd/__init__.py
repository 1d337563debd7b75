"""Quality control beside laboratory instruments. The public Python surface is `qcd.stats`."""

__version__ = "0.2.0"
