"""Every REST route."""

from app.web.api import (
    centrifugal,
    demo,
    demo_analyzer,
    dispatch,
    facility,
    history,
    metrics,
    network,
    pipeline,
    reports,
    selector,
    selector_fit,
    shutdown,
    stations,
    trips,
    values,
)
from app.web.api.admin import (
    ariel_import,
    audit,
    callouts,
    certificates,
    company_sessions,
    links,
    me,
    people,
    station_entries,
    station_file,
    tokens,
)
from app.web.api.alarms import journal as alarm_journal
from app.web.api.alarms import present as alarms
from app.web.api.alarms import settings as alarm_settings
from app.web.api.recip import analyzer_runs, curves, envelope, plc_code, tuning
from app.web.api.recip import holds as recip

# A request is tried against each route in turn, so those that SCADA polls come first.
API_ROUTERS = (
    stations.router,
    alarm_journal.router,
    alarm_settings.router,
    alarms.router,
    analyzer_runs.router,
    ariel_import.router,
    audit.router,
    callouts.router,
    centrifugal.router,
    certificates.router,
    company_sessions.router,
    curves.router,
    demo.router,
    demo_analyzer.router,
    dispatch.router,
    envelope.router,
    facility.router,
    history.router,
    links.router,
    me.router,
    metrics.router,
    network.router,
    pipeline.router,
    people.router,
    plc_code.router,
    recip.router,
    reports.router,
    selector.router,
    selector_fit.router,
    shutdown.router,
    station_entries.router,
    station_file.router,
    tokens.router,
    trips.router,
    tuning.router,
    values.router,
)
