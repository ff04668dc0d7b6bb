"""`pyalarm listen` as a process, and a pager for it, both on loopback."""

import json
import os
import queue
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

PATIENCE = 60  # s; only a fault makes a test wait this long


def eventually(condition):
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def framed(message):
    return b"\x0b" + message + b"\x1c\r"


def read_frame(connection):
    """Return one message, or nothing if the connection ends first."""
    data = b""
    with suppress(ConnectionError):
        while not data.endswith(b"\x1c\r") and (more := connection.recv(1)):
            data += more
    return data[1:-2]


def exchange(connection, message):
    """Return the fields of the answer's MSA."""
    connection.sendall(framed(message))
    return read_frame(connection).decode().split("\r")[1].split("|")[1:]


class Listener:
    def __init__(self, folder, *flags, read=True):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "pyalarm", "listen", "0", "--json", *map(str, flags)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"XDG_STATE_HOME": str(folder)},
            text=True,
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
    """Refuses connections until `open`. `answer` gives MSA-1, None for silence, or "hang up"."""

    def __init__(self, answer=lambda message: "CA", tls=None):
        self._socket = socket.socket()
        self._socket.bind(("127.0.0.1", 0))
        self.port = self._socket.getsockname()[1]
        self.answer, self._tls = answer, tls
        self.seen, self.accepted = [], []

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
            with connection:
                while message := read_frame(connection):
                    self.seen.append(message)
                    if (code := self.answer(message)) == "hang up":
                        return
                    if code in ("CA", "AA"):
                        self.accepted.append(message)
                    if code:
                        answer = b"MSH|^~\\&|||||||ACK\rMSA|%s|%s\r"
                        connection.sendall(framed(answer % (code.encode(), message.split(b"|")[9])))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
