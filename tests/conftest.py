"""Settings for every test."""

import os

from hypothesis import HealthCheck, settings

from tests.support.paths import ROOT

# Processes that tests start run this checkout, wherever their working directory is.
os.environ["PYTHONPATH"] = str(ROOT)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
