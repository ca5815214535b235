"""What a request is aimed at: the routes, and the study that it names, if any."""

from collections.abc import Mapping
from typing import Any

from google.protobuf.message import Message

import mao
from mao._model import answers, wire
from mao._model.protocol import REVISION
from mao.v1 import study_pb2 as pb
from mao_server.rpc.routes import Route


class Target:
    def __init__(self, routes: Mapping[str, Route], name: str, uid: str) -> None:
        self._routes = routes
        self.key = pb.StudyKey(name=name, uid=uid, revision=REVISION)
        self._definition: mao.Definition | None = None

    def call(self, request: Message) -> Any:
        return self._routes[type(request).__name__](request)

    def definition(self) -> mao.Definition:
        """The first call binds `key` to the study and the edition that have this definition."""
        if self._definition is None:
            return self.follow(self.call(pb.GetStudyRequest(study=self.key)))
        return self._definition

    def bound_key(self) -> pb.StudyKey:
        """The key for a request whose answer is to be `follow`ed."""
        self.definition()
        return self.key

    def follow(self, answer: Any) -> mao.Definition:
        """The definition that goes with an answer, which brings it if it has changed meanwhile."""
        if answer.HasField("study"):
            self.key = answer.study.key
            self._definition = wire.unpack_definition(answer.study.definition, stored=True)
        return self.definition()

    def read(self, request: pb.ReadTrialsRequest) -> mao.Trials:
        request.study.CopyFrom(self.bound_key())
        parts = list(self.call(request))
        return answers.trials(parts, self.follow(parts[0]), self.key.uid)
