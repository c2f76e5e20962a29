"""gedsearch beside its peers, one thread each, cache off, compiled code warm."""
