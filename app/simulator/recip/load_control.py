"""The load control of Hickman and Milum (2003), Appendix A, corrected. docs/plc-programmers.md gives its rules.

app/operations/plc_code/text/control.st is the same logic for a real PLC, and a test holds the two together.

What their pseudo code does, what is done here, and why:

- Scales the target by predicted / measured. Here: scales every prediction by measured / predicted. One corrected load
  serves every comparison. The paper's factor is right only on a limit.
- Searches in 2 % strides from the uncorrected load to a corrected target. Here: takes the next step in the direction
  asked. A call to load could unload, and the reverse.
- Relaxes the correction towards 1 on a long jump. Here: keeps it. Relaxing overloads a machine that takes more than
  predicted.
- Clamps the correction at 8 % in silence. Here: also alarms, compares measured load with the limit, and freezes the
  trim for 2 s after a change. The clamp hides a real fault, and the meter lags the valves.
- Trims the fallback both ways. Here: trims it upwards only. Its margin is there on purpose.
- Clamps the torque factor after use, into another variable. Here: clamps it first. The clamp did nothing, and spoiled
  the trim.
- Warns of a change above 16. Here: warns above 0.16, on the steps' own loads. The quantity is a fraction, so the
  warning could not fire.
- Shuts down when asked to load with no heavier step within 32 %. Here: stays and says so. Full load is not an
  emergency.
- Reads an invalid current step as -1 hp, and can stay on it. Here: leaves it in either direction, or trips. -1 passes
  the test against the limit.
- Accepts a load of 0 or -0.5, and any step number. Here: accepts only positive loads and known steps; starts on the
  lightest safe step. An unwritten register reads 0.
- Acts on overload only with an active, measured load permissive. Here: always acts, on prediction if need be. A dead
  meter reads 0, which also called for load.
- Always loads when no permissive is active. Here: stays. It loaded until it shut down.
- Sets its anti-cycling flag only while unloading, and reads it only while loading. Here: latches it for 45 s. It had no
  effect.
- Lets maintenance mode and the dwell timer delay an escape. Here: makes both yield at once. Safety outranks a hold.
- Loads faster without the PC. Here: loads slowly and unloads fast. That is when it knows least.
- Assumes that the valves moved. Here: waits for confirmation. A stuck unloader changes the real load.
- Ignores the valves' state between steps. Here: opens unloaders before it closes others, and requires that state to be
  safe unless it is escaping. The way between two safe steps need not be safe.
- Ignores flow. Here: breaks ties within 0.5 % of allowed power by flow. Load curves cross, and equal power may move
  unequal gas.
- Replaces a suction temperature outside 40 to 120 °F by 60 °F. Here: believes any good reading; for a bad one, takes
  the worse end of the fallback's range. 60 °F hides a hot suction.
- Admits -15 psig, NaN and 0 rpm, and scans on after a shutdown. Here: validates, then stops scanning; zero speed is a
  state. It divided by zero and moved valves after a trip.
- Trips on predicted discharge temperature, and only without the PC. Here: trips on the measured one in both modes;
  prediction rules out steps. A leaking valve is in no prediction.
- Trusts a moving watchdog. Here: copies the table on the watchdog, and checks `sequence`. A heartbeat does not prove a
  fresh, whole table.
"""

import math
from dataclasses import replace
from enum import IntEnum

from app.simulator.recip.settings import Band, Scan, Settings
from app.simulator.recip.step_choice import TIE, Offer, heaviest, lightest, nearest, passes_safely
from app.simulator.signals import lag

MOST_DEMANDED_LOAD = 0.98
OVERSPEED = 1.5  # of rated speed: beyond it the pickup is wrong, or the unit should be stopped anyway


class TripCode(IntEnum):
    """As the demo's station files name them under `trip_codes`."""

    NONE = 0
    SENSOR = 1
    DISCHARGE_TEMPERATURE = 2
    NO_SAFE_STEP = 3
    OVERLOAD = 4
    UNLOADERS = 5
    LUBE_OIL = 12


def sensor_fault(settings: Settings, scan: Scan) -> str | None:
    """The name of a sensor without which the unit must not run, if one has failed. NaN fails every range."""
    for name, value in (("suction", scan.suction_pressure_pa), ("discharge", scan.discharge_pressure_pa)):
        if value is None or not 0 < value < math.inf:
            return f"{name} pressure"
    if scan.speed_rpm is None or not 0 <= scan.speed_rpm <= OVERSPEED * settings.rated_speed_rpm:
        return "speed"
    return None


