"""The PLC's own simplified, conservative model of a single-stage unit, for when it has lost Crosshead.

After Appendix A of Hickman and Milum, "Reciprocating Compressor Performance Predictions: Control Methodologies from
the PLC to the PC". docs/plc-programmers.md names each departure from it.
"""

from app.engines.plc.constants import FallbackConstants
from app.engines.plc.derive import derive_constants
from app.engines.plc.fallback import FallbackStep, fallback_table

__all__ = ["FallbackConstants", "FallbackStep", "derive_constants", "fallback_table"]
