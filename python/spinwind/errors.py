"""The exceptions and the warning that spinwind raises."""


class SpinwindError(Exception):
    """The base of every error that spinwind raises."""


class InputError(SpinwindError, ValueError):
    """An argument or a file cannot be used. The message names it and says why."""


class SpinwindWarning(UserWarning):
    """A result was given, but rows were left out or something had to be assumed."""
