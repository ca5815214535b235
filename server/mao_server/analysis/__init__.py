"""What is read from results: the front, its representatives, and picks."""
