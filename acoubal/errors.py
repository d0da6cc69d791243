"""The errors acoubal raises. Each message gives the cause and the fix."""


class AcoubalError(Exception):
    """Base of every error that acoubal raises on purpose."""


class InputError(AcoubalError, ValueError):
    """An argument or a file is wrong."""
