"""Elastic and plastic solids."""

import numpy as np
from scipy.spatial import KDTree

import parsph as sph
from parsph.validation import references
from parsph.validation.bench import Bench
from parsph.validation.outcome import Check, Comparison, Curve, Outcome, Picture, largest, none_of

# Converged finite elements for the bar of Kamoulakos (1990) and Simo (1992), as reported by the Carina.jl
# authors. Older results for the radius range over 7.02-7.12 mm.
BAR_LENGTH, BAR_FOOT_RADIUS = 21.42e-3, 7.22e-3


def energy_drift(result: sph.Result, limit: float, style: str = ".2%") -> Check:
    energy = result.history["total_energy"]
    return Check("total energy, worst drift", largest(energy / energy[0] - 1), limit, style)


def energy_shares(result: sph.Result) -> Comparison:
    history = result.history
    curves = [
        Curve(history["time"], history[f"{kind}_energy"] / history["total_energy"][0], kind)
        for kind in ("total", "kinetic", "shear", "bulk", "penalty")
    ]
    return Comparison("time", "energy / initial energy", curves, [])


def period(time: np.ndarray, y: np.ndarray) -> float:
    """When a swing that began upwards from zero next rises through zero."""
    rising = np.flatnonzero((y[1:-1] < 0) & (y[2:] >= 0)) + 1
    return float(np.interp(0, y[rising[0] :][:2], time[rising[0] :][:2])) if len(rising) else np.nan


def plate(bench: Bench, across: int = 40) -> Outcome:
    """The beryllium plate against finite elements."""
    result = bench.run(bench.example("beryllium-plate", spacing=0.01 / across))
    time, y = result.history["time"], result.history["center.y"]
    elements = references.load("beryllium_plate")
    return Outcome(
        [
            Check("peak", abs(y.max() / elements["y"].max() - 1), 0.015),
            Check("period", abs(period(time, y) / period(elements["time"], elements["y"]) - 1), 0.015),
            energy_drift(result, 1e-3, ".1e"),
        ],
        [
            Comparison(
                "time, s",
                "height of the centre, m",
                [Curve(time, y)],
                [Curve(elements["time"], elements["y"], "finite elements")],
            ),
            energy_shares(result),
        ],
    )


def column(bench: Bench, across: int = 20) -> Outcome:
    """The twisting column against finite elements, at this resolution and at a coarser one."""
    elements = references.load("twisting_column")
    errors, heights, angles = [], [], []
    coarser = 2 * round(0.3 * across)  # an odd count would put the lattice off the axis
    # The paper's run takes an hour and is made once. Its spacing fits whole cells of its lattice across.
    spacings = (
        {across: 0.992 / across} if bench.scheme == "original" else {n: 1 / n for n in (coarser, across)}
    )
    for count, spacing in spacings.items():
        simulation = bench.example("twisting-column", spacing=spacing)
        simulation.add_probe("east", "particle", at=(0.25, 0, 6))
        simulation.add_probe("west", "particle", at=(-0.25, 0, 6))
        result = bench.run(simulation)
        history = result.history
        time, height = history["time"], history["top.z"] / 6
        angle = np.unwrap(np.arctan2(*(history[f"east.{axis}"] - history[f"west.{axis}"] for axis in "yx")))
        errors.append(largest(np.interp(elements["time"], time, height) - elements["height"]))
        heights.append(Curve(time, height, f"{count} across"))
        angles.append(Curve(time, angle, f"{count} across"))
    falling = Check(f"that over the error at {coarser} across", errors[-1] / errors[0], 1, ".2f", False)
    return Outcome(
        [
            Check("height / H, worst time", errors[-1], 0.01, ".4f"),
            *[falling] * (len(errors) > 1),
            Check("peak twist", abs(angle.min() / elements["angle"].min() - 1), 0.05),
            energy_drift(result, 0.01),
        ],
        [
            Comparison("time, s", label, ours, [Curve(elements["time"], elements[key], "finite elements")])
            for label, ours, key in (("height / H", heights, "height"), ("twist, rad", angles, "angle"))
        ]
        + [energy_shares(result)],
    )


