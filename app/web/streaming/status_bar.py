"""The live middle of the top bar: the worst alarm, the links and the watchdogs."""

from typing import Any

from app.web.rendering.contributions import AlarmSlot, contributed
from app.web.rendering.page import Page
from app.web.rendering.templates import draw_contributions
from app.web.streaming.shared_drawing import Source


def status_bar(page: Page) -> Source:
    """It is the same at every address, so all the pages of one audience share it."""
    return Source(page.audience, "shell/status.html", _status)


async def _status(page: Page) -> dict[str, Any]:
    alarm = await draw_contributions(page, contributed(page, AlarmSlot)[:1])
    subjects = [snapshot for live in (await page.live_stations()).values() for snapshot in live.subjects.values()]
    links = [snapshot for snapshot in subjects if snapshot.kind == "link"]
    watched = [snapshot for snapshot in subjects if snapshot.watchdog and not snapshot.watchdog.idle]
    return {
        "alarm": alarm[0] if alarm else "",
        "links": links,
        "links_down": [link for link in links if link.state != "running"],
        "watched": watched,
        "lost": [snapshot for snapshot in watched if snapshot.watchdog and snapshot.watchdog.state == "lost"],
    }
