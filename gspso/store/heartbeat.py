"""A heartbeat, by which a process keeps a file fresh for others while it works."""

import contextlib
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def heartbeat(beat: Callable[[], None], every_s: float) -> Iterator[None]:
    """Calls `beat` from a thread after each `every_s`, and never once the block has ended."""
    is_over = threading.Event()

    def repeat() -> None:
        while not is_over.wait(every_s):
            beat()

    (thread := threading.Thread(target=repeat, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
