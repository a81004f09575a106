"""Exceptions. Their messages are the command line's."""


class Error(Exception):
    """The base of all of firmquote's exceptions."""


class UsageError(Error, ValueError):
    """An argument is wrong."""


class InputError(Error):
    """An order log or a mapping cannot be read. Nothing was stored."""


class RulebookError(Error):
    """The rulebook cannot be read."""


class StoreError(Error):
    """The store cannot do what was asked."""


class DamagedStoreError(StoreError):
    """A stored file has changed or is missing."""


class EvidenceError(Error):
    """The evidence folder cannot be written."""


class ClusterError(Error):
    """The cluster cannot be reached, or a worker cannot see the store."""


class DataWarning(UserWarning):
    """Something in the data or the rulebook may make a result wrong."""
