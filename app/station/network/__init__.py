"""The pipe network of a station file, and its imports from tables and GasLib.

    network = load_station("line.toml").network
    now = network.solve()
    later = network.changed(demands_kg_s={"city": 12.0}).solve(start=now)
    later.nodes["city"].pressure_pa

In time, with `app.engines.network.transient.simulate` and `dataclasses.replace`:

    morning = simulate(network, duration_s=8 * 3600)
    tripped = replace(network, schedule=replace(network.schedule, trips_s={"K": 8 * 3600}))
    simulate(tripped, 24 * 3600, start=morning.state, until_violation=True).first_violation
"""
