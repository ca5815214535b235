"""Child processes that end with their parent, and Python functions run in them."""
