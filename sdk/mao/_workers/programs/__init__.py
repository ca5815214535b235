"""External programs as simulators: their command lines, input decks, directories and output."""
