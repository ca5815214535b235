"""A client of the HTTP API that holds every answer against the server's OpenAPI document."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from http.client import HTTPConnection, HTTPSConnection
from urllib.parse import urlsplit

from jsonschema import Draft202012Validator

from mao._model.network import listen
from mao._web import WebServer
from mao_server.rpc.access import Access, Tokens
from mao_server.rpc.http import openapi
from mao_server.rpc.http.app import Api
from mao_server.rpc.http.origins import Origins

document = cache(lambda: openapi.document(has_tokens=False))


@contextmanager
def api_thread(routes, allowed_hosts=(), healthy=lambda: True):
    """The API in this process, on a free loopback port."""
    with ThreadPoolExecutor() as threads:
        origins = Origins("127.0.0.1", allowed_hosts)
        api = Api(routes, threads, Tokens(Access()), origins, None, healthy)
        with WebServer(api, listen("127.0.0.1", 0, "port"), None, 1) as web:
            yield Web(web.url)


class Web:
    def __init__(self, url, tls=None, token=None):
        self.url, self._tls = url, tls
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def connection(self):
        address = urlsplit(self.url).netloc
        if self._tls:
            return HTTPSConnection(address, timeout=60, context=self._tls)
        return HTTPConnection(address, timeout=60)

    def send(self, method, path, body=None, headers=None):
        """The status and the answer. A body that is a dict is sent as JSON."""
        data = json.dumps(body).encode() if isinstance(body, dict) else body
        with closing(self.connection()) as connection:
            connection.request(method, path, data, self._headers | (headers or {}))
            response = connection.getresponse()
            assert response.getheader("Content-Type") == "application/json"
            answer = json.loads(response.read(), parse_constant=_not_json)
        if operation := operation_of(method, path):
            described = operation["responses"]["200" if response.status == 200 else "default"]
            assert not (found := mismatches(described, answer)), found
        return response.status, answer

    def __call__(self, method, path, body=None, headers=None):
        status, answer = self.send(method, path, body, headers)
        assert status == 200, answer
        return answer

    def refusal(self, method, path, body=None, headers=None):
        """The status and the message."""
        status, answer = self.send(method, path, body, headers)
        return status, answer["error"]["message"]


def operation_of(method, path):
    template = re.sub("(?<=^/v1/studies/)[^/]+", "{name}", path.partition("?")[0])
    return document()["paths"].get(template, {}).get(method.lower())


def mismatches(described, value):
    """How a value differs from a request body or a response of the document."""
    schema = described["content"]["application/json"]["schema"]
    components = document()["components"]
    validator = Draft202012Validator({**schema, "components": components})
    found = [error.message for error in validator.iter_errors(value)]
    known = components["schemas"][schema["$ref"].rpartition("/")[2]]["properties"]
    return found + [f"{key} is not described" for key in value if key not in known]


def _not_json(constant):
    raise AssertionError(f"{constant} is not JSON")
