"""The gedsearch command."""
