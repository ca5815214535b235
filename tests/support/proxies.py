"""Loopback proxies that lose answers after the other side has done the work."""

import random
import select
import socket
import socketserver
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import sqlalchemy as sa

import mao._client.remote  # noqa: F401

# isort: split
import grpc


class ReplyDropper(grpc.GenericRpcHandler):
    """Before a mao server: reports a share of the successful unary calls as UNAVAILABLE."""

    def __init__(self, upstream, share, seed):
        self.dropped = 0
        self.share, self._rng = share, random.Random(seed)
        options = [("grpc.max_reconnect_backoff_ms", 200), ("grpc.enable_http_proxy", 0)]
        self._channel = grpc.insecure_channel(upstream, options)
        self._server = grpc.server(ThreadPoolExecutor(64), [self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def service(self, details):
        def forward(request, context):
            try:
                reply = self._channel.unary_unary(details.method)(request, timeout=60)
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())
            if self._rng.random() < self.share:
                self.dropped += 1
                context.abort(grpc.StatusCode.UNAVAILABLE, "reply dropped")
            return reply

        return grpc.unary_unary_rpc_method_handler(forward)

    def close(self):
        self._server.stop(0).wait()
        self._channel.close()


class CommitCutter(socketserver.ThreadingTCPServer):
    """Before PostgreSQL: cuts the connection instead of confirming a share of the commits."""

    daemon_threads = True
    block_on_close = False

    def __init__(self, store, share, seed):
        super().__init__(("127.0.0.1", 0), None)
        url = sa.make_url(store)
        self.dropped = 0
        self.store = (
            f"postgresql://{url.username}@127.0.0.1:{self.server_address[1]}/{url.database}"
        )
        self._upstream = f"{url.query['host']}/.s.PGSQL.5432"
        self.share, self._rng = share, random.Random(seed)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def finish_request(self, client, address):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with socket.socket(socket.AF_UNIX) as database, suppress(OSError):
            database.connect(self._upstream)
            while True:
                source = select.select([client, database], [], [])[0][0]
                if not (data := source.recv(2**20)):
                    return
                confirms = source is database and b"COMMIT\0" in data[:16]
                if confirms and self._rng.random() < self.share:
                    self.dropped += 1
                    return
                (database if source is client else client).sendall(data)

    def close(self):
        self.shutdown()
        self.server_close()
