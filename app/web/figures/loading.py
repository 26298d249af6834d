"""What lets a page's plots appear at once: the browser's head start, and processes that are ready to work them out."""

import html
import importlib
import re

from app.web.rendering.static_files import static_url

PLOTLY = "vendor/plotly-basic-4.1.1/plotly-basic.min.js"
"""The official bundle with scatter, bar and pie traces only: a quarter of the whole library."""

_PLOT = re.compile(r'<crosshead-plot [^>]*?(?: src="([^"]*)"|>)')
_MOST_PRELOADED = 4  # a browser has six connections to a host, and a proxy limits the size of headers
_JOB_MODULES = ("app.web.figures.load_curves", "app.web.figures.compressor_map", "app.operations.envelope.safe_map")


def preload_headers(page_html: str) -> dict[str, str]:
    """The browser then fetches the library and the heavy layers beside the page, not after its scripts have run."""
    sources = _PLOT.findall(page_html)
    if not sources:
        return {}
    links = [f"<{html.unescape(src)}>; rel=preload; as=fetch; crossorigin" for src in sources if src and src.isascii()]
    return {"Link": ", ".join([f"<{static_url(PLOTLY)}>; rel=preload; as=script", *links[:_MOST_PRELOADED]])}


def import_plot_jobs() -> None:
    """For a new process of the plots' pool."""
    for module in _JOB_MODULES:
        importlib.import_module(module)
