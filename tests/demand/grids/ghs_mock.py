"""A stand-in for the server of GHS-POP's tiles."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.builders import zipped
from tests.demand.grids.rasters import geotiff


def tile(values, west, north):
    """The zip of a small part of a tile, in 100 m Mollweide cells."""
    return zipped({"GHS_POP.tif": geotiff(values, west, north, 100, "ESRI:54009", nodata=-200), "GHSL.pdf": "x"})


class GhsMock(ThreadingHTTPServer):
    """`tiles` maps a name such as ``R6_C17`` to its bytes, to a status, or to None for no answer."""

    def __init__(self, tiles):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.tiles, self.asked, self.closing = tiles, [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/tiles"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.removeprefix("/tiles/GHS_POP_E2025_GLOBE_R2023A_54009_100_V1_0_").removesuffix(".zip")
        self.server.asked.append(name)
        answer = self.server.tiles.get(name, 404)
        if answer is None:
            self.server.closing.wait()
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

    def log_message(self, *_):
        pass
