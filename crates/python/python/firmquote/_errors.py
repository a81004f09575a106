"""Exceptions, and the warning."""


class Error(Exception):
    """The base of all of firmquote's exceptions."""


class UsageError(Error, ValueError):
    """An argument is wrong."""


class ArgumentError(UsageError, TypeError):
    """A keyword is unknown, or its value has the wrong type."""


class InputError(Error):
    """An order log or a mapping cannot be read. Nothing was stored."""


class RulebookError(Error):
    """The rulebook cannot be read."""


class StoreError(Error):
    """The store cannot do what was asked."""


class DamagedStoreError(StoreError):
    """A stored file has changed or is missing."""


class EvidenceError(Error):
    """The evidence folder cannot be written, or does not hold."""


class ClusterError(Error):
    """The cluster cannot be reached or was lost, or a worker cannot see the store."""


class DataWarning(UserWarning):
    """Something in the data or the rulebook may make a result wrong."""
