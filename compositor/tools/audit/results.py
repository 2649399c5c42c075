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
    return text + (f", {n} not exercised" if (n := counts["not exercised"]) else "")


def details(outcome: Outcome) -> list[str]:
    """Of a failure: the cause, the evidence, and how to repeat it."""
    lines = [*outcome.reasons, *[f"during: {outcome.step}"] * bool(outcome.step)]
    lines += [f"its output: {line}" for line in outcome.output]
    return [*lines, f"repeat with: {outcome.repeat}"]


def junit(command: str, outcomes: Sequence[Outcome]) -> bytes:
    counts = Counter(outcome.status for outcome in outcomes)
    totals = {
        "tests": len(outcomes),
        "failures": counts["failed"],
        "skipped": counts["not exercised"],
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in totals.items()})
    suite.set("name", f"wlplanes audit: {command}")
    for outcome in outcomes:
        names = {"classname": "wlplanes.audit", "name": outcome.name}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{outcome.seconds:.2f}")
        if outcome.status != "passed":
            tag = "failure" if outcome.status == "failed" else "skipped"
            problem = ElementTree.SubElement(case, tag, message=outcome.reasons[0])
            problem.text = "\n".join(details(outcome))
        if outcome.warnings:
            ElementTree.SubElement(case, "system-out").text = "\n".join(outcome.warnings.values())
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def page(command: str, outcomes: Sequence[Outcome]) -> bytes:
    warnings = {code: text for outcome in outcomes for code, text in outcome.warnings.items()}
    failures_first = sorted(outcomes, key=lambda outcome: outcome.status != "failed")
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>wlplanes audit</title><link rel="icon" href="data:,">
<style>{_STYLE.read_text("utf-8")}{_MORE_STYLE}</style></head>
<body><h1>wlplanes audit</h1>
<p><code>{escape(command)}</code>: {summary(outcomes)}</p>
{"".join(f'<p class="warning">warning {escape(text)}</p>' for text in warnings.values())}
<br><div class="cards">{"".join(map(_card, failures_first))}</div></body></html>
""".encode()


def _figure(png: str, caption: str = "") -> str:
    image = (
        f'<img alt="{escape(caption or "screenshot")}" src="data:image/png;base64,{escape(png)}">'
    )
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _card(outcome: Outcome) -> str:
    failed = outcome.status == "failed"
    parts = [
        f'<h2>{outcome.name}: <span class="{outcome.status}">{outcome.status}</span></h2>',
        f'<p class="quiet">{outcome.purpose}</p>',
        *(f"<p>{escape(reason)}</p>" for reason in outcome.reasons),
    ]
    if failed:
        rest = "\n".join(details(outcome)[len(outcome.reasons) :])
        parts.append(f'<pre class="wrap">{escape(rest)}</pre>')
    figures = [_figure(base64.b64encode(outcome.screenshot).decode())] if outcome.screenshot else []
    for code, pictures in outcome.evidence[:1]:
        figures += (_figure(png, f"{code}: {name}") for name, png in pictures.items())
    parts.append(f'<div class="row">{"".join(figures)}</div>')
    return f'<section class="{"wide" * failed}">{"".join(parts)}</section>'
