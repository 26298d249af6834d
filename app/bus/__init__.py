"""Redis: only what is live. It may be flushed with nothing lost but the last seconds of samples.

A station's keys start with `crosshead:STATION:`, and the workers' own with `crosshead::`. Any release may change them.

    tags                            stream of samples: node, value, quality, receive time and the PLC's time
    results                         stream of each scan's readings and computed values
    snapshots, details, times       each subject's latest snapshot, whole result and time
    skipped                         counts of skipped scans, by cause and link
    simulations, simulations:ID     the latest simulations of its network, for an hour
    lease, last-holder, primary     who runs the station, and which server granted that
"""