def taylor_bar(bench: Bench, across: int = 16) -> Outcome:
    """A copper bar hits a frictionless wall at 227 m/s; its shape at 80 microseconds."""
    radius, length = 3.2e-3, 32.4e-3
    spacing = 2 * radius / across
    copper = sph.Elastoplastic(
        density=8930, young_modulus=117e9, poisson_ratio=0.35, yield_stress=400e6, hardening_modulus=100e6
    )
    simulation = sph.Simulation(dimension=3, spacing=spacing, scheme=bench.scheme)
    simulation.add_body("bar", copper, sph.Cylinder((0, 0, 0), (0, 0, length), radius), velocity=(0, 0, -227))
    simulation.add_wall("anvil", sph.Cylinder((0, 0, -3 * spacing), (0, 0, 0), 3 * radius), slip=True)
    simulation.add_probe("top", "particle", at=(0, 0, length))
    simulation.add_probe("sole", "particle", at=(0, 0, 0))
    rim = [f"rim{k}" for k in range(16)]
    for name, turn in zip(rim, np.linspace(0, 2 * np.pi, len(rim), endpoint=False), strict=True):
        simulation.add_probe(name, "particle", at=(radius * np.cos(turn), radius * np.sin(turn), 0))
    result = bench.run(simulation, end_time=80e-6, history_interval=2e-6)
    history, bar = result.history, result.snapshots[-1].bodies()
    lengths = history["top.z"] - history["sole.z"]
    radii = np.mean([np.hypot(history[f"{name}.x"], history[f"{name}.y"]) for name in rim], axis=0)
    cut = np.abs(result.snapshots[0].bodies()["position"][:, 1]) < spacing
    microseconds = 1e6 * history["time"]
    return Outcome(
        [
            Check("length", abs(lengths[-1] / BAR_LENGTH - 1), 0.02),
            Check("foot radius", abs(radii[-1] / BAR_FOOT_RADIUS - 1), 0.07),
        ],
        [
            *(
                Comparison(
                    "time, microseconds",
                    f"{label}, mm",
                    [Curve(microseconds, 1e3 * ours)],
                    [Curve([80], [1e3 * theirs], "finite elements (Carina.jl)", dots=True)],
                )
                for label, ours, theirs in (
                    ("length", lengths, BAR_LENGTH),
                    ("foot radius", radii, BAR_FOOT_RADIUS),
                )
            ),
            Picture("plastic strain", bar["position"][cut][:, [0, 2]], bar["plastic_strain"][cut], spacing),
        ],
    )


def rings(bench: Bench, across: int = 10) -> Outcome:
    """Two rubber rings collide and part."""
    spacing = 0.01 / across  # counted through a ring's wall
    rubber = sph.Elastic(density=1200, young_modulus=1e7, poisson_ratio=0.4)
    simulation = sph.Simulation(dimension=2, spacing=spacing, scheme=bench.scheme)
    # Unequal speeds, so that symmetry does not conserve the momentum for us.
    for name, x, speed in (("left", -0.05, 8), ("right", 0.05, -6)):
        ring = sph.Difference(sph.Sphere((x, 0), 0.04), sph.Sphere((x, 0), 0.03))
        simulation.add_body(name, rubber, ring, velocity=(speed, 0))
    result = bench.run(simulation, end_time=0.02, snapshot_interval=0.002, history_interval=1e-4)
    start, end, squeezed = result.snapshots[0], result.snapshots[-1], result.at(0.006)
    first, second = KDTree(start["position"]).query_pairs(1.1 * spacing, output_type="ndarray").T
    torn = np.linalg.norm(end["position"][first] - end["position"][second], axis=1) > 1.5 * spacing
    gaps, _ = KDTree(end.body("left")["position"]).query(end.body("right")["position"])
    parted = (gaps > 3 * spacing) & (
        end.body("right")["position"][:, 0] > end.body("left")["position"][:, 0].max()
    )
    scale = np.sum(start["mass"] * np.abs(start["velocity"][:, 0]))
    drift = largest([np.ptp(result.history[f"momentum_{axis}"]) for axis in "xy"]) / scale
    return Outcome(
        [
            none_of("neighbours torn apart", int(torn.sum())),
            none_of("particles not clear of the other ring", int((~parted).sum())),
            energy_drift(result, 0.03),
            Check("momentum, worst drift", drift, 1e-12, ".1e", needs_resolution=False),
        ],
        [
            energy_shares(result),
            *(
                Picture(
                    f"von Mises stress at {1e3 * s.time:.0f} ms",
                    s["position"],
                    s["von_mises_stress"],
                    spacing,
                )
                for s in (squeezed, end)
            ),
        ],
    )
