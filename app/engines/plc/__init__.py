"""The PLC's own simplified, conservative model of a single-stage unit, for when it has lost Crosshead.

After Appendix A of Hickman and Milum, "Reciprocating Compressor Performance Predictions: Control Methodologies from
the PLC to the PC". `data_block` is the generated program's model, for any number of stages.

What Appendix A does, what is done here, and why:

- Does not say where its constants come from, or where they hold. Here: fits them over a stated range, and passes
  nothing outside it. A fit says nothing beyond its data.
- Takes percentage line losses from gauge pressure. Here: from absolute pressure. That is what the gas sees.
- Handles throttling by editing a variable that the model does not read. Here: passes no step below `MinRatio`. A ratio
  below 1 gave negative power.
- Leaves the flows unwritten. Here: computes them, with a clearance of their own. The table kept the PC's last flows,
  and VE without slip overstates flow.
- Lets VE go negative. Here: stops it at zero. An end that draws nothing gave power back.
- Shuts down on the adiabatic temperature against one limit. Here: rules out steps, each by a limit of its own that is
  below the real one. Valve losses, preheat and idle ends make the real gas hotter.
- Rod load from flange pressures, for one cylinder size and three cases. Here: a sum for each step, with terms for valve
  losses and inertia, fitted to the worst throw. Flange loads are below the real ones.
- VE as a proxy for pin reversal. Here: a third such sum. Reversal depends on pressure level and speed, which VE does
  not see.
- Has no pressure limits. Here: checks pressure, difference and ratio. The full model does.
- Finds three roots of the cubic with a variable that it never set, and an arctangent that loses the quadrant. Here:
  uses `atan2` and the largest root. Z could be wrong by 0.1.
- Takes a square root for the repeated root, and floors Z at 0.254. Here: uses the formula for three roots; refuses gas
  below its pseudo-critical temperature. A floor hides liquid.
"""

from app.engines.plc.constants import FallbackConstants, FallbackRange
from app.engines.plc.fallback import FallbackStep, fallback_table
from app.engines.plc.fit import fit_fallback
from app.engines.plc.verify import FallbackReport, verify_fallback

__all__ = [
    "FallbackConstants",
    "FallbackRange",
    "FallbackReport",
    "FallbackStep",
    "fallback_table",
    "fit_fallback",
    "verify_fallback",
]
