from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Matrix(_message.Message):
    __slots__ = ("rows", "columns", "data")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    rows: int
    columns: int
    data: bytes
    def __init__(self, rows: _Optional[int] = ..., columns: _Optional[int] = ..., data: _Optional[bytes] = ...) -> None: ...

class Scalar(_message.Message):
    __slots__ = ("text", "integer", "real", "flag")
    TEXT_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    FLAG_FIELD_NUMBER: _ClassVar[int]
    text: str
    integer: int
    real: float
    flag: bool
    def __init__(self, text: _Optional[str] = ..., integer: _Optional[int] = ..., real: _Optional[float] = ..., flag: bool = ...) -> None: ...

class RealRange(_message.Message):
    __slots__ = ("low", "high", "log", "step")
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    low: float
    high: float
    log: bool
    step: float
    def __init__(self, low: _Optional[float] = ..., high: _Optional[float] = ..., log: bool = ..., step: _Optional[float] = ...) -> None: ...

class IntegerRange(_message.Message):
    __slots__ = ("low", "high", "log", "step")
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    low: int
    high: int
    log: bool
    step: int
    def __init__(self, low: _Optional[int] = ..., high: _Optional[int] = ..., log: bool = ..., step: _Optional[int] = ...) -> None: ...

class Choices(_message.Message):
    __slots__ = ("values", "present")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    PRESENT_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedCompositeFieldContainer[Scalar]
    present: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, values: _Optional[_Iterable[_Union[Scalar, _Mapping]]] = ..., present: _Optional[_Iterable[int]] = ...) -> None: ...

class Variable(_message.Message):
    __slots__ = ("name", "real", "integer", "choice", "ordinal", "when")
    NAME_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    CHOICE_FIELD_NUMBER: _ClassVar[int]
    ORDINAL_FIELD_NUMBER: _ClassVar[int]
    WHEN_FIELD_NUMBER: _ClassVar[int]
    name: str
    real: RealRange
    integer: IntegerRange
    choice: Choices
    ordinal: Choices
    when: str
    def __init__(self, name: _Optional[str] = ..., real: _Optional[_Union[RealRange, _Mapping]] = ..., integer: _Optional[_Union[IntegerRange, _Mapping]] = ..., choice: _Optional[_Union[Choices, _Mapping]] = ..., ordinal: _Optional[_Union[Choices, _Mapping]] = ..., when: _Optional[str] = ...) -> None: ...

class Objective(_message.Message):
    __slots__ = ("name", "maximize")
    NAME_FIELD_NUMBER: _ClassVar[int]
    MAXIMIZE_FIELD_NUMBER: _ClassVar[int]
    name: str
    maximize: bool
    def __init__(self, name: _Optional[str] = ..., maximize: bool = ...) -> None: ...

class Limit(_message.Message):
    __slots__ = ("name", "text", "min", "max")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    name: str
    text: str
    min: float
    max: float
    def __init__(self, name: _Optional[str] = ..., text: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ...) -> None: ...

class Design(_message.Message):
    __slots__ = ("params",)
    class ParamsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Scalar
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Scalar, _Mapping]] = ...) -> None: ...
    PARAMS_FIELD_NUMBER: _ClassVar[int]
    params: _containers.MessageMap[str, Scalar]
    def __init__(self, params: _Optional[_Mapping[str, Scalar]] = ...) -> None: ...

class OutputColumn(_message.Message):
    __slots__ = ("name", "rows", "reals", "integers", "flags", "texts")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    REALS_FIELD_NUMBER: _ClassVar[int]
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    FLAGS_FIELD_NUMBER: _ClassVar[int]
    TEXTS_FIELD_NUMBER: _ClassVar[int]
    name: str
    rows: _containers.RepeatedScalarFieldContainer[int]
    reals: _containers.RepeatedScalarFieldContainer[float]
    integers: _containers.RepeatedScalarFieldContainer[int]
    flags: _containers.RepeatedScalarFieldContainer[bool]
    texts: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, name: _Optional[str] = ..., rows: _Optional[_Iterable[int]] = ..., reals: _Optional[_Iterable[float]] = ..., integers: _Optional[_Iterable[int]] = ..., flags: _Optional[_Iterable[bool]] = ..., texts: _Optional[_Iterable[str]] = ...) -> None: ...

