"""Between protobuf messages and the values that both the SDK and the server work with."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mao._model import checks, limits
from mao._model.arrays import Floats, Ints
from mao._model.definition import Definition, check_distinct, define
from mao._model.errors import InvalidArgumentError
from mao._model.variables import Choice, Integer, Real, Value, Variable
from mao.v1 import types_pb2 as pb

_PROBLEM_SIZES = ("objectives", "variables", "position")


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
        variables=[_pack_variable(*item) for item in definition.variables.items()],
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
    )


def unpack_definition(message: pb.Definition) -> Definition:
    """The definition, checked."""
    limits.check("bytes in a definition", message.ByteSize(), limits.DEFINITION_BYTES)
    check_distinct([v.name for v in message.variables] + [o.name for o in message.objectives])
    given = {field.name: value for field, value in message.ListFields()}
    return define(
        variables={each.name: _unpack_variable(each) for each in message.variables},
        objectives={each.name: "max" if each.maximize else "min" for each in message.objectives},
        constraints=list(message.constraints),
        algorithm=given.get("algorithm"),
        options={name: _unpack_scalar(value) for name, value in sorted(message.options.items())},
        population=given.get("population"),
        budget=given.get("budget"),
        seed=given.get("seed"),
        lease=given.get("lease_seconds"),
        problem=unpack_problem(message.problem) if "problem" in given else None,
    )


def _pack_scalar(value: Value) -> pb.Scalar:
    if isinstance(value, bool):
        return pb.Scalar(flag=value)
    if isinstance(value, int):
        return pb.Scalar(integer=value)
    return pb.Scalar(text=value) if isinstance(value, str) else pb.Scalar(real=value)


def _unpack_scalar(message: pb.Scalar) -> Any:
    kind = message.WhichOneof("kind")
    return getattr(message, kind) if kind else None


def _pack_variable(name: str, variable: Variable) -> pb.Variable:
    if isinstance(variable, Real):
        real = pb.RealRange(low=variable.low, high=variable.high, log=variable.log)
        return pb.Variable(name=name, real=real)
    if isinstance(variable, Integer):
        return pb.Variable(name=name, integer=pb.IntegerRange(low=variable.low, high=variable.high))
    return pb.Variable(name=name, choice=pb.Choices(values=map(_pack_scalar, variable.values)))


def _unpack_variable(message: pb.Variable) -> Variable:
    try:
        match message.WhichOneof("domain"):
            case "real":
                return Real(message.real.low, message.real.high, message.real.log)
            case "integer":
                return Integer(message.integer.low, message.integer.high)
            case "choice":
                return Choice([_unpack_scalar(value) for value in message.choice.values])
        raise InvalidArgumentError("expected a real, integer or choice domain, got none")
    except InvalidArgumentError as error:
        raise type(error)(f"variable {message.name!r}: {error}") from None
