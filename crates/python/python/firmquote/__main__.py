"""The `firmquote` command, which with Dask installed also takes `--scheduler`."""

import signal
import sys
from contextlib import ExitStack

from . import _native
from ._cluster import DaskWorkers, connect


def main() -> int:
    # Python's own handler would run only once the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with ExitStack() as clients:

        def workers(address: str) -> DaskWorkers:
            return DaskWorkers(clients.enter_context(connect(address)), _native.Stop())

        return _native.main(["firmquote", *sys.argv[1:]], workers)


if __name__ == "__main__":
    sys.exit(main())
