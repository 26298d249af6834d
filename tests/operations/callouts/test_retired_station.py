from types import SimpleNamespace

from sqlmodel import select

from app.operations.alarms.documents import SUBJECT, OpenAlarms
from app.operations.commands.actors import Actor, Role
from app.operations.commissioning.retirement import retire
from app.store.alarms import AlarmEvent
from tests.support.alarms import condition, unit


async def test_retiring_clears_the_alarms_and_calls_nobody_though_a_worker_scans_on_for_a_moment(bench):
    bench.add("on call", repeat_s=1800)
    bench.add("supervisor", delay_s=900)
    bench.after(0, unit(condition()), deliver=False)
    site = SimpleNamespace(
        database=bench.database, stations={"small": bench.station}, files={}, demo=False, switch=lambda *_: None
    )
    await retire(site, Actor("ada", Role.ADMIN, "page"), "small", "Sold")
    assert bench.after(3600, unit(condition(), condition("another"))) == []
    assert [each.state for each in bench.messages()] == ["cancelled"]
    bench.decisions.refresh()
    assert bench.decisions.known("small").get(SUBJECT, OpenAlarms).alarms == {}
    with bench.database.reading() as session:
        journal = [(each.event, each.by) for each in session.exec(select(AlarmEvent).order_by(AlarmEvent.id))]
    assert journal == [("raised", ""), ("cleared", "ada")]
