"""The HTTP/JSON API: the same routes as gRPC, with values by name in the user's terms."""
