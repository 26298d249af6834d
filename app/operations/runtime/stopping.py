"""Turn a signal into one cancellation, so that clean-up runs to its end."""

import asyncio
import signal
from collections.abc import Callable


def cancel_on_signals(*numbers: signal.Signals) -> Callable[[], None]:
    """Let the first of these signals cancel this task; later ones do nothing. Returns a way to call that off."""
    task, loop = asyncio.current_task(), asyncio.get_running_loop()
    assert task is not None
    pending = [task]

    def handle(*_: object) -> None:
        if pending:
            loop.call_soon_threadsafe(pending.pop().cancel)

    for number in numbers:
        signal.signal(number, handle)
    return pending.clear


async def cancel(*tasks: asyncio.Task[None]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
