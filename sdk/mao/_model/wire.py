"""Between protobuf messages and the values that both the SDK and the server work with."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Floats, Ints
from mao._model.constraints import AT_MOST_ZERO, Limit, as_limit
from mao._model.definition import Definition, check_distinct, define
from mao._model.errors import InvalidArgumentError, unknown_name
from mao._model.estimates import Estimates
from mao._model.outputs import Output, OutputColumns
from mao._model.variables import (
    Choice,
    Integer,
    Ordinal,
    Real,
    Value,
    Variable,
    succeeding,
    values_ever,
)
from mao.v1 import types_pb2 as pb

_PROBLEM_SIZES = ("objectives", "variables", "position")
_OUTPUT_FIELDS = {float: "reals", int: "integers", bool: "flags", str: "texts"}


def pack(array: Floats) -> pb.Matrix:
    rows, columns = array.shape
    return pb.Matrix(rows=rows, columns=columns, data=array.astype("<f8", copy=False).tobytes())


def unpack(matrix: pb.Matrix, what: str = "matrix") -> Floats:
    """A writable array of the matrix's values."""
    data = matrix.data
    if len(data) != 8 * matrix.rows * matrix.columns:
        raise InvalidArgumentError(
            f"{what}: expected {8 * matrix.rows * matrix.columns} bytes for {matrix.rows} x "
            f"{matrix.columns} doubles, got {len(data)}"
        )
    return np.frombuffer(data, "<f8").astype(np.float64).reshape(matrix.rows, matrix.columns)


def integers(field: Sequence[int]) -> Ints:
    return np.array(field[:], np.int64)


def pack_problem(arguments: dict[str, Any]) -> pb.ProblemSpec:
    given = {key: value for key, value in arguments.items() if value is not None}
    for key in given.keys() & _PROBLEM_SIZES:
        given[key] = checks.whole(key, given[key], 0, 2**32 - 1)
    return pb.ProblemSpec(**given)


def unpack_problem(spec: pb.ProblemSpec) -> dict[str, Any]:
    """The arguments of `mao.problems.get`."""
    return {"name": spec.name} | {field.name: value for field, value in spec.ListFields()}


def pack_definition(definition: Definition) -> pb.Definition:
    return pb.Definition(
        variables=[pack_variable(*item) for item in definition.variables.items()],
        objectives=[
            pb.Objective(name=name, maximize=direction == "max")
            for name, direction in definition.objectives.items()
        ],
        constraints=definition.constraints,
        algorithm=definition.algorithm,
        options={name: _pack_scalar(value) for name, value in definition.options.items()},
        population=definition.population,
        budget=definition.budget,
        seed=definition.seed,
        lease_seconds=definition.lease,
        problem=pack_problem(definition.problem) if definition.problem else None,
        limits=[
            pack_limit(name, limit)
            for name, limit in definition.limits.items()
            if limit != AT_MOST_ZERO or name in definition.objectives
        ],
        input_constraints=definition.input_constraints,
        units=definition.units,
        start=map(pack_design, definition.start),
        noisy=definition.noisy,
        focus=None if definition.focus is None else pb.Focus(aspiration=definition.focus),
        stall=definition.stall,
    )


def unpack_definition(message: pb.Definition, *, stored: bool = False) -> Definition:
    """The definition, checked. The start designs of a `stored` one may have been excluded since."""
    limits.check("bytes in a definition", message.ByteSize(), limits.DEFINITION_BYTES)
    names = [each.name for part in (message.variables, message.objectives) for each in part]
    check_distinct([*names, *message.constraints])
    given = {field.name: value for field, value in message.ListFields()}
    start = [*map(unpack_design, message.start)]
    definition = define(
        variables={each.name: unpack_variable(each) for each in message.variables},
        objectives={each.name: "max" if each.maximize else "min" for each in message.objectives},
        constraints=_unpack_limits(message),
        algorithm=given.get("algorithm"),
        options={name: _unpack_scalar(value) for name, value in sorted(message.options.items())},
        population=given.get("population"),
        budget=given.get("budget"),
        seed=given.get("seed"),
        lease=given.get("lease_seconds"),
        problem=unpack_problem(message.problem) if "problem" in given else None,
        input_constraints=list(message.input_constraints),
        units=dict(message.units),
        start=None if stored else start,
        noisy=message.noisy,
        focus=dict(message.focus.aspiration) if "focus" in given else None,
        stall=given.get("stall"),
    )
    if not stored:
        return definition
    designs = ({k: design[k] for k in definition.variables if k in design} for design in start)
    return replace(definition, start=tuple(designs))


def pack_design(params: Mapping[str, Value]) -> pb.Design:
    return pb.Design(params={name: _pack_scalar(value) for name, value in params.items()})


def unpack_design(message: pb.Design) -> dict[str, Value]:
    return {name: _unpack_scalar(value) for name, value in message.params.items()}


def pack_estimates(estimates: Estimates) -> pb.Estimates:
    return pb.Estimates(
        objectives=pack(estimates.f),
        constraints=pack(estimates.g),
        objective_errors=pack(estimates.f_std),
        constraint_errors=pack(estimates.g_std),
        times_evaluated=estimates.times_evaluated.tolist(),
        design_ids=estimates.design_ids.tolist(),
    )


