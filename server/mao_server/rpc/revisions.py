"""Keeps a client from misreading a study that uses what its revision of the protocol lacks."""

from mao._model.definition import define, newer_feature
from mao._model.errors import InvalidArgumentError
from mao._model.protocol import REVISION
from mao._model.wire import pack_definition
from mao.v1 import study_pb2 as pb
from mao_server.studies.catalog import Entry

_UPGRADE = "upgrade mao to read this study"
_PLACEHOLDER = define(
    {_UPGRADE: (0, 0)}, [f"{_UPGRADE} (1)", f"{_UPGRADE} (2)"], algorithm="unknown"
)


def check(key: pb.StudyKey, feature: str | None) -> None:
    if feature and key.revision < REVISION:
        raise InvalidArgumentError(
            f"the study {key.name!r} uses {feature}, which this client would misread: upgrade mao "
            f"on this machine. A client of your own sets StudyKey.revision to {REVISION}"
        )


def describe(entry: Entry, revision: int) -> pb.Study:
    """A study that the client cannot read has placeholders, so that a listing still works."""
    readable = revision >= REVISION or not newer_feature(entry.definition)
    key = pb.StudyKey(name=entry.name, uid=entry.uid, revision=min(revision, REVISION))
    definition = entry.definition if readable else _PLACEHOLDER
    return pb.Study(key=key, definition=pack_definition(definition))
