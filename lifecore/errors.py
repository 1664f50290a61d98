"""Defines the two ways in which lifecore declines to answer."""


class InputError(ValueError):
    """The input or the request is wrong. The message names the place, the cause and the cure.

    Examples
    --------
    >>> lifecore.forecast(fleet, levels=90)
    Traceback (most recent call last):
    lifecore.errors.InputError: A level must lie between 0 and 1, like 0.9.
    """


class WithheldError(Exception):
    """The input is valid, but supports no trustworthy answer. The message is the reason.

    Examples
    --------
    >>> lifecore.fit(lifecore.LifeTable.from_rows([9], [np.nan], 100)).share_failed([12])
    Traceback (most recent call last):
    lifecore.errors.WithheldError: There are no failures yet.
    """
