"""Pure array functions. They know nothing of studies or of any one algorithm."""
