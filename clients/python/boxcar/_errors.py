"""The package's exceptions."""


class BoxcarError(Exception):
    """Boxcar could not do what was asked. The message names the cause."""


class InputError(BoxcarError, ValueError):
    """An argument, an option or a file is wrong. The command line exits with status 2 for these."""
