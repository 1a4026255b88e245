"""The errors that a caller is expected to handle."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and is fit to show as it is."""
