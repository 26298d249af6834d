"""A CSV download that is sent while it is still being read."""

from collections.abc import AsyncIterator
from urllib.parse import quote

from fastapi.responses import StreamingResponse

from app.station.tables.delimited import BYTE_ORDER_MARK


def csv_download(name: str, chunks: AsyncIterator[str]) -> StreamingResponse:
    async def marked() -> AsyncIterator[str]:
        yield BYTE_ORDER_MARK
        async for chunk in chunks:
            yield chunk

    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return StreamingResponse(marked(), media_type="text/csv", headers=headers)
