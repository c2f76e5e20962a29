"""Cost models, their presets and their numeric tables."""
