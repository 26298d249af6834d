"""History: every scan's readings and values, from the results streams to SQL and back."""

from app.operations.history.historian import keep_history as WORKER_TASK  # noqa: N812

__all__ = ["WORKER_TASK"]
