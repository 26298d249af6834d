"""What one browser has of a live page, so that it is sent only the regions that changed."""

from collections.abc import Mapping

_MARK = "<!--region "


class SentRegions:
    """A region is the content of an element, by its id. The kit's `region` marks smaller ones within it."""

    def __init__(self) -> None:
        self._sent: dict[str, tuple[list[str], dict[str, str]]] = {}

    def changes(self, regions: Mapping[str, str]) -> dict[str, str]:
        changed: dict[str, str] = {}
        for name, html in regions.items():
            frame, inner = _split(html)
            sent_frame, sent_inner = self._sent.get(name, ([], {}))
            if frame == sent_frame:
                changed |= {part: content for part, content in inner.items() if content != sent_inner[part]}
            else:
                changed[name] = html
            self._sent[name] = (frame, inner)
        return changed


def _split(html: str) -> tuple[list[str], dict[str, str]]:
    """What lies outside the marked regions, and their contents."""
    pieces = str(html).split(_MARK)
    marked = [piece.partition("-->") for piece in pieces[1::2]]
    inner = {name: content for name, _, content in marked}
    if len(inner) < len(marked):
        return pieces, {}  # a browser could not tell two elements of one id apart
    return pieces[::2] + list(inner), inner
