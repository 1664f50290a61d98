"""The failure of a run whose input was sound."""


class RunFailedError(Exception):
    """The message says what went wrong, and holds no password. The exit status is 1."""
