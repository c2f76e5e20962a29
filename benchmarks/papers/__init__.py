"""The papers' main tables, rerun on seeded samples."""
