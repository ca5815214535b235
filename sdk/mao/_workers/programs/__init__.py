"""External programs as simulators: their command lines, directories and output."""
