"""A trace record as one plain line, for `--verbose` and for findings."""

from collections.abc import Callable, Sequence

from compositor.base.text import printable
from compositor.tools.trace import Record

_BOXES_LISTED = 3  # Any more are only counted.

# What a commit waits for, by the `reason` of its `wait` record.
WAITING_FOR = {
    "acquire-point": "its acquire point",
    "fence": "a GPU to finish its buffer",
    "barrier": "the fifo barrier",
    "target-time": "its target time",
    "earlier-commit": "an earlier commit",
}

# What has happened when an `error` record's `cause` is not the client.
NOT_THE_CLIENTS = {"limit": "wlplanes reached a limit of its own", "wlplanes": "wlplanes failed"}


def describe_box(box: Sequence[int]) -> str:
    """For example, "20x10 at (4, 8)"."""
    x1, y1, x2, y2 = box
    return f"{x2 - x1}x{y2 - y1} at ({x1}, {y1})"


def describe_boxes(boxes: Sequence[Sequence[int]]) -> str:
    """Lists the first few, and counts the rest."""
    if not boxes:
        return "nothing"
    text = ", ".join(describe_box(box) for box in boxes[:_BOXES_LISTED])
    if len(boxes) > _BOXES_LISTED:
        text += f" and {len(boxes) - _BOXES_LISTED} more"
    return text


def why_dropped(client: int, cause: str, message: str) -> str:
    """Tells of an error that is no mistake of its client's, in words that do not blame it."""
    return f"{NOT_THE_CLIENTS[cause]}, and dropped client {client} ({message})"


def query_call(record: Record) -> str:
    """A `query` record, written as the call to EGL and its result."""
    result = "EGL_FALSE" if record["result"] is None else record["result"]
    return f"eglQueryWaylandBufferWL({_buffer(record)}, {record['attribute']}) = {result}"


def image_call(record: Record) -> str:
    """An `image` record, written as the call to EGL and its result."""
    target = record["target"]
    if target is None:
        return f"plane {record['plane']} of {_buffer(record)} needs no EGL: {record['result']}"
    buffer = _buffer(record) if target == "EGL_WAYLAND_BUFFER_WL" else "NULL"
    attributes = ", ".join(f"{name} {value}" for name, value in record["attributes"].items())
    return f"eglCreateImageKHR({target}, {buffer}, [{attributes}]) = {record['result']}"


def _buffer(record: Record) -> str:
    return f"wl_buffer@{record['buffer']}" if record["buffer"] else "no buffer"


def _start(record: Record) -> str:
    text = f"rendering with {record['renderer']}"
    if record["bind"]:
        text += f"; eglBindWaylandDisplayWL ({record['bind']}) has added wl_drm"
    return text


def _window(record: Record) -> str:
    verb = "show" if record["mapped"] else "hide"
    return f'{verb} window "{record["title"]}" ({record["app_id"]})'


def _create(record: Record) -> str:
    if record["format"] is None:
        return f"create {_buffer(record)} by the driver's wl_drm"
    what = f"{record['width']}x{record['height']} {record['format']}"
    planes = [f"offset {plane['offset']}, stride {plane['stride']}" for plane in record["planes"]]
    return f"create {_buffer(record)} by {record['path']}: {what} ({'; '.join(planes)})"


def _commit(record: Record) -> str:
    if record["removes_content"]:
        what = "no content"
    elif record["buffer"]:
        what = _buffer(record)
    else:
        what = "no new buffer"
    damage = describe_boxes(record["damage"])
    return f"commit wl_surface@{record['surface']} with {what}, damaging {damage}"


def _wait(record: Record) -> str:
    text = f"commit {record['commit']} of wl_surface@{record['surface']} waits for "
    text += WAITING_FOR[record["reason"]]
    if record["seconds_ahead"] is not None:
        text += f", {1000 * record['seconds_ahead']:.1f} ms from now"
    return text


def _draw(record: Record) -> str:
    colour = record["colour"]
    what = _buffer(record)
    if record["layout"].startswith("Y_"):
        what += f" as {colour['matrix']} {colour['range']}"
    if colour["guessed"]:
        what += " (guessed)"
    ways = [f"the {record['shader']} shader"] if record["shader"] else []
    ways += [f"the {name} fast path" for name in record["fast_paths"]]
    return f"draw {what} by {' and '.join(ways)} into {describe_boxes(record['boxes'])}"


def _finding(record: Record) -> str:
    text = f"{record['severity']} {record['code']} (frame {record['frame']}): {record['message']}."
    if record.get("rule"):
        text += f" Rule: {record['rule']}."
    if record.get("punished_by"):
        text += f" Fatal on {', '.join(record['punished_by'])}."
    return f"{text} Fix: {record['fix']}."


# Every kind of record has a row, so that none is left out by mistake.
_TELLERS: dict[str, Callable[[Record], str] | None] = {
    "trace": _start,
    "connect": lambda r: f"connect, pid {r['pid']}",
    "disconnect": lambda r: "disconnect",
    "window": _window,
    "create": _create,
    "attach": lambda r: f"attach {_buffer(r)} to wl_surface@{r['surface']}",
    "wait": _wait,
    "commit": _commit,
    "query": lambda r: f"query {query_call(r)}",
    "image": lambda r: f"image {image_call(r)}",
    "import": lambda r: f"import {_buffer(r)} as {r['layout']}: {r['provider']}, {r['transfer']}",
    "upload": lambda r: f"upload {describe_boxes(r['boxes'])} of {_buffer(r)}",
    "shader": lambda r: f"shader {r['name']} compiled from {' + '.join(r['files'])}",
    "draw": _draw,
    "frame": lambda r: f"frame {r['frame']} is done",
    "discarded": lambda r: f"discard commit {r['commit']}, whose {_buffer(r)} was never shown",
    "callback": lambda r: f"send the frame callback of wl_surface@{r['surface']}",
    "acquire-point": lambda r: f"acquire point {r['point']} of {_buffer(r)} is signalled",
    "release-point": lambda r: f"signal release point {r['point']} of {_buffer(r)}",
    "release": lambda r: f"release {_buffer(r)}",
    "destroy": lambda r: f"destroy {_buffer(r)}",
    "finding": _finding,
    # These have nothing to tell.
    "pool": None,
    "sample": None,
    "still": None,
    "shown": None,
    "surface-destroy": None,
    # These are logged in any case.
    "error": None,
    "import-failed": None,
    "check-totals": None,
}


def narrate(record: Record) -> str | None:
    """The record as one line. None if it has nothing to tell, or is logged in any case."""
    teller = _TELLERS[record["event"]]
    if teller is None:
        return None
    who = f"client {record['client']}: " if "client" in record else ""
    return printable(who + teller(record))
