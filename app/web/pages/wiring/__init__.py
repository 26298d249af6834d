"""The steps of the guided set-up that deal with the PLC."""
