"""`pyalarm listen` as a process, and a pager for it, both on loopback."""

import json
import os
import queue
import re
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from http.client import HTTPConnection

PATIENCE = 60  # s; only a fault makes a test wait this long


def eventually(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def framed(message):
    return b"\x0b" + message + b"\x1c\r"


def ack(code, message):
    return b"MSH|^~\\&|||||||ACK\rMSA|%s|%s\r" % (code.encode(), message.split(b"|")[9])


def _ahead(connection, data):
    """Return how many bytes can be read without passing the end of a frame."""
    if isinstance(connection, ssl.SSLSocket) or data.endswith(b"\x1c"):
        return 1
    return max(len(connection.recv(1 << 16, socket.MSG_PEEK).partition(b"\x1c")[0]), 1)


def read_frame(connection):
    """Return one message, or nothing if the connection ends first."""
    data = b""
    with suppress(ConnectionError):
        while not data.endswith(b"\x1c\r") and (more := connection.recv(_ahead(connection, data))):
            data += more
    return data[1:-2]


def exchange(connection, message):
    """Return the fields of the answer's MSA."""
    connection.sendall(framed(message))
    return read_frame(connection).decode().split("\r")[1].split("|")[1:]


class Listener:
    def __init__(self, folder, *flags, read=True, port=0, before=None):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "pyalarm", "listen", str(port), "--json", *map(str, flags)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"XDG_STATE_HOME": str(folder)},
            text=True,
            preexec_fn=before,
        )
        self.opening = self.process.stderr.readline()
        self.port = int(re.search(r"listening on 127.0.0.1:(\d+)", self.opening)[1])
        self.lines, self.said = queue.SimpleQueue(), []
        streams = [(self.process.stderr, self.said.append), (self.process.stdout, self.lines.put)]
        self._readers = [
            threading.Thread(target=lambda s=stream, t=take: list(map(t, s)), daemon=True)
            for stream, take in streams[: 1 + read]
        ]
        for reader in self._readers:
            reader.start()

    def connect(self, source="127.0.0.1"):
        return socket.create_connection(("127.0.0.1", self.port), PATIENCE, (source, 0))

    def get(self, path):
        """Return the status and the text of one of the pages of --metrics."""
        port = int(re.search(r"metrics on 127.0.0.1:(\d+)", self.opening)[1])
        with closing(HTTPConnection("127.0.0.1", port, PATIENCE)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def verdict(self):
        return json.loads(self.lines.get(timeout=PATIENCE))

    def hear(self, words):
        eventually(lambda: any(words in line for line in self.said))

    def stop(self):
        self.process.terminate()
        status = self.process.wait(PATIENCE)
        for reader in self._readers:
            reader.join()
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        for reader in self._readers:
            reader.join()
        self.process.stdout.close()
        self.process.stderr.close()


class Pager:
    """Refuses connections until `open`. `answer` gives MSA-1, None for silence, or "hang up".

    It may also give a list of such codes, or of whole messages as bytes.
    """

    def __init__(self, answer=lambda message: "CA", tls=None):
        self._socket = socket.socket()
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.answer, self._tls = answer, tls
        self.seen, self.accepted, self._connections = [], [], []

    def open(self):
        self._socket.listen()
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def _serve(self):
        with suppress(OSError):
            while True:
                connection, _ = self._socket.accept()
                threading.Thread(target=self._converse, args=[connection], daemon=True).start()

    def _converse(self, connection):
        with suppress(OSError):
            if self._tls:
                connection = self._tls.wrap_socket(connection, server_side=True)
            self._connections.append(connection)
            with connection:
                while message := read_frame(connection):
                    self.seen.append(message)
                    if (code := self.answer(message)) == "hang up":
                        return
                    codes = code if isinstance(code, list) else [code] * bool(code)
                    if codes and codes[-1] in ("CA", "AA"):
                        self.accepted.append(message)
                    for each in codes:
                        whole = each if isinstance(each, bytes) else ack(each, message)
                        connection.sendall(framed(whole))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in (self._socket, *self._connections):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._socket.close()
