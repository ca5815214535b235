"""A local search for the least of one value under constraints: CMA-ES, helped by a model."""
