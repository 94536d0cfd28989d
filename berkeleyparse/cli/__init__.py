"""The commands."""

import gc
import os
import sys
from types import TracebackType

# Nothing here calls BLAS, whose idle threads would spin on every core while NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The imports and the sentences under way make fewer containers than this, so the collector need not walk them.
gc.set_threshold(50_000)

_print_traceback = sys.excepthook


def _unless_interrupted(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    """Ctrl-C before ``run``, while a command's modules are being imported, ends it as quietly as a later one."""
    if not any(isinstance(it, KeyboardInterrupt) for it in (error, error.__context__)):
        _print_traceback(kind, error, traceback)


sys.excepthook = _unless_interrupted
