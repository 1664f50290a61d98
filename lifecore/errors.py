"""The two ways in which lifecore declines to answer."""


class InputError(ValueError):
    """The input or the request is wrong. The message names the place, the cause and the cure."""


class WithheldError(Exception):
    """The input is valid, but supports no trustworthy answer. The message is the reason."""
