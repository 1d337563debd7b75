"""Quality control beside laboratory instruments. The public Python surface is `qcd.stats`."""

__version__ = "0.1.0"
