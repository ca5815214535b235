"""The one expression language of `input_constraints`, `when` and `where`.

A text is parsed into a tree, which is computed on arrays. It is never run as code.
"""
