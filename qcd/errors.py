"""Errors that a user can act on. Their text is shown as it is, without a traceback."""


class QcdError(Exception):
    """qcd could not do what was asked."""

    exit_code = 1


class UsageError(QcdError):
    """What was asked makes no sense as it stands."""

    exit_code = 2


class ConfigError(UsageError):
    """The configuration is wrong."""
