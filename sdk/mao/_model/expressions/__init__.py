"""The one expression language of `input_constraints`, `when`, `where` and formulas.

A text is parsed into a tree, which is computed on arrays. It is never run as code.
"""
