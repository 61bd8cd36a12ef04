"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, option or declaration that cannot be used. The message names the cause and the mend."""
