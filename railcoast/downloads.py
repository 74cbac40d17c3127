"""The server behind the UI's links. It listens on loopback and hands out published files, and nothing else."""

import mimetypes
import shutil
import threading
import time
import zlib
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit
from zipfile import ZipFile

from railcoast.pipeline.settings import Settings

HOST = "127.0.0.1"
FIRST_PORT, PORTS = 20_000, 10_000
FIXES_ARCHIVE = "fixes.zip"
PUBLISHED_FOLDERS = ("export", "fixes", "history", "report")
SHOWN_IN_BROWSER = (".css", ".html", ".js", ".json", ".png", ".svg")


def download_port(out: Path, settings: Settings) -> int:
    """The same for every run in one out folder, so that the links in Dagster's history keep working."""
    return settings.nightly.download_port or FIRST_PORT + zlib.crc32(bytes(out)) % PORTS


def link(port: int, name: str) -> str:
    return f"http://{HOST}:{port}/{name}"


def make_server(out: Path, port: int) -> ThreadingHTTPServer:
    return ThreadingHTTPServer((HOST, port), partial(Downloads, out))


def serve_in_background(out: Path, port: int) -> None:
    """Serve for as long as this process lives. While another holds the port, as during a reload, wait for it."""

    def serve() -> None:
        while True:
            with suppress(OSError), make_server(out, port) as server:
                server.serve_forever()
            time.sleep(1)

    threading.Thread(target=serve, name="downloads", daemon=True).start()


def published_path(out: Path, name: str) -> Path | None:
    """The file or folder that `name` stands for, unless it is private, or a link out of the out folder."""
    try:
        path = (out / name).resolve(strict=True)
        parts = path.relative_to(out).parts
    except (OSError, RuntimeError, ValueError):
        return None
    if not parts or any(part.startswith(".") for part in parts):
        return None
    return path if parts[0] in (*PUBLISHED_FOLDERS, "manifest.json") or parts[0].endswith(".parquet") else None


class Downloads(BaseHTTPRequestHandler):
    def __init__(self, out: Path, *request: Any) -> None:
        self.out = out
        super().__init__(*request)

    def do_GET(self) -> None:
        name = unquote(urlsplit(self.path).path).lstrip("/")
        path = published_path(self.out, f"{name}index.html" if name.endswith("/") else name)
        # A page elsewhere can point its own name at loopback, but cannot send another Host.
        if self.headers.get("Host", HOST).split(":")[0] not in (HOST, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif name == FIXES_ARCHIVE and published_path(self.out, "fixes"):
            self._send_fixes()
        elif path and path.is_file():
            self._send_file(path)
        else:
            self.send_error(HTTPStatus.NOT_FOUND, explain="No such file has been published")

    def do_HEAD(self) -> None:
        self.do_GET()

    def _send_file(self, path: Path) -> None:
        with path.open("rb") as file, suppress(ConnectionError):
            self._start(path, size=file.seek(0, 2))
            if self.command == "GET":
                file.seek(0)
                shutil.copyfileobj(file, self.wfile)

    def _send_fixes(self) -> None:
        self._start(Path(FIXES_ARCHIVE))
        if self.command == "GET":
            with suppress(ConnectionError), ZipFile(self.wfile, "w") as archive:
                for part in sorted(self.out.glob("fixes/*.parquet")):
                    if path := published_path(self.out, f"fixes/{part.name}"):
                        archive.write(path, f"fixes/{part.name}")

    def _start(self, path: Path, size: int | None = None) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", mimetypes.types_map.get(path.suffix, "application/octet-stream"))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-cache")
        if path.suffix not in SHOWN_IN_BROWSER:
            self.send_header("Content-Disposition", "attachment")
        if size is not None:
            self.send_header("Content-Length", str(size))
        self.end_headers()

    def log_message(self, format: str, *arguments: Any) -> None:
        """Requests are not logged."""
