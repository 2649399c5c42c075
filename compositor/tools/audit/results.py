"""An audit's outcomes as a page, and as JUnit XML. What a client said stays text in both."""

import base64
from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path
from xml.etree import ElementTree

from compositor.tools.audit.outcome import Outcome

_STYLE = Path(__file__).parents[1] / "page/report.css"
_MORE_STYLE = """
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(21rem, 1fr)); gap: 1.5rem; }
.cards h2 { margin: 0; font-size: 1.05rem; }
.cards .wide { grid-column: 1 / -1; }
.cards figure img { image-rendering: auto; max-height: 20rem; margin: 0.4rem 0; }
.passed { color: #2e8b57; }
.failed { color: var(--bad); }
.not { color: var(--warn); }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def summary(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    text = f"{counts['passed']} passed, {counts['failed']} failed"
    if counts["not exercised"]:
        text += f", {counts['not exercised']} not exercised"
    return text


def warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """One warning for each code, in the words of the last scenario that gave it."""
    by_code: dict[str, str] = {}
    for outcome in outcomes:
        by_code.update(outcome.warnings)
    return list(by_code.values())


def details(outcome: Outcome) -> list[str]:
    """The lines that explain a failure: its causes, and then its circumstances."""
    return [*outcome.reasons, *_circumstances(outcome)]


def _circumstances(outcome: Outcome) -> list[str]:
    lines = []
    if outcome.step:
        lines.append(f"during: {outcome.step}")
    lines += [f"its output: {line}" for line in outcome.output]
    lines.append(f"repeat with: {outcome.repeat}")
    return lines


def junit(command: str, outcomes: Sequence[Outcome]) -> bytes:
    """A JUnit XML file, with a test case for each scenario."""
    counts = Counter(outcome.status for outcome in outcomes)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        tests=str(len(outcomes)),
        failures=str(counts["failed"]),
        skipped=str(counts["not exercised"]),
        name=f"wlplanes audit: {command}",
    )
    for outcome in outcomes:
        suite.append(_test_case(outcome))
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _test_case(outcome: Outcome) -> ElementTree.Element:
    case = ElementTree.Element(
        "testcase", classname="wlplanes.audit", name=outcome.name, time=f"{outcome.seconds:.2f}"
    )
    if outcome.status != "passed":
        tag = "failure" if outcome.status == "failed" else "skipped"
        problem = ElementTree.SubElement(case, tag, message=outcome.reasons[0])
        problem.text = "\n".join(details(outcome))
    if outcome.warnings:
        printed = ElementTree.SubElement(case, "system-out")
        printed.text = "\n".join(outcome.warnings.values())
    return case


def page(command: str, outcomes: Sequence[Outcome]) -> bytes:
    """An HTML page that needs no other file, with a card for each scenario."""
    paragraphs = [f'<p class="warning">warning {escape(text)}</p>' for text in warnings(outcomes)]
    failures_first = sorted(outcomes, key=lambda outcome: outcome.status != "failed")
    cards = [_card(outcome) for outcome in failures_first]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>wlplanes audit</title><link rel="icon" href="data:,">
<style>{_STYLE.read_text("utf-8")}{_MORE_STYLE}</style></head>
<body><h1>wlplanes audit</h1>
<p><code>{escape(command)}</code>: {summary(outcomes)}</p>
{"".join(paragraphs)}
<br><div class="cards">{"".join(cards)}</div></body></html>
""".encode()


def _card(outcome: Outcome) -> str:
    failed = outcome.status == "failed"
    parts = [
        f'<h2>{outcome.name}: <span class="{outcome.status}">{outcome.status}</span></h2>',
        f'<p class="quiet">{outcome.purpose}</p>',
    ]
    parts += [f"<p>{escape(reason)}</p>" for reason in outcome.reasons]
    if failed:
        circumstances = "\n".join(_circumstances(outcome))
        parts.append(f'<pre class="wrap">{escape(circumstances)}</pre>')
    parts.append(f'<div class="row">{"".join(_figures(outcome))}</div>')
    css_class = "wide" if failed else ""
    return f'<section class="{css_class}">{"".join(parts)}</section>'


def _figures(outcome: Outcome) -> list[str]:
    """The screenshot, and the pictures of the first finding that has any."""
    figures = []
    if outcome.screenshot:
        figures.append(_figure(base64.b64encode(outcome.screenshot).decode()))
    if outcome.evidence:
        code, pictures = outcome.evidence[0]
        for name, png in pictures.items():
            figures.append(_figure(png, caption=f"{code}: {name}"))
    return figures


def _figure(png: str, caption: str = "") -> str:
    """`png` is in base64."""
    alt = escape(caption or "screenshot")
    image = f'<img alt="{alt}" src="data:image/png;base64,{escape(png)}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"
