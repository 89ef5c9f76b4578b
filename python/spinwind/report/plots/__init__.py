"""Each plot as a function of a result and optional matplotlib axes, which it returns."""
