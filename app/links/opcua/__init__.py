"""OPC UA: the driver for `opc.tcp://` links, and Crosshead's own read-only server for SCADA."""
