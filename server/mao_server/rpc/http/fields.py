"""The kinds of value in a request, in every spelling that clients really send.

MATLAB writes a list of one as its element, NaN and infinity as null, "nothing" as [], and large
whole numbers as floats. A query has only text. What a value means is for `mao._model` to check.
"""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from mao._model import checks, limits
from mao._model.errors import InvalidArgumentError, unknown_name
from mao._model.variables import Value

T = TypeVar("T")

FOREVER = "inf"
"""The lease that never expires. JSON has no infinity."""
EXACT = 2**53
"""Beyond this, a client that has only doubles rounds a whole number."""
_FLAGS = {"true": True, "false": False}


class Fields(BaseModel):
    """An object with these keys and no other. An optional one that is null or [] is left out."""

    model_config = ConfigDict(strict=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        known = cls.model_fields
        for key in given:
            if key not in known and not known:
                raise InvalidArgumentError(f"unknown key {key!r}: this call takes none")
            if key not in known:
                raise unknown_name("key", key, known)
        if given.get("lease", 0) is None:
            raise checks.refuse("lease", f'seconds, or "{FOREVER}" for no end', None)
        # In a change, that empty list lifts the input constraints.
        return {
            key: value
            for key, value in given.items()
            if known[key].is_required()
            or not is_nothing(value)
            or (key, value) == ("input_constraints", [])
        }


def is_nothing(given: object) -> bool:
    return given is None or given == []


def listed(given: object) -> list[Any]:
    items = given if isinstance(given, list) else [given]
    limits.check("items in a list", len(items), limits.BATCH)
    return items


def described_as(form: object, tidy: Callable[..., object] = lambda given: given) -> PlainValidator:
    """For a value that the model checks: `form` is only what the OpenAPI document says of it."""
    return PlainValidator(tidy, json_schema_input_type=form)


def _expected(what: str, given: object) -> InvalidArgumentError:
    return InvalidArgumentError(f"expected {what}, got {given!r:.80}")


def _text(given: object) -> str:
    if not checks.is_text(given):
        raise _expected("text", given)
    return given


def _whole(given: object) -> int:
    if isinstance(given, str) and re.fullmatch(r"-?[0-9]{1,30}", given):
        return int(given)
    if isinstance(given, float) and given.is_integer():
        if abs(given) > EXACT:
            raise _expected("its digits as text, since a float so large has been rounded", given)
        return int(given)
    if type(given) is not int:
        raise _expected("a whole number", given)
    return given


def _flag(given: object) -> bool:
    if str(given).lower() in ("0", "1", *_FLAGS):
        return str(given).lower() in ("1", "true")
    raise _expected("true or false", given)


def _flag_or_whole(given: object) -> bool | int:
    return _flag(given) if str(given).lower() in _FLAGS else _whole(given)


def _lease(given: object) -> object:
    return math.inf if given == FOREVER else given


def _per_objective(given: object, info: ValidationInfo) -> object:
    return checks.per_objective(str(info.field_name), given) if isinstance(given, str) else given


def _between_commas(given: object) -> object:
    return given.split(",") if isinstance(given, str) else given


def _named(given: object) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise _expected('values by name, as in {"mass": 2.5}', given)
    return {name: None if is_nothing(value) else value for name, value in given.items()}


Text = Annotated[str, described_as(str, _text)]
Whole = Annotated[int, described_as(int, _whole)]
LargeWhole = Annotated[int, described_as(int | str, _whole)]
Flag = Annotated[bool, described_as(bool, _flag)]
FlagOrWhole = Annotated[bool | int, described_as(bool | int, _flag_or_whole)]
Lease = Annotated[object, described_as(float | Literal["inf"], _lease)]
PerObjective = Annotated[
    object, described_as(dict[str, float] | list[float] | float | str, _per_objective)
]
Params = Annotated[dict[str, Any], described_as(dict[str, Value | None], _named)]
Results = Annotated[dict[str, Any], described_as(dict[str, Any], _named)]
Many = Annotated[list[T], BeforeValidator(listed)]
Words = Annotated[Many[Text], BeforeValidator(_between_commas)]
