"""An audit's outcomes as a page, and as JUnit XML. What a client said stays text in both."""

import base64
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from textwrap import dedent
from xml.etree import ElementTree

from compositor.tools.audit.outcome import Outcome
from compositor.tools.page import joined

_CLASS_NAME = "wlplanes.audit"  # JUnit files group their tests by this.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


@dataclass
class Results:
    """What an audit has found so far."""

    command: str  # The client's, made printable.
    outcomes: list[Outcome] = field(default_factory=list)
    untried: list[str] = field(default_factory=list)
    cut_short: str = ""  # Why it did not finish, if it did not.


def summary(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    text = f"{counts['passed']} passed, {counts['failed']} failed"
    if counts["not exercised"]:
        text += f", {counts['not exercised']} not exercised"
    return text


def warnings(outcomes: Sequence[Outcome]) -> dict[str, list[str]]:
    """The lines of each code's warning, in the words of the last scenario that gave it."""
    return {
        code: _with_messages(text, outcome)
        for outcome in outcomes
        for code, text in outcome.warnings.items()
    }


def details(outcome: Outcome) -> list[str]:
    """The lines that explain a failure: its causes, and then its circumstances."""
    causes = [line for reason in outcome.reasons for line in _with_messages(reason, outcome)]
    return [*causes, *_circumstances(outcome), f"repeat with: {outcome.repeat}"]


def _with_messages(text: str, outcome: Outcome) -> list[str]:
    return [text, *_indented(outcome.messages.get(text, []))]


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _circumstances(outcome: Outcome) -> list[str]:
    lines = []
    if outcome.tries > 1:
        lines.append(f"it failed in {outcome.failures} of {outcome.tries} tries")
    if outcome.step:
        lines.append(f"during: {outcome.step}")
    if outcome.stack:
        lines += ["its stack:", *_indented(outcome.stack)]
    elif outcome.why_no_stack:
        lines.append(f"no stack: {outcome.why_no_stack}")
    lines += [f"its output: {line}" for line in outcome.output]
    return lines


def junit(results: Results) -> bytes:
    """A JUnit XML file, with a test case for each scenario, and one more if it was cut short."""
    outcomes = results.outcomes
    counts = Counter(outcome.status for outcome in outcomes)
    errors = 1 if results.cut_short else 0
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        tests=str(len(outcomes) + errors),
        failures=str(counts["failed"]),
        errors=str(errors),
        skipped=str(counts["not exercised"]),
        name=f"wlplanes audit: {results.command}",
    )
    for outcome in outcomes:
        suite.append(_test_case(outcome))
    if results.cut_short:
        case = ElementTree.SubElement(suite, "testcase", classname=_CLASS_NAME, name="audit")
        ElementTree.SubElement(case, "error", message=results.cut_short)
    printed = ElementTree.SubElement(suite, "system-out")
    printed.text = "\n".join(f"not tried: {line}" for line in results.untried)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _test_case(outcome: Outcome) -> ElementTree.Element:
    case = ElementTree.Element(
        "testcase", classname=_CLASS_NAME, name=outcome.name, time=f"{outcome.seconds:.2f}"
    )
    if outcome.status != "passed":
        tag = "failure" if outcome.status == "failed" else "skipped"
        problem = ElementTree.SubElement(case, tag, message=outcome.reasons[0])
        problem.text = "\n".join(details(outcome))
    if outcome.warnings:
        printed = ElementTree.SubElement(case, "system-out")
        printed.text = "\n".join(line for lines in warnings([outcome]).values() for line in lines)
    return case


def page(results: Results) -> bytes:
    """An HTML page that needs no other file, with a card for each scenario."""
    outcomes = results.outcomes
    paragraphs = [_warning(code, lines, outcomes) for code, lines in warnings(outcomes).items()]
    paragraphs += [f'<p class="quiet">Not tried: {escape(line)}.</p>' for line in results.untried]
    if results.cut_short:
        paragraphs.insert(0, f'<p class="failed">{escape(results.cut_short)}</p>')
    failures_first = sorted(outcomes, key=lambda outcome: outcome.status != "failed")
    cards = [_card(outcome) for outcome in failures_first]
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>wlplanes audit</title><link rel="icon" href="data:,">
<style>{joined("common.css", "audit.css")}</style></head>
<body><h1>wlplanes audit</h1>
<p><code>{escape(results.command)}</code>: {summary(outcomes)}</p>
{"".join(paragraphs)}
<div class="cards">{"".join(cards)}</div>
<script>{joined("enlarge.js", "copy.js")}</script></body></html>
""".encode()


def _warning(code: str, lines: Sequence[str], outcomes: Sequence[Outcome]) -> str:
    scenarios = [outcome.name for outcome in outcomes if code in outcome.warnings]
    links = ", ".join(f'<a href="#{name}">{name}</a>' for name in scenarios)
    text, *messages = lines
    warning = f'<span class="warning">warning {escape(text)}</span>'
    return f"<p>{warning} Seen in {links}.</p>{_preformatted(messages)}"


def _preformatted(lines: Sequence[str]) -> str:
    text = dedent("\n".join(lines))
    return f'<pre class="wrap">{escape(text)}</pre>' if text else ""


def _card(outcome: Outcome) -> str:
    failed = outcome.status == "failed"
    parts = [
        f'<h2>{outcome.name}: <span class="{outcome.status}">{outcome.status}</span></h2>',
        f'<p class="quiet">{outcome.purpose}</p>',
    ]
    for reason in outcome.reasons:
        parts += [f"<p>{escape(reason)}</p>", _preformatted(outcome.messages.get(reason, []))]
    if failed:
        parts.append(_preformatted(_circumstances(outcome)))
    if failed or outcome.warnings:
        command = _preformatted([outcome.repeat])
        button = '<button class="copy">Copy</button>'
        parts.append(f'<p>Repeat it with:</p><div class="repeat">{command}{button}</div>')
    parts.append(f'<div class="row">{"".join(_figures(outcome))}</div>')
    css_class = "wide" if failed or outcome.evidence else ""
    return f'<section id="{outcome.name}" class="{css_class}">{"".join(parts)}</section>'


def _figures(outcome: Outcome) -> list[str]:
    """The screenshot, and the pictures that are evidence."""
    figures = []
    if outcome.screenshot:
        figures.append(_figure(base64.b64encode(outcome.screenshot).decode()))
    for code, pictures in outcome.evidence:
        for name, png in pictures.items():
            figures.append(_figure(png, caption=f"{code}: {name}"))
    return figures


def _figure(png: str, caption: str = "") -> str:
    """`png` is in base64."""
    alt = escape(caption or "screenshot")
    image = f'<img alt="{alt}" src="data:image/png;base64,{escape(png)}">'
    button = f'<button class="enlarge" aria-pressed="false">{image}</button>'
    css_class = "evidence" if caption else ""
    figcaption = f"<figcaption>{escape(caption)}</figcaption>"
    return f'<figure class="{css_class}">{button}{figcaption}</figure>'
