"""`wlplanes report`: makes the page that explains a trace."""

import argparse

from compositor.base.errors import SetupError
from compositor.base.text import printable
from compositor.tools.files import save
from compositor.tools.report.reader import damaged, read_trace
from compositor.tools.report.report import Report


def main(arguments: argparse.Namespace) -> int:
    report = Report()
    for line in read_trace(arguments.trace):
        try:
            report(line.record)
        except KeyError as error:
            raise damaged(arguments.trace, line, f"it has no {error.args[0]}") from None
        except (ValueError, TypeError, AttributeError) as error:
            raise damaged(arguments.trace, line, str(error)) from None
    output = arguments.output or arguments.trace.with_suffix(".html")
    if output.resolve() == arguments.trace.resolve():
        raise SetupError(f"the report would overwrite the trace {output}; choose another --output")
    if not save(output, report.page()):
        return 1
    print(printable(str(output)))
    return 0
