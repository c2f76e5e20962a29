"""The cascade that answers queries."""
