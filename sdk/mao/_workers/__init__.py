"""`Study.optimize`: one loop that keeps functions, processes, programs or a cluster busy.

Every worker process imports this package, so it imports nothing itself. `run` is the way in.
"""
