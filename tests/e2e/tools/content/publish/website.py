"""A web server whose ways the tests set."""

import contextlib
import email.utils
import hashlib
import http.server
import threading
import time

import ndn
from content import noise

BODY = noise(2_000_000)


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with contextlib.suppress(ConnectionError):  # the publisher hangs up on what it has already
            super().handle()

    def respond(self, status, body=b"", **headers):
        """A header of None is left out."""
        self.send_response_only(status)
        usual = {"Content_Length": len(body), "Date": self.date_time_string()}
        for key, value in {**usual, **headers}.items():
            if value is not None:
                self.send_header(key.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def give(self, body, **more):
        site = self.server
        tag = hashlib.sha1(body).hexdigest()
        headers = {
            "strong": {"ETag": f'"{tag}"'},
            "weak": {"ETag": 'W/"same"'},
            "old": {"Last_Modified": "Mon, 01 Jan 2024 00:00:00 GMT"},
            "young": {"Last_Modified": email.utils.formatdate(time.time(), usegmt=True)},
            "none": {},
        }[site.validator] | more
        wanted = self.headers["Range"]
        if wanted is None or not site.most_range_bytes:
            return self.respond(200, body, **headers)
        first, last = map(int, wanted.removeprefix("bytes=").split("-"))
        if first >= len(body):
            return self.respond(416)
        piece = body[first:last + 1][:site.most_range_bytes]
        return self.respond(206, piece, **headers,
                            Content_Range=f"bytes {first}-{first + len(piece) - 1}/{len(body)}")

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Range"]))
        page = self.server.pages.get(self.path, lambda handler: handler.respond(404, b"not here"))
        return self.give(page) if isinstance(page, bytes) else page(self)


def start_site(cleanup):
    """A web server. Each of its `pages` is bytes, or a function of the Handler."""
    server = cleanup.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler))
    server.pages, server.asked = {"/base/f": BODY}, []
    server.validator, server.most_range_bytes = "strong", 2**40
    server.root = f"http://127.0.0.1:{server.server_port}"
    server.url = f"{server.root}/base"
    server.released = threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    cleanup.callback(server.shutdown)
    cleanup.callback(server.released.set)
    return server


def redirect(location):
    return lambda handler: handler.respond(302, b"moved", Location=location)


def insist(consumer, name, **selectors):
    """The first reply that does not say to ask again."""
    while True:
        reply = consumer.ask(name, **selectors)
        if reply.kind != "nack" or reply.nack_reason != ndn.CONGESTION:
            return reply
