"""Every page, and what the pages add to the shell and to one another."""

from app.web.pages import (
    api_docs,
    demo,
    dispatch,
    facility,
    network,
    reports,
    schematic,
    selector,
    shell,
    signals,
    stations,
    trends,
    trips,
    units,
)
from app.web.pages.admin import account, callouts, commissioning, first_admin, sign_in
from app.web.pages.admin import people as admin
from app.web.pages.alarms import journal as alarm_journal
from app.web.pages.alarms import present as alarms
from app.web.pages.alarms import settings as alarm_settings
from app.web.pages.centrifugal import compressor_map, evaluations, study, trip_readiness
from app.web.pages.centrifugal import unit as centrifugal
from app.web.pages.centrifugal import what_if as centrifugal_what_if
from app.web.pages.machine_setup import compressor_map as compressor_map_setup
from app.web.pages.machine_setup import load_steps, machine, machines
from app.web.pages.pipeline import look_ahead, simulate
from app.web.pages.recip import analyzer, fallback, load_curves, safe_map, stages, what_if
from app.web.pages.recip import unit as recip
from app.web.pages.setup import drafts as setup_drafts
from app.web.pages.setup import review as setup_review
from app.web.pages.setup import schema as setup_schema
from app.web.pages.setup import site as setup_site
from app.web.pages.setup import text as setup_text
from app.web.pages.wiring import going_live
from app.web.pages.wiring import link as setup_link
from app.web.pages.wiring import tags as setup_tags
from app.web.rendering.contributions import Contribution

PAGE_ROUTERS = (
    account.router,
    admin.router,
    alarm_journal.router,
    alarm_settings.router,
    alarms.router,
    analyzer.router,
    api_docs.router,
    callouts.router,
    centrifugal.router,
    centrifugal_what_if.router,
    commissioning.router,
    compressor_map.router,
    demo.router,
    dispatch.router,
    evaluations.router,
    facility.router,
    fallback.router,
    first_admin.router,
    load_curves.router,
    look_ahead.router,
    network.router,
    simulate.router,
    recip.router,
    stages.router,
    reports.router,
    safe_map.router,
    schematic.router,
    selector.router,
    setup_drafts.router,
    setup_review.router,
    setup_schema.router,
    setup_site.router,
    machines.router,
    machine.router,
    compressor_map_setup.router,
    load_steps.router,
    setup_text.router,
    setup_link.router,
    setup_tags.router,
    going_live.router,
    shell.router,
    sign_in.router,
    signals.router,
    stations.router,
    study.router,
    trends.router,
    trips.router,
    units.router,
    what_if.router,
)

# Among those of one `order`, the earlier here comes first.
CONTRIBUTIONS: tuple[Contribution, ...] = (
    *admin.contributions,
    *alarms.contributions,
    *analyzer.contributions,
    *callouts.contributions,
    *centrifugal.contributions,
    *centrifugal_what_if.contributions,
    *commissioning.contributions,
    *demo.contributions,
    *dispatch.contributions,
    *evaluations.contributions,
    *facility.contributions,
    *fallback.contributions,
    *look_ahead.contributions,
    *network.contributions,
    *simulate.contributions,
    *recip.contributions,
    *stages.contributions,
    *safe_map.contributions,
    *schematic.contributions,
    *selector.contributions,
    *setup_drafts.contributions,
    *shell.contributions,
    *reports.contributions,
    *signals.contributions,
    *stations.contributions,
    *study.contributions,
    *trends.contributions,
    *trip_readiness.contributions,
    *trips.contributions,
    *units.contributions,
    *what_if.contributions,
)
