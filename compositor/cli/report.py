"""`wlplanes report`: makes the page that explains a trace."""

import argparse

from compositor.base.errors import SetupError
from compositor.tools.report.report import Report
from compositor.tools.trace import read_trace


def main(arguments: argparse.Namespace) -> int:
    report = Report()
    for number, record in enumerate(read_trace(arguments.trace), 1):
        try:
            report(record)
        except (KeyError, TypeError, AttributeError) as error:
            raise SetupError(f"{arguments.trace}: event {number} is damaged ({error!r})") from None
    output = arguments.output or arguments.trace.with_suffix(".html")
    if output.resolve() == arguments.trace.resolve():
        raise SetupError(f"the report would overwrite the trace {output}; choose another --output")
    report.write(output)
    print(output)
    return 0
