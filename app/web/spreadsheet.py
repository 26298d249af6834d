"""CSV downloads in which users' text stays text."""

import csv
import io
from collections.abc import AsyncIterator, Iterable
from urllib.parse import quote

from fastapi.responses import StreamingResponse

_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay numbers."""
    text = io.StringIO()
    # Text is always quoted, so that a spreadsheet that splits at semicolons finds no new cell inside it.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def csv_download(name: str, chunks: AsyncIterator[str]) -> StreamingResponse:
    async def marked() -> AsyncIterator[str]:
        yield "\ufeff"  # without it Excel does not read UTF-8
        async for chunk in chunks:
            yield chunk

    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return StreamingResponse(marked(), media_type="text/csv", headers=headers)


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
