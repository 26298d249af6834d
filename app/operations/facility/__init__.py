"""A centrifugal station at run time: its mode, ramps and overrides, and the demands that go to the PLC."""
