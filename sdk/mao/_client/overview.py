"""A study at a glance, for a notebook."""

from mao._client.transport import Transport
from mao._model import answers, notebooks
from mao._model.definition import Definition
from mao._model.errors import MaoError
from mao._model.reports import status_rows
from mao._model.variables import in_words
from mao.v1 import study_pb2 as pb


def overview(transport: Transport, key: pb.StudyKey, definition: Definition) -> str:
    """Its progress, if the server gives that at the first attempt, and its definition."""
    rows: list[tuple[str, object]] = []
    notes = []
    try:
        answer = transport.call(pb.GetStatusRequest(study=key), pb.GetStatusResponse, patience=0)
        rows += status_rows(answers.status(answer.status))
    except MaoError as error:
        notes.append(f"Its progress is not known: {error}")
    columns = {name: f"{direction}imize" for name, direction in definition.objectives.items()}
    for name, limit in definition.limits.items():
        columns[name] = f"{columns[name]}, {limit}" if name in columns else str(limit)
    columns |= {name: in_words(variable) for name, variable in definition.variables.items()}
    stated = [(notebooks.titled(name, definition.units), text) for name, text in columns.items()]
    stated += [("input constraint", text) for text in definition.input_constraints]
    progress = notebooks.fields(f"Study {key.name}", rows, notes)
    return progress + notebooks.fields("Definition", stated)
