"""The time in which each scheme reaches the accuracy that the paper's settings give."""

import math
import statistics
from dataclasses import dataclass

from benchmarks.options import Options
from benchmarks.processes import Failure, Process, steps_in_a_turn
from benchmarks.programs.serving import Answer
from benchmarks.report import Table, figure, progress, spread


@dataclass(frozen=True)
class Case:
    example: str  # with the paper's scheme and settings
    checks: tuple[str, ...]  # how the labels begin of those of `parsph validate` whose worst is the error
    paper_error: float
    resolutions: tuple[int, ...]  # particles across, tried in this order

    def error(self, run: Answer) -> float:
        if "failure" in run:
            return math.inf
        errors = [error for label, error in run["errors"].items() if label.startswith(self.checks)]
        if len(errors) != len(self.checks):
            raise Failure(f"expected the checks {self.checks} among {list(run['errors'])}")
        return math.inf if any(map(math.isnan, errors)) else max(errors)


# From `parsph validate --compare`; --paper-error replaces them. The cavity's is below the estimate in
# docs/validation.md, since a run at the paper's spacing takes hours.
CASES = {
    "beryllium-plate": Case("beryllium-plate-paper", ("peak", "period"), 0.0041, (8, 12, 16, 24, 32, 40)),
    "taylor-couette": Case("taylor-couette-paper", ("velocity across the gap",), 0.068, (8, 10, 14, 20, 30)),
    "cavity-100": Case("lid-driven-cavity-paper", ("u,", "v,"), 0.02, (16, 24, 32, 48, 64)),
}


def _coarsest_that_meets(ours: Process, name: str, limit: float, options: Options) -> tuple[int, Answer]:
    """Or else the finest that was tried."""
    case = CASES[name]
    for across in case.resolutions[:1] if options.quick else case.resolutions:
        run = ours.ask("run", case=name, across=across)
        progress(f"{name}, {across} across: {run.get('failure') or f'error {case.error(run):.3g}'}")
        if case.error(run) <= limit:
            break
    return across, run


def accuracy(options: Options) -> Table:
    table = Table(
        "Time to the paper's accuracy, one core",
        [
            "Case",
            "Original: error",
            "steps",
            "seconds",
            "Default: across",
            "error",
            "seconds",
            "Times sooner",
        ],
        "The original scheme has the paper's settings; its time is its steps at its measured rate, and its "
        "error is given to this tool. The default scheme runs to the end, output included, at the coarsest "
        "resolution tried that has no larger an error. Errors are those of `parsph validate`: the worse of "
        "peak and period; the worst velocity across the gap; the worst of Ghia's stations.",
    )
    with Process("validation") as ours:
        for name, case in CASES.items():
            limit = options.paper_errors.get(name, case.paper_error)
            across, run = _coarsest_that_meets(ours, name, limit, options)
            met = case.error(run) <= limit
            default, original = [], []
            with Process("ours", example=case.example) as paper:
                steps = math.ceil(paper.facts["end_time"] / paper.facts["time_step"])
                count = steps_in_a_turn(paper, options)
                for turn in range(options.pairs if met else 1):
                    if turn:
                        run = ours.ask("run", case=name, across=across)
                    default.append(run.get("seconds", math.nan))
                    original.append(paper.ask("advance", steps=count)["seconds"] / count * steps)
            table.add(
                name,
                figure(limit),
                f"{steps:,}",
                figure(statistics.median(original)),
                across,
                figure(case.error(run)),
                figure(statistics.median(default)),
                spread(a / b for a, b in zip(original, default, strict=True)) if met else "error not met",
            )
    return table
