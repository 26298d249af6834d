"""The gas on its way through the stages: what each end passes, and the pressures at which the flows balance."""

__all__: list[str] = []
