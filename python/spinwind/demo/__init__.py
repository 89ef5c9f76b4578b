"""A simulated campaign for `spinwind demo`. Nothing here is public."""

__all__: list[str] = []
