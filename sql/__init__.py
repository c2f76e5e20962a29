"""SQL recipes, installed as the package gedsearch_sql so that `gedsearch sql NAME` finds them."""
