"""Pure physics in SI units with absolute pressures: no I/O, clock, pydantic or pint."""
