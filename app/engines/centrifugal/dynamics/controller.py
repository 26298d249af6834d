"""An anti-surge controller, for the simulated plant and for studies. Crosshead never moves a real valve."""

from dataclasses import dataclass

# Gains and steps are in surge flows. Dividing by the valve's authority turns them into travel, so that one tuning
# suits a valve of any size.
_GAIN = 0.4
_OPENING_RESET_PER_S, _CLOSING_RESET_PER_S = 1.5, 0.25
_STEP = 0.5
_STEP_EVERY_S = 0.3
_LOOK_AHEAD_S = 2.0
_SLOPE_FILTER_S = 0.15


@dataclass
class AntiSurgeController:
    """PI on the surge margin that opens at once and closes slowly, with a step-open line at half the control margin.

    It works on the compressor's own flow, recycle included, and its integral holds the valve where that flow sits on
    the control line. So the valve does not shut again merely because recycle has lifted the flow.

    `authority` is the open valve's flow over the surge flow.
    """

    authority: float
    control_margin: float = 0.10
    closing_per_s: float = 0.02
    output: float = 0.0

    def __post_init__(self) -> None:
        self.hold(self.output)

    def hold(self, output: float) -> None:
        """Take over from this opening without a bump."""
        self.output = self._integral = output
        self._margin: float | None = None
        self._slope_per_s = 0.0
        self._next_step_in_s = 0.0

    def scan(self, margin: float, dt_s: float) -> float:
        """The valve's command, from 0 (shut) to 1."""
        slope_per_s = 0.0 if self._margin is None else (margin - self._margin) / dt_s
        self._slope_per_s += (slope_per_s - self._slope_per_s) * dt_s / (dt_s + _SLOPE_FILTER_S)
        self._margin = margin
        # Speed lines are flat near surge, so a falling margin falls ever faster: act on where it is heading.
        heading = margin + _LOOK_AHEAD_S * min(self._slope_per_s, 0.0)
        error, closing = self.control_margin - heading, self.closing_per_s * dt_s
        # The line is approached gently from the safe side, or the controller's own closing would set off a step.
        reset_per_s = _OPENING_RESET_PER_S if error > 0 else _CLOSING_RESET_PER_S
        self._integral += max(reset_per_s * error * dt_s / self.authority, -closing)
        self._next_step_in_s -= dt_s
        if heading < self.control_margin / 2 and self._slope_per_s <= 0 and self._next_step_in_s <= 0:
            self._integral += _STEP / self.authority
            self._next_step_in_s = _STEP_EVERY_S
        self._integral = min(max(self._integral, 0.0), 1.0)
        wanted = self._integral + _GAIN * max(error, 0.0) / self.authority
        self.output = min(max(wanted, self.output - closing), 1.0)
        return self.output
