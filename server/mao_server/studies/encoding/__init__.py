"""Between the user's designs, units and signs, and the minimised unit cube of the algorithms."""

from mao_server.studies.encoding.encoding import Encoding

__all__ = ["Encoding"]
