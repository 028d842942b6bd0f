"""Sources for the commands that run in real time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from calibration.rig import DEFAULT_CAMERA, Rig, require_size
from captures.cameras.kinds import is_camera, open_camera, require_extra
from captures.cameras.settings import Notify, Settings
from captures.errors import about
from captures.sources import Source, open_file, split_names
from toptrack.inputs import file_source
from tracker.car_file import check_name

SIMULATED, NODE = "sim", "zenoh:"


def live_source(spec: str, settings: Settings, notify: Notify) -> Source:
    if spec == SIMULATED:
        from simulation import live

        return live.source()
    if is_camera(spec):
        return open_camera(spec, settings, cache(notify))  # once, however often the camera is opened
    return open_file(Path(spec), notify, settings.rate)


def live_sources(
    specs: Sequence[str], rig: Rig | None, settings: Settings, zenoh: Path | None, notify: Notify
) -> dict[str, Source]:
    sources: dict[str, Source] = {}
    try:
        for given, spec in split_names(specs).items():
            if rig and not (spec == SIMULATED or spec.startswith(NODE) or is_camera(spec)):
                sources |= file_source(given, Path(spec), rig, settings.rate)
                continue
            with about(given or "--rig"):
                name = rig.choose(given) if rig else given or DEFAULT_CAMERA
            check_name(name)
            size = rig.stations[name].lens.lens.size if rig else None
            if spec.startswith(NODE):
                sources[name] = _node(name, spec, size, zenoh)
            else:
                sources[name] = live_source(spec, replace(settings, size=settings.size or size), notify)
    except BaseException:
        for source in sources.values():
            source.close()
        raise
    return sources


def _node(name: str, spec: str, size: tuple[int, int] | None, config: Path | None) -> Source:
    require_extra("zenoh", "nodes", "Nodes")
    from captures.nodes import NodeLink

    link = NodeLink(
        name, spec.removeprefix(NODE), partial(require_size, name, size) if size else lambda _: None, config
    )
    return Source(spec, link.spots, live=True, is_node=True, details=link.details, close=link.close)
