"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, option or declaration that cannot be used. The message names the cause and the fix.

    It is a `ValueError`. The command line prints the message, with no traceback, and exits with 2.

    Examples
    --------
    >>> from deap_ess import problems
    >>> try:
    ...     problems.zdt(1, genes=1)
    ... except InputError as error:
    ...     "genes" in str(error)
    True
    """
