"""Run the command: all of its jobs, and its exit code."""

from collections.abc import Sequence

from .arguments import parse
from .messages import Refusal, complain, explain, warnings_about
from .plan import plan
from .preview import check_preview
from .processing import process
from .signals import StopOnSignal


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code.

    That is 0 for success, 1 if a file failed and 2 for a wrong command line.
    """
    with StopOnSignal() as stop:
        return _run(argv, stop)


def _run(argv: Sequence[str] | None, stop: StopOnSignal) -> int:
    try:
        options = parse(argv)
        jobs = plan(options)
        if options.preview:
            check_preview(options.preview)
    except Refusal as error:
        complain(str(error))
        return 2
    except OSError as error:
        complain(f"{error.filename}: {explain(error)}")
        return 2

    n_failed = 0
    for job in jobs:
        try:
            with warnings_about(job.image):
                process(job, options)
        except Exception as error:  # One bad file must not stop the rest.
            stop.check()
            complain(f"{job.image}: {explain(error)}")
            n_failed += 1
        stop.check()
    if n_failed and len(jobs) > 1:
        complain(f"{n_failed} of {len(jobs)} files failed")
    return 1 if n_failed else 0
