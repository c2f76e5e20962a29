"""Similarity search over collections of graphs by graph edit distance."""
