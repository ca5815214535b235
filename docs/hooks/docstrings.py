"""A Griffe extension that prepares the SDK's docstrings for its reference."""

import re
from typing import Any

import griffe

# Users get these from the SDK, so their constructors are no part of the interface.
RETURNED = {
    *("Batch", "Client", "Definition", "Hypervolume", "Limit", "Metrics", "Problem", "ProblemInfo"),
    *("Receipt", "Status", "Study", "Trial", "Trials"),
}


class Reference(griffe.Extension):
    def on_module(self, *, mod: griffe.Module, **_: Any) -> None:
        """Lists the functions first, then the classes, and the errors last."""
        if mod.exports:
            names = map(str, mod.exports)
            mod.exports = sorted(
                names, key=lambda name: (name.endswith(("Error", "Warning")), name[0].isupper())
            )

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            example = r"^>>> .*(?:\n.+)*"
            obj.docstring.value = re.sub(
                example, r"```pycon\n\g<0>\n```", obj.docstring.value, flags=re.MULTILINE
            )
        if obj.is_attribute and not obj.labels & {"class-attribute"}:
            obj.value = None
        if obj.is_class and obj.name in RETURNED:
            for each in (obj, *obj.mro()):
                each.members.pop("__init__", None)
