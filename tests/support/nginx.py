"""A real nginx on loopback, as the gRPC proxy before a server."""

import socket
import subprocess
from contextlib import contextmanager

from support.servers import free_port
from support.simulators import wait_until

_CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port} http2;
        location / {{ grpc_pass grpc://{upstream}; }}
    }}
}}
"""


@contextmanager
def nginx(folder, upstream):
    """Gives its address."""
    port = free_port()
    (folder / "nginx.conf").write_text(_CONFIGURATION.format(port=port, upstream=upstream))

    def listens():
        assert process.poll() is None, (folder / "nginx.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(
        ["nginx", "-p", folder, "-c", "nginx.conf", "-e", "nginx.log"]
    ) as process:
        try:
            wait_until(listens)
            yield f"127.0.0.1:{port}"
        finally:
            process.kill()