def _side(value: float | None, band: Band) -> int:
    """-1 below the band, 1 above it, 0 within it or when the value is unknown."""
    return 0 if value is None else (value >= band[1]) - (value <= band[0])


class LoadControl:
    """One run of one unit, from its start step until it stops or trips. The caller gives the time."""

    def __init__(self, settings: Settings, step: int, *, starting: bool = False) -> None:
        self.settings = settings
        self.step = step  # the last one that the hardware confirmed
        self.commanded_step = step
        self.trim = 1.0  # measured over predicted load
        self.trip: str | None = None
        self.trip_code = TripCode.NONE
        self.unloaded = False  # asked to stop, and on its lightest step
        self.decision = "Waiting for the first scan"
        self.last_change = "None yet"
        self.alarms: list[str] = []
        self._starting = starting
        self._last_load = 0.0
        self._disagrees = False
        self._large_change = False
        self._scanned_at_s = -math.inf
        self._commanded_at_s = -math.inf
        self._confirmed_at_s = -math.inf
        self._escaped_at_s = -math.inf
        self._overloaded_since_s: dict[float, float] = {}

    def scan(self, now_s: float, scan: Scan) -> None:
        """Decide once. The outcome is in `commanded_step`, `trip` and `unloaded`."""
        if self.trip is not None:
            return
        dt_s, self._scanned_at_s = now_s - self._scanned_at_s, now_s
        self.alarms = []
        self.unloaded &= scan.stopping
        if fault := self._protect(scan):
            self.shut_down(*fault)
        elif not scan.speed_rpm:
            self.decision = "Stopped"
        elif self._confirmed(now_s, scan):
            self._control(now_s, dt_s, scan, scan.speed_rpm)
        if self._disagrees:
            self.alarms.append(f"Measured and predicted load differ by more than {self.settings.trim_limit * 100:g} %")
        if self._large_change:
            self.alarms.append("The last step change was unusually large")

    def _protect(self, scan: Scan) -> tuple[TripCode, str] | None:
        if sensor := sensor_fault(self.settings, scan):
            return TripCode.SENSOR, f"the {sensor} sensor failed"
        limit_k = self.settings.max_discharge_temperature_k
        if limit_k is not None and (scan.discharge_temperature_k or 0) > limit_k:
            return TripCode.DISCHARGE_TEMPERATURE, "the measured discharge temperature is too high"
        if limit_k is not None and not math.isfinite(scan.discharge_temperature_k or 0):
            return TripCode.SENSOR, "the discharge temperature sensor failed"
        if self.step not in self.settings.unloaders:
            return TripCode.UNLOADERS, f"step {self.step} does not exist"
        return None

    def _confirmed(self, now_s: float, scan: Scan) -> bool:
        if scan.engaged_step == self.commanded_step:
            if self.step != self.commanded_step:
                self.step, self._confirmed_at_s = self.commanded_step, now_s
            return True
        if now_s - self._commanded_at_s >= self.settings.confirm_s:
            self.shut_down(TripCode.UNLOADERS, f"the valves did not confirm step {self.commanded_step}")
        return False

    def _control(self, now_s: float, dt_s: float, scan: Scan, speed_rpm: float) -> None:
        settings = self.settings
        allowed_w = settings.allowed_power_w(speed_rpm)
        # Just after a change the meter still shows some of the old step.
        settled = now_s - self._confirmed_at_s >= settings.settle_s and not scan.bypassed
        measured_w = scan.power_w if settled and scan.power_w and 0 < scan.power_w < math.inf else None
        self._tune(dt_s, scan, measured_w, settled)

        # The fallback's margin is there on purpose, so a measurement may add to it but not take it away.
        trim = max(self.trim, 1.0) if scan.blind else self.trim
        offers = {
            step: Offer(step, each.power_w * trim / allowed_w, each.mass_flow_kg_s or 0.0)
            for step, each in scan.table.items()
            if step in settings.unloaders and 0 < each.power_w < math.inf
        }
        current = offers.pop(self.step, None)
        others = list(offers.values())
        if current is None:
            self._escape(now_s, scan, others)
            return
        self._last_load = current.load
        # The meter may show more than the trim is allowed to follow. Other steps then likely take as much more.
        excess = max((measured_w or 0.0) / allowed_w / current.load, 1.0)
        if self._disagrees or current.load * excess > 1:
            current, *others = (offer._replace(load=offer.load * excess) for offer in (current, *others))
        if current.load > 1:
            self._shed(now_s, scan, current, others)
        else:
            self._overloaded_since_s.clear()
            self._follow_permissives(now_s, scan, current, others)

    def _tune(self, dt_s: float, scan: Scan, measured_w: float | None, settled: bool) -> None:
        predicted = scan.table.get(self.step)
        if measured_w is None or predicted is None or not 0 < predicted.power_w < math.inf:
            if settled:
                # With nothing to compare, keep only a correction that errs on the safe side.
                self.trim, self._disagrees = max(self.trim, 1.0), False
            return
        ratio, limit = measured_w / predicted.power_w, self.settings.trim_limit
        self._disagrees = ratio > 1 + limit or (ratio < 1 - limit and not scan.blind)
        self.trim = lag(self.trim, min(max(ratio, 1 - limit), 1 + limit), dt_s, self.settings.trim_filter_s)

    def _reachable(self, scan: Scan, offers: list[Offer]) -> list[Offer]:
        safe = {*scan.table, *scan.safe_by_fallback}
        return [offer for offer in offers if passes_safely(self.settings.unloaders, safe, self.step, offer.step)]

    def _escape(self, now_s: float, scan: Scan, others: list[Offer]) -> None:
        """Leave a step that may no longer be used, at once and whatever holds it."""
        fitting = [offer for offer in others if offer.load <= 1]
        # Staying is known to be wrong, so a way that could not be checked is better than none.
        choice = nearest(self._reachable(scan, fitting) or fitting, 0.0 if scan.bypassed else self._last_load)
        choice = choice or lightest(others)
        if choice is None:
            self.shut_down(TripCode.NO_SAFE_STEP, "no step is safe")
            return
        self._escaped_at_s = now_s
        self._engage(now_s, choice, f"step {self.step} may not be used", planned_jump=scan.bypassed)

    def _shed(self, now_s: float, scan: Scan, current: Offer, others: list[Offer]) -> None:
        """Leave an overloaded step, at once and whatever holds it."""
        settings = self.settings
        lighter = [offer for offer in others if offer.load < current.load - TIE]
        fitting = [offer for offer in lighter if offer.load <= 1]
        if choice := heaviest(self._reachable(scan, fitting) or fitting) or lightest(lighter):
            self._engage(now_s, choice, "overloaded")
            return
        self.decision = "Overloaded, and no lighter step may be used"
        self.alarms.append("Overloaded")
        # The wait lets Crosshead break a lock or offer disabled steps again.
        for level, grace_s in ((1.0, settings.overload_s), (settings.severe_overload, settings.severe_overload_s)):
            if current.load <= level:
                self._overloaded_since_s.pop(level, None)
            elif now_s - self._overloaded_since_s.setdefault(level, now_s) >= grace_s:
                self.shut_down(TripCode.OVERLOAD, "overloaded with no lighter step")

    def _load_band(self, scan: Scan) -> Band | None:
        if scan.load_demand is None:
            return self.settings.load_band
        load = min(scan.load_demand, MOST_DEMANDED_LOAD)
        return load, load + 0.01

    def _calls(self, scan: Scan, load: float) -> dict[str, int]:
        """Each active permissive's call, under the words for its call to unload: 1 load, -1 unload, 0 stay."""
        settings = self.settings
        return {
            cause: sign * _side(value, band)
            for cause, sign, value, band in (
                ("load is above its band", -1, load, None if scan.step_demand else self._load_band(scan)),
                ("suction pressure is low", 1, scan.suction_pressure_pa, settings.suction_band_pa),
                ("discharge pressure is high", -1, scan.discharge_pressure_pa, settings.discharge_band_pa),
                ("flow is high", -1, scan.mass_flow_kg_s, settings.flow_band_kg_s),
            )
            if band is not None
        }

    def _follow_permissives(self, now_s: float, scan: Scan, current: Offer, others: list[Offer]) -> None:
        fitting = (offer for offer in (current, *others) if offer is current or offer.load <= MOST_DEMANDED_LOAD)
        demanded = next((offer for offer in fitting if offer.step == scan.step_demand), None)
        if scan.step_demand and demanded is None:
            scan = replace(scan, step_demand=None)  # a step that its own table does not allow is passed over
        calls = self._calls(scan, current.load)
        against = next((cause for cause, call in calls.items() if call < 0), None)
        if scan.bypassed:
            # Every step is light at this ratio, and any but the lightest may be too heavy once the bypass has closed.
            self.decision = "Staying: on bypass"
        elif scan.stopping:
            self._unload(now_s, scan, current, others, "stopping")
        elif scan.hold:
            self.decision = "Holding the step for Crosshead"
        elif against:
            self._unload(now_s, scan, current, others, against)
        elif demanded:
            self._approach(now_s, scan, current, others, demanded)
        elif calls and all(calls.values()):
            self._load(now_s, scan, current, others)
        else:
            self._starting = False
            self.decision = "Staying: within its bands"

    def _approach(self, now_s: float, scan: Scan, current: Offer, others: list[Offer], demanded: Offer) -> None:
        """Go to the demanded step, by way of others where it is too far or the valves' way is not known to be safe."""
        settings, gap = self.settings, abs(demanded.load - current.load)
        ways = [
            offer
            for offer in self._reachable(scan, others)
            if (offer is demanded or abs(demanded.load - offer.load) < gap)
            and abs(offer.load - current.load) <= settings.largest_change
            and offer.load <= max(demanded.load, current.load)
        ]
        choice = demanded if demanded in ways else nearest(ways, demanded.load)
        dwell_s = settings.load_s if demanded.load > current.load and not self._starting else settings.fast_load_s
        if demanded is current or choice is None:
            self._starting = False
            self.decision = (
                "On the demanded step" if demanded is current else "Staying: no safe way to the demanded step"
            )
        elif now_s - self._confirmed_at_s < dwell_s:
            self.decision = "Waiting to move to the demanded step"
        else:
            self._engage(now_s, choice, f"dispatch asks for step {demanded.step}", planned_jump=True)

    def _unload(self, now_s: float, scan: Scan, current: Offer, others: list[Offer], cause: str) -> None:
        settings = self.settings
        self._starting = False
        lighter = self._reachable(scan, [offer for offer in others if offer.load < current.load - TIE])
        if scan.stopping:
            choice = lightest(lighter)
        else:
            choice = heaviest([offer for offer in lighter if current.load - offer.load <= settings.largest_change])
        dwell_s = settings.fast_unload_s if scan.stopping or scan.blind else settings.unload_s
        if choice is None:
            self.unloaded = scan.stopping
            self.decision = f"Staying: {cause}, but no lighter step is within reach"
        elif now_s - self._confirmed_at_s < dwell_s:
            self.decision = f"Waiting to unload: {cause}"
        else:
            self._engage(now_s, choice, cause, planned_jump=scan.stopping)

    def _load(self, now_s: float, scan: Scan, current: Offer, others: list[Offer]) -> None:
        settings = self.settings
        band = self._load_band(scan)
        ceiling = min(band[0] if band else 0.99, current.load + settings.largest_change)
        heavier = self._reachable(scan, [offer for offer in others if current.load + TIE < offer.load <= ceiling])
        if scan.blind or now_s - self._escaped_at_s < settings.anti_cycling_s:
            dwell_s = settings.slow_load_s
        else:
            dwell_s = settings.fast_load_s if self._starting else settings.load_s
        choice = lightest(heavier)
        if choice is None:
            self._starting = False
            self.decision = "Staying: no heavier step is within reach"
        elif now_s - self._confirmed_at_s < dwell_s:
            self.decision = "Waiting to load"
        else:
            self._engage(now_s, choice, "there is power to spare", planned_jump=self._starting)

    def _engage(self, now_s: float, choice: Offer, cause: str, *, planned_jump: bool = False) -> None:
        self._large_change = abs(choice.load - self._last_load) > self.settings.large_change and not planned_jump
        self.commanded_step, self._commanded_at_s, self._last_load = choice.step, now_s, choice.load
        self.decision = f"Moving to step {choice.step}"
        self.last_change = f"Step {self.step} to {choice.step}: {cause}"

    def shut_down(self, code: TripCode, cause: str) -> None:
        self.trip, self.trip_code = cause, code
        self.decision = f"Tripped: {cause}"

    def reset(self) -> None:
        self.trip, self.trip_code = None, TripCode.NONE
