"""Mixed-integer formulations of the distance, and the heuristics that search them."""
