"""A fleet at run time: least-fuel advice, station flow control, and the demands that go to the PLC."""
