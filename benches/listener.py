"""A loopback HTTP server, for the parts that Muster calls."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from client import LOOPBACK, read_body

Answer = tuple[int, dict[str, str], bytes]


class _Server(ThreadingHTTPServer):
    # Muster opens many connections at once. One that finds the queue full is only tried again after a second.
    request_queue_size = 256


def listen(respond: Callable[[str, bytes], Answer]) -> AbstractContextManager[str]:
    """Yields the address at which `respond` gets each request's path and body."""
    return listen_with_headers(lambda path, _headers, body: respond(path, body))


@contextmanager
def listen_with_headers(respond: Callable[[str, dict[str, str], bytes], Answer]) -> Iterator[str]:
    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def handle(self) -> None:
            with suppress(ConnectionError):  # the caller is stopped mid-connection
                super().handle()

        def do_POST(self) -> None:
            request = read_body(self.rfile, self.headers.get)
            status, headers, body = respond(self.path, dict(self.headers), request)
            self.send_response_only(status)
            for name, value in {**headers, "Content-Length": str(len(body))}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST

    with _Server((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"{LOOPBACK}:{server.server_port}"
        finally:
            server.shutdown()
