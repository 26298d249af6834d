"""PLC links. Operations sees `interface` and `inspection`; each protocol is a `driver`, chosen in `registry`."""
