"""The DuckDB file: graphs and cached distances."""
