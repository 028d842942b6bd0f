"""Spots across a network, over Zenoh: the node's end, and the hub's.

A node publishes JSON on `toptrack/NAME/spots`, stamped with its own clock, and tells that clock to whoever asks
`toptrack/NAME/clock`. Nothing is discovered: each end has only the endpoints that it was given.
"""

import json
import secrets
import threading
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import zenoh
from pydantic import BaseModel, Field, FiniteFloat, ValidationError
from pydantic_core import to_json

from captures.cameras.settings import TIMEOUT
from captures.clocks import ClockMap, now
from captures.errors import InputError
from captures.files import require_file
from captures.frames import SPOT_COLUMNS, Spots

_MOST_BYTES, _MOST_SPOTS = 200_000, 1000  # in one message
_READINGS_NEEDED = 8
_ASK_EVERY = 0.3  # seconds


class _Reading(BaseModel):
    version: Literal[1]
    boot: Annotated[str, Field(max_length=40)]  # changes when the node restarts
    time: Annotated[FiniteFloat, Field(ge=-1e10, le=1e10)]


class _Message(_Reading):
    size: tuple[int, int] | None
    spots: Annotated[
        list[tuple[FiniteFloat, FiniteFloat, FiniteFloat | None, FiniteFloat | None, FiniteFloat | None]],
        Field(max_length=_MOST_SPOTS),
    ]


def _session(role: str, endpoint: str, config_file: Path | None) -> zenoh.Session:
    if config_file:
        require_file(config_file)
    try:
        config = zenoh.Config.from_file(config_file) if config_file else zenoh.Config()
        settings = {
            **{
                "mode": "peer",
                "scouting/multicast/enabled": False,
                "scouting/gossip/enabled": False,
                "scouting/delay": 0,
            },
            **{"listen/endpoints": [], "connect/endpoints": [], f"{role}/endpoints": [endpoint]},
            "connect/retry": {"period_init_ms": 200, "period_max_ms": 500, "period_increase_factor": 2},
            "transport/link/tx/lease": round(1000 * TIMEOUT),
            "transport/shared_memory/enabled": False,
        }
        for key, value in settings.items():
            config.insert_json5(key, json.dumps(value))
        return zenoh.open(config)
    except zenoh.ZError as error:
        raise InputError(
            f"{endpoint}: Zenoh cannot {role} ({str(error).split(' at /')[0]}). "
            "Write the endpoint like tcp/127.0.0.1:7447, "
            "with a port that is free, and check --zenoh-config."
        ) from error


def _key(name: str, what: str) -> str:
    return f"toptrack/{name}/{what}"


class NodePublisher:
    def __init__(self, name: str, endpoint: str, config_file: Path | None = None) -> None:
        self.boot = secrets.token_hex(8)
        self._session = _session("listen", endpoint, config_file)
        self._publisher = self._session.declare_publisher(
            _key(name, "spots"), congestion_control=zenoh.CongestionControl.DROP, express=True
        )
        self._clock_key = _key(name, "clock")
        self._clock = self._session.declare_queryable(self._clock_key, self._tell_time)

    def _tell_time(self, query: zenoh.Query) -> None:
        with query:
            query.reply(self._clock_key, json.dumps({"version": 1, "boot": self.boot, "time": now()}), express=True)

    def send(self, spots: Spots, size: tuple[int, int] | None) -> None:
        message = {
            "version": 1,
            "boot": self.boot,
            "time": spots.time,
            "size": size,
            "spots": spots.values.round(5).tolist(),
        }
        self._publisher.put(to_json(message, inf_nan_mode="null"))

    def close(self) -> None:
        self._session.close()  # type: ignore[no-untyped-call]


class NodeLink:
    """The hub's end. Its spots are on this machine's clock."""

    def __init__(
        self, name: str, endpoint: str, check_size: Callable[[tuple[int, int]], None], config_file: Path | None = None
    ) -> None:
        self.name, self.malformed = name, 0
        self._check_size = check_size
        self._known: tuple[str, ClockMap] = ("", ClockMap())  # the node's boot, and its clock since then

        self._closed = threading.Event()
        self._session = _session("connect", endpoint, config_file)
        self._subscriber = self._session.declare_subscriber(_key(name, "spots"), zenoh.handlers.RingChannel(100))
        self._asker = threading.Thread(target=self._keep_asking, daemon=True)
        self._asker.start()

    def _keep_asking(self) -> None:
        while not self._closed.is_set():
            asked, answered = now(), False
            for reply in self._session.get(
                _key(self.name, "clock"), timeout=0.5, express=True, consolidation=zenoh.ConsolidationMode.NONE
            ):
                back = now()
                try:
                    reading = _Reading.model_validate_json(reply.ok.payload.to_bytes() if reply.ok else b"")
                except ValidationError:
                    continue
                if reading.boot != self._known[0]:
                    self._known = reading.boot, ClockMap()
                self._known[1].add(reading.time, (asked + back) / 2, back - asked)
                answered = True
            self._closed.wait(0.01 if answered and self._known[1].readings < 4 * _READINGS_NEEDED else _ASK_EVERY)

    def spots(self) -> Generator[Spots, None, None]:
        """Waits for ever for a silent node, since Zenoh connects again by itself."""
        for sample in self._subscriber:
            try:
                message = _Message.model_validate_json(
                    sample.payload.to_bytes() if len(sample.payload) <= _MOST_BYTES else b""
                )
            except ValidationError:
                self.malformed += 1
                continue
            boot, clock = self._known
            if message.boot != boot or clock.readings < _READINGS_NEEDED:
                continue
            if message.size:
                self._check_size(message.size)
            time = clock.ours(message.time)
            if time > now() + 0.05:
                self.malformed += 1  # from the future; it would hold back all frames until then
                continue
            yield Spots(time, np.array(message.spots, float).reshape(-1, len(SPOT_COLUMNS)))

    def details(self) -> dict[str, Any]:
        boot, clock = self._known
        measured = {"boot": boot, "clock_offset": clock.offset, "clock_drift": clock.drift}
        return {"malformed": self.malformed} | (measured if clock.readings >= _READINGS_NEEDED else {})

    def close(self) -> None:
        self._closed.set()
        self._asker.join()
        self._session.close()  # type: ignore[no-untyped-call]
