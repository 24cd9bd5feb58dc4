"""What a real case adds to the plain work: mixing, walls and output."""

from benchmarks.options import Options
from benchmarks.processes import Process, in_step
from benchmarks.report import Table, figure, progress, spread
from benchmarks.rows.peers import rate
from benchmarks.work import standard

_TANK = "walls.tank.around.max=[0.584, 0.219, {height}]"


def mixing(options: Options) -> Table:
    table = Table(
        "After long mixing, one core",
        ["Work", "Rate", "Rate when mixed", "Share of the speed"],
        "Rates are thousands of particle-steps a second. The mixed flow has its ids shuffled at random, as "
        "endless stirring would leave them.",
    )
    for dimension in (2, 3):
        work = standard(True, dimension, options.quick)
        progress(str(work))
        with Process("ours", work) as fresh, Process("ours", work) as stirred:
            stirred.ask("shuffle")
            ordered, mixed = in_step(fresh, [[stirred]], True, options)
        shares = [100 * ratio for ratio in mixed.times_faster_than(ordered)]
        table.add(work, rate(work, ordered), rate(work, mixed), spread(shares, "%"))
    return table


def walls(options: Options) -> Table:
    table = Table(
        "Wall particles that touch nothing, one core",
        ["Fluid particles", "Wall particles added", "Cost of one, as a share of a fluid particle's"],
        "The example `dam-break-3d` as it is, and in a tank eight times as high.",
    )
    spacing = [f"simulation.spacing={0.146 / 6}"] * options.quick
    with (
        Process("ours", example="dam-break-3d", overrides=spacing) as low,
        Process("ours", example="dam-break-3d", overrides=[*spacing, _TANK.format(height=8 * 0.438)]) as high,
    ):
        for process in (low, high):
            process.ask("advance", steps=2 if options.quick else 200)  # until the water flows
        plain, walled = in_step(low, [[high]], True, options)
    fluid, added = low.facts["matter"], high.facts["count"] - low.facts["count"]
    shares = [100 * (ratio - 1) * fluid / added for ratio in plain.times_faster_than(walled)]
    table.add(f"{fluid:,}", f"{added:,}", spread(shares, "%"))
    return table


def output(options: Options) -> Table:
    table = Table(
        "Output, one core",
        ["Work", "A row of the history, in steps", "A snapshot, in steps", "Its bytes a particle"],
        "A snapshot is written, synced to the disk and read back.",
    )
    for flows in (False, True):
        work = standard(flows, 3, options.quick)
        progress(str(work))
        with Process("output", work) as ours:
            turns = [ours.ask("run", steps=2 if options.quick else 20) for _ in range(options.pairs)]
        costs = [spread(turn[kind] / turn["step"] for turn in turns) for kind in ("row", "snapshot")]
        table.add(work, *costs, figure(turns[0]["bytes"] / work.count))
    return table
