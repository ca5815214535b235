"""The default algorithm: an evolution, joined by a local search when there is one objective."""
