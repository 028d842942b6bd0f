"""A minimal RTSP camera on loopback: one H.264 stream, interleaved over TCP (RFC 2326 and RFC 6184)."""

import re
import socket
import struct
import threading
import time
from contextlib import suppress
from fractions import Fraction

import av
import numpy as np

_DESCRIPTION = "v=0\r\ns=test\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:track\r\n"


class RtspCamera:
    def __init__(self, rate, jitter):
        self._listener, self._rate, self._jitter = socket.create_server(("127.0.0.1", 0)), rate, jitter
        self.url = f"rtsp://127.0.0.1:{self._listener.getsockname()[1]}/video"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._listener.close()

    def _serve(self):
        with suppress(OSError), self._listener.accept()[0] as peer:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while request := peer.recv(4096).decode():
                body = _DESCRIPTION * request.startswith("DESCRIBE")
                headers = [re.search(r"CSeq: \d+", request)[0], "Session: 1", f"Content-Length: {len(body)}"]
                headers += ["Transport: RTP/AVP/TCP;unicast;interleaved=0-1"] * request.startswith("SETUP")
                peer.sendall("\r\n".join(["RTSP/1.0 200 OK", *headers, "", body]).encode())
                if request.startswith("PLAY"):
                    self._play(peer)

    def _play(self, peer):
        encoder = av.CodecContext.create("libx264", "w")
        encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = 64, 48, "yuv420p", Fraction(1, self._rate)
        encoder.options = {"tune": "zerolatency", "g": "10"}
        rng, start, sequence = np.random.default_rng(0), time.monotonic(), 0
        for index in range(20 * self._rate):
            frame = av.VideoFrame.from_ndarray(np.full((48, 64), 50 + index % 100, np.uint8), format="gray")
            frame.pts = index
            time.sleep(max(start + index / self._rate + rng.uniform(0, self._jitter) - time.monotonic(), 0))
            units = [unit for packet in encoder.encode(frame) for unit in re.split(b"\0?\0\0\1", bytes(packet)) if unit]
            for unit in units:
                sequence += 1
                header = struct.pack(
                    ">BBHII", 0x80, 96 | 0x80 * (unit is units[-1]), sequence, index * 90000 // self._rate, 1
                )
                peer.sendall(struct.pack(">cBH", b"$", 0, len(header + unit)) + header + unit)
