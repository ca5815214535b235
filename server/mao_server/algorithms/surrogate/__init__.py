"""Any algorithm's offspring, screened and refined on a model of the results."""
