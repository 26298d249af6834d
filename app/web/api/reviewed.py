"""The commands that replace something, and so take `dry_run` and `If-Match`.

Each fills in `transaction.review`, gives one command, and changes nothing outside its transaction.
"""

from app.web.api import dispatch, facility, selector, selector_fit
from app.web.api.admin import callouts, people, station_entries
from app.web.api.alarms import present as alarms
from app.web.api.alarms import settings as alarm_settings
from app.web.api.recip import analyzer_runs, holds, tuning

REVIEWED = (
    alarm_settings.override_alarm,
    alarm_settings.remove_alarm_limit,
    alarm_settings.set_alarm_limit,
    alarms.remove_alarm_from_service,
    alarms.return_alarm_to_service,
    alarms.shelve_alarm,
    alarms.unshelve_alarm,
    analyzer_runs.enter_results,
    analyzer_runs.upload_results,
    callouts.change_destination,
    dispatch.accept_advice,
    dispatch.set_dispatch_flow,
    dispatch.set_dispatch_mode,
    dispatch.set_unit_service,
    facility.add_step,
    facility.set_mode,
    facility.set_sequence,
    facility.set_unit,
    holds.extend_lock,
    holds.lock_step,
    holds.release_lock,
    holds.set_step,
    people.set_role,
    selector.restore_schedule,
    selector.set_availability,
    selector.set_fixed_list,
    selector.set_schedule,
    selector.upload_schedules,
    selector_fit.adopt_fit,
    selector_fit.drop_fit,
    station_entries.add_station,
    station_entries.bring_station_back,
    station_entries.retire_station,
    tuning.approve_tuning,
    tuning.roll_back_tuning,
    tuning.switch_model,
)
