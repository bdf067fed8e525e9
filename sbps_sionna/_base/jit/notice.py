"""What happens while a kernel compiles: the user is told, and the garbage collector rests."""

import gc
import sys

from numba.core import event
from tqdm.auto import tqdm

_PACKAGE = __name__.partition(".")[0]
_TEXT = "compiling for this processor, which takes a few seconds; later runs reuse the result"


class _Listener(event.Listener):
    """Numba calls it under its compiler's lock, and not for a kernel that comes from the cache."""

    def __init__(self) -> None:
        #: Whether it speaks even if standard error is no terminal.
        self.is_wanted = False
        #: The functions that it has seen compiled.
        self.count = 0
        self._depth, self._was_collecting = 0, False

    def on_start(self, compilation: event.Event) -> None:
        if not _is_ours(compilation):
            return
        if not self._depth:
            self._was_collecting = gc.isenabled()
            gc.disable()  # it would take a tenth of the time
        self._depth += 1
        self.count += 1
        if self.count == 1 and sys.stderr and (self.is_wanted or sys.stderr.isatty()):
            tqdm.write(_TEXT, sys.stderr)

    def on_end(self, compilation: event.Event) -> None:
        if _is_ours(compilation):
            self._depth -= 1
            if not self._depth and self._was_collecting:
                gc.enable()


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith(f"{_PACKAGE}.")


LISTENER = _Listener()
