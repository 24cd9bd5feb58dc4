"""The text of a validation report."""

from dataclasses import dataclass

from parsph.validation.bench import Cost
from parsph.validation.outcome import Check, Outcome


@dataclass(frozen=True)
class Trial:
    """One case with one scheme."""

    name: str
    scheme: str
    resolution: int
    outcome: Outcome
    cost: Cost
    failure: str | None = None  # why the run did not reach its end

    @property
    def passed(self) -> bool:
        return self.failure is None and not any(check.missed for check in self.outcome.checks)


def _figures(check: Check) -> tuple[str, str]:
    return format(check.error, check.style), "-" if check.limit is None else format(check.limit, check.style)


def lines(trial: Trial, judged: bool = True) -> list[str]:
    """Each error beside its limit, and the cost."""
    if trial.failure is not None:
        return [f"  {'MISS' if judged else 'note'}: the run failed: {trial.failure}"]
    rows = []
    for check in trial.outcome.checks:
        error, limit = _figures(check)
        verdict = "" if check.limit is None or not judged else "MISS" if check.missed else "ok"
        rows.append(f"  {check.label:<46} {error:>8}   limit {limit:>8}   {verdict}".rstrip())
    return [*rows, f"  cost: {trial.cost}"]


def table(groups: list[list[Trial]]) -> str:
    """A Markdown table with a column for each scheme. Each group is one case."""
    schemes = [trial.scheme for trial in max(groups, key=len)]
    rows = [["Case", "Measure", "Limit", *schemes], ["---"] * (3 + len(schemes))]
    for group in groups:
        checks = max((trial.outcome.checks for trial in group), key=len)
        block = [[check.label, _figures(check)[1]] for check in checks]
        block += [["particles across", ""], ["particle-steps", ""], ["seconds", ""]]
        for trial in group:
            found = {check.label: _figures(check)[0] for check in trial.outcome.checks}
            errors = [found.get(check.label, "failed" if trial.failure else "") for check in checks]
            cost = [f"{trial.cost.particle_steps:.2g}", f"{trial.cost.seconds:.1f}"]
            cells = [*errors, str(trial.resolution), *(["failed"] * 2 if trial.failure else cost)]
            for row, cell in zip(block, cells, strict=True):
                row.append(cell)
        for index, row in enumerate(block):
            rows.append(["" if index else group[0].name, *row, *[""] * (len(schemes) - len(group))])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
