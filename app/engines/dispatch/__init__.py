"""Which units, on which steps and at which speeds, move a flow on the least fuel; and station flow control."""

from app.engines.dispatch.centrifugal import CentrifugalMachine
from app.engines.dispatch.costs import Prices
from app.engines.dispatch.duties import Candidate, Conditions
from app.engines.dispatch.optimiser import Fleet, Plan, UnitPlan
from app.engines.dispatch.recip import RecipMachine

__all__ = ["Candidate", "CentrifugalMachine", "Conditions", "Fleet", "Plan", "Prices", "RecipMachine", "UnitPlan"]