def unpack_estimates(message: pb.Estimates) -> Estimates:
    return Estimates(
        f=unpack(message.objectives),
        g=unpack(message.constraints),
        f_std=unpack(message.objective_errors),
        g_std=unpack(message.constraint_errors),
        times_evaluated=integers(message.times_evaluated),
        design_ids=integers(message.design_ids),
    )


def pack_outputs(columns: Mapping[str, Sequence[Output | None]]) -> list[pb.OutputColumn]:
    messages = []
    for name, column in columns.items():
        kinds = set(map(type, column))
        for kind, field in _OUTPUT_FIELDS.items():
            if kind in kinds:
                mixed = len(kinds) > 1
                rows = (
                    [row for row, each in enumerate(column) if type(each) is kind] if mixed else []
                )
                values: Any = [column[row] for row in rows] if mixed else column
                messages.append(pb.OutputColumn(name=name, rows=rows, **{field: values}))
    return messages


def unpack_outputs(messages: Sequence[pb.OutputColumn], n: int) -> OutputColumns:
    """The columns of n trials, checked."""
    limits.check("outputs", len({message.name for message in messages}), limits.OUTPUTS)
    columns: OutputColumns = {}
    for message in messages:
        what = f"output {checks.name('the name of an output', message.name)!r}"
        used = [each for field in _OUTPUT_FIELDS.values() if (each := getattr(message, field)[:])]
        rows = message.rows[:] or range(n)
        if len(used) != 1 or len(used[0]) != len(rows) or max(message.rows, default=0) >= n:
            raise InvalidArgumentError(
                f"{what}: expected one list, with a value for each of its rows"
            )
        longest = max(map(len, message.texts), default=0)
        limits.check(f"length of a text in {what}", longest, limits.OUTPUT_TEXT_LENGTH)
        column = columns.setdefault(message.name, [None] * n)
        for row, value in zip(rows, used[0], strict=True):
            column[row] = value if value == value else None
    return columns


def pack_limit(name: str, limit: Limit) -> pb.Limit:
    low, high = (end if math.isfinite(end) else None for end in (limit.low, limit.high))
    return pb.Limit(name=name, text=limit.text, min=low, max=high)


def _unpack_limits(message: pb.Definition) -> dict[str, Limit]:
    check_distinct(each.name for each in message.limits)
    found = dict.fromkeys(message.constraints, AT_MOST_ZERO)
    known = dict.fromkeys([*found, *(each.name for each in message.objectives)])
    for each in message.limits:
        if each.name not in known:
            raise unknown_name("constraint or objective in limits", each.name, known)
        ends = {end: getattr(each, end) for end in ("min", "max") if each.HasField(end)}
        found[each.name] = limit = as_limit(each.name, each.text or ends)
        if not ends.items() <= {"min": limit.low, "max": limit.high}.items():
            raise InvalidArgumentError(
                f"constraint {each.name!r}: {each.text!r} contradicts {ends}"
            )
    return found


def _pack_scalar(value: Value) -> pb.Scalar:
    if isinstance(value, bool):
        return pb.Scalar(flag=value)
    if isinstance(value, int):
        return pb.Scalar(integer=value)
    return pb.Scalar(text=value) if isinstance(value, str) else pb.Scalar(real=value)


def _unpack_scalar(message: pb.Scalar) -> Any:
    kind = message.WhichOneof("kind")
    return getattr(message, kind) if kind else None


def pack_variable(name: str, kind: Variable) -> pb.Variable:
    if isinstance(kind, Real):
        real = pb.RealRange(low=kind.low, high=kind.high, log=kind.log, step=kind.step)
        return pb.Variable(name=name, real=real, when=kind.when)
    if isinstance(kind, Integer):
        whole = pb.IntegerRange(low=kind.low, high=kind.high, log=kind.log, step=kind.step)
        return pb.Variable(name=name, integer=whole, when=kind.when)
    ever = values_ever(kind)
    values = pb.Choices(values=map(_pack_scalar, ever))
    if ever != kind.values:
        indices = {value: index for index, value in enumerate(ever)}
        values.present.extend(indices[value] for value in kind.values)
    if isinstance(kind, Ordinal):
        return pb.Variable(name=name, ordinal=values, when=kind.when)
    return pb.Variable(name=name, choice=values, when=kind.when)


def unpack_variable(message: pb.Variable) -> Variable:
    domain, when = message.WhichOneof("domain"), message.when if message.HasField("when") else None
    with checks.within(f"variable {message.name!r}"):
        if domain is None:
            raise InvalidArgumentError(
                "expected a real, integer, ordinal or choice domain, got none"
            )
        given = getattr(message, domain)
        if domain in ("real", "integer"):
            kind = Real if domain == "real" else Integer
            step = given.step if given.HasField("step") else None
            return kind(given.low, given.high, log=given.log, step=step, when=when)
        ever = [_unpack_scalar(value) for value in given.values]
        if max(given.present, default=-1) >= len(ever):
            raise checks.refuse("present", "indices of values", given.present[:])
        values = [ever[index] for index in given.present] or ever
        return succeeding((Ordinal if domain == "ordinal" else Choice)(values, when=when), ever)
