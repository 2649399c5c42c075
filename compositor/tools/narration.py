"""A trace record as one plain line, for `--verbose` and for findings."""

from collections.abc import Callable, Sequence

from compositor.base.text import printable
from compositor.tools.trace import Record


def _buffer(record: Record) -> str:
    return f"wl_buffer@{record['buffer']}" if record["buffer"] else "no buffer"


def describe_box(box: Sequence[int]) -> str:
    x1, y1, x2, y2 = box
    return f"{x2 - x1}x{y2 - y1} at ({x1}, {y1})"


def describe_boxes(boxes: Sequence[Sequence[int]]) -> str:
    listed = ", ".join(map(describe_box, boxes[:3]))
    return (listed or "nothing") + (f" and {len(boxes) - 3} more" if len(boxes) > 3 else "")


def _create(r: Record) -> str:
    if r["format"] is None:
        return f"create {_buffer(r)} by the driver's wl_drm"
    planes = "; ".join(
        f"offset {plane['offset']}, stride {plane['stride']}" for plane in r["planes"]
    )
    return (
        f"create {_buffer(r)} by {r['path']}: {r['width']}x{r['height']} {r['format']} ({planes})"
    )


def _commit(r: Record) -> str:
    what = "no content" if r["removes_content"] else _buffer(r) if r["buffer"] else "no new buffer"
    return f"commit wl_surface@{r['surface']} with {what}, damaging {describe_boxes(r['damage'])}"


def query_call(r: Record) -> str:
    result = "EGL_FALSE" if r["result"] is None else r["result"]
    return f"eglQueryWaylandBufferWL({_buffer(r)}, {r['attribute']}) = {result}"


def image_call(r: Record) -> str:
    if r["target"] is None:
        return f"plane {r['plane']} of {_buffer(r)} needs no EGL: {r['result']}"
    buffer = _buffer(r) if r["target"] == "EGL_WAYLAND_BUFFER_WL" else "NULL"
    attributes = ", ".join(f"{name} {value}" for name, value in r["attributes"].items())
    return f"eglCreateImageKHR({r['target']}, {buffer}, [{attributes}]) = {r['result']}"


def _draw(r: Record) -> str:
    colour = r["colour"]
    how = [f"the {r['shader']} shader"] if r["shader"] else []
    how += [f"the {name} fast path" for name in r["fast_paths"]]
    yuv = f" as {colour['matrix']} {colour['range']}" if r["layout"].startswith("Y_") else ""
    guessed = " (guessed)" if colour["guessed"] else ""
    boxes = describe_boxes(r["boxes"])
    return f"draw {_buffer(r)}{yuv}{guessed} by {' and '.join(how)} into {boxes}"


def _finding(r: Record) -> str:
    rule = f" Rule: {r['rule']}." if r.get("rule") else ""
    who = f" Fatal on {', '.join(r['punished_by'])}." if r.get("punished_by") else ""
    lead = f"{r['severity']} {r['code']} (frame {r['frame']})"
    return f"{lead}: {r['message']}.{rule}{who} Fix: {r['fix']}."


# Every kind of record has a row, so that none is left out by mistake.
_TELLERS: dict[str, Callable[[Record], str] | None] = {
    "trace": lambda r: f"rendering with {r['renderer']}",
    "connect": lambda r: f"connect, pid {r['pid']}",
    "disconnect": lambda r: "disconnect",
    "window": lambda r: (
        f'{"show" if r["mapped"] else "hide"} window "{r["title"]}" ({r["app_id"]})'
    ),
    "create": _create,
    "attach": lambda r: f"attach {_buffer(r)} to wl_surface@{r['surface']}",
    "commit": _commit,
    "query": lambda r: f"query {query_call(r)}",
    "image": lambda r: f"image {image_call(r)}",
    "import": lambda r: f"import {_buffer(r)} as {r['layout']}: {r['provider']}, {r['transfer']}",
    "upload": lambda r: f"upload {describe_boxes(r['boxes'])} of {_buffer(r)}",
    "shader": lambda r: f"shader {r['name']} compiled from {' + '.join(r['files'])}",
    "draw": _draw,
    "frame": lambda r: f"frame {r['frame']} is done",
    "acquire-point": lambda r: f"acquire point {r['point']} of {_buffer(r)} is signalled",
    "release-point": lambda r: f"signal release point {r['point']} of {_buffer(r)}",
    "release": lambda r: f"release {_buffer(r)}",
    "destroy": lambda r: f"destroy {_buffer(r)}",
    "finding": _finding,
    # These have nothing to tell.
    "pool": None,
    "sample": None,
    "surface-destroy": None,
    # These are logged in any case.
    "error": None,
    "import-failed": None,
}


def narrate(record: Record) -> str | None:
    """None for a record with nothing to tell, or one that is logged in any case."""
    teller = _TELLERS[record["event"]]
    if teller is None:
        return None
    who = f"client {record['client']}: " if "client" in record else ""
    return printable(who + teller(record))