class Estimates(_message.Message):
    __slots__ = ("objectives", "constraints", "objective_errors", "constraint_errors", "times_evaluated", "design_ids")
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_ERRORS_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINT_ERRORS_FIELD_NUMBER: _ClassVar[int]
    TIMES_EVALUATED_FIELD_NUMBER: _ClassVar[int]
    DESIGN_IDS_FIELD_NUMBER: _ClassVar[int]
    objectives: Matrix
    constraints: Matrix
    objective_errors: Matrix
    constraint_errors: Matrix
    times_evaluated: _containers.RepeatedScalarFieldContainer[int]
    design_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, objectives: _Optional[_Union[Matrix, _Mapping]] = ..., constraints: _Optional[_Union[Matrix, _Mapping]] = ..., objective_errors: _Optional[_Union[Matrix, _Mapping]] = ..., constraint_errors: _Optional[_Union[Matrix, _Mapping]] = ..., times_evaluated: _Optional[_Iterable[int]] = ..., design_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class ProblemSpec(_message.Message):
    __slots__ = ("name", "objectives", "variables", "position", "scale")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    VARIABLES_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    name: str
    objectives: int
    variables: int
    position: int
    scale: float
    def __init__(self, name: _Optional[str] = ..., objectives: _Optional[int] = ..., variables: _Optional[int] = ..., position: _Optional[int] = ..., scale: _Optional[float] = ...) -> None: ...

class Focus(_message.Message):
    __slots__ = ("aspiration",)
    class AspirationEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    ASPIRATION_FIELD_NUMBER: _ClassVar[int]
    aspiration: _containers.ScalarMap[str, float]
    def __init__(self, aspiration: _Optional[_Mapping[str, float]] = ...) -> None: ...

class Definition(_message.Message):
    __slots__ = ("variables", "objectives", "constraints", "algorithm", "options", "population", "budget", "seed", "lease_seconds", "problem", "limits", "input_constraints", "units", "start", "noisy", "focus", "stall")
    class OptionsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Scalar
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Scalar, _Mapping]] = ...) -> None: ...
    class UnitsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    VARIABLES_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    ALGORITHM_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    POPULATION_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    LEASE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    INPUT_CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    NOISY_FIELD_NUMBER: _ClassVar[int]
    FOCUS_FIELD_NUMBER: _ClassVar[int]
    STALL_FIELD_NUMBER: _ClassVar[int]
    variables: _containers.RepeatedCompositeFieldContainer[Variable]
    objectives: _containers.RepeatedCompositeFieldContainer[Objective]
    constraints: _containers.RepeatedScalarFieldContainer[str]
    algorithm: str
    options: _containers.MessageMap[str, Scalar]
    population: int
    budget: int
    seed: int
    lease_seconds: float
    problem: ProblemSpec
    limits: _containers.RepeatedCompositeFieldContainer[Limit]
    input_constraints: _containers.RepeatedScalarFieldContainer[str]
    units: _containers.ScalarMap[str, str]
    start: _containers.RepeatedCompositeFieldContainer[Design]
    noisy: bool
    focus: Focus
    stall: int
    def __init__(self, variables: _Optional[_Iterable[_Union[Variable, _Mapping]]] = ..., objectives: _Optional[_Iterable[_Union[Objective, _Mapping]]] = ..., constraints: _Optional[_Iterable[str]] = ..., algorithm: _Optional[str] = ..., options: _Optional[_Mapping[str, Scalar]] = ..., population: _Optional[int] = ..., budget: _Optional[int] = ..., seed: _Optional[int] = ..., lease_seconds: _Optional[float] = ..., problem: _Optional[_Union[ProblemSpec, _Mapping]] = ..., limits: _Optional[_Iterable[_Union[Limit, _Mapping]]] = ..., input_constraints: _Optional[_Iterable[str]] = ..., units: _Optional[_Mapping[str, str]] = ..., start: _Optional[_Iterable[_Union[Design, _Mapping]]] = ..., noisy: bool = ..., focus: _Optional[_Union[Focus, _Mapping]] = ..., stall: _Optional[int] = ...) -> None: ...

class Scores(_message.Message):
    __slots__ = ("values", "exact", "note", "size", "evaluations")
    class ValuesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    VALUES_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    values: _containers.ScalarMap[str, float]
    exact: bool
    note: str
    size: int
    evaluations: int
    def __init__(self, values: _Optional[_Mapping[str, float]] = ..., exact: bool = ..., note: _Optional[str] = ..., size: _Optional[int] = ..., evaluations: _Optional[int] = ...) -> None: ...

class Yardstick(_message.Message):
    __slots__ = ("indicators", "reference_point", "reference_front")
    INDICATORS_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_POINT_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_FRONT_FIELD_NUMBER: _ClassVar[int]
    indicators: _containers.RepeatedScalarFieldContainer[str]
    reference_point: _containers.RepeatedScalarFieldContainer[float]
    reference_front: Matrix
    def __init__(self, indicators: _Optional[_Iterable[str]] = ..., reference_point: _Optional[_Iterable[float]] = ..., reference_front: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...
