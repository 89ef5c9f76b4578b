"""spinwind beside its peers. `python -m benches` prints the whole table."""
