"""From an instrument's exports to a first configuration."""

from qcd.onboarding.init import set_up

__all__ = ["set_up"]
