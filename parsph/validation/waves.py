"""Water whose free surface should keep its energy, its rest or its momentum."""

import numpy as np

import parsph as sph
from parsph.setup.geometry import Shape
from parsph.validation.bench import Bench
from parsph.validation.free_surface import DENSITY, GRAVITY, water
from parsph.validation.outcome import Check, Comparison, Curve, Outcome, Picture, largest


def _standing_wave(
    bench: Bench, deep: int, length: float, amplitude: float, periods: int, slip: bool
) -> tuple[np.ndarray, float, list[Comparison | Picture]]:
    """The first mode in water of depth 1, from its flat phase. Returns its amplitudes and period's error."""
    k = np.pi / length
    frequency = np.sqrt(GRAVITY * k * np.tanh(k))
    period, speed = 2 * np.pi / frequency, amplitude * frequency / np.sinh(k)
    simulation = sph.Simulation(dimension=2, spacing=1 / deep, gravity=(0, -GRAVITY))
    velocity = (f"-{speed} * sin({k}*x) * cosh({k}*y)", f"{speed} * cos({k}*x) * sinh({k}*y)")
    simulation.add_body(
        "water", water(), sph.Box((0, 0), (length, 1)), velocity=velocity, pressure="hydrostatic"
    )
    simulation.add_wall("tank", around=sph.Box((0, 0), (length, 1.4)), slip=slip)
    simulation.add_probe("gauge", "level", at=(0.1 * length, 0))
    end_time = (periods + 0.5) * period
    result = bench.run(simulation, end_time, end_time, period / 40)
    turns, momentum = result.history["time"] / period, result.history["momentum_x"]
    waves = []
    for middle in range(1, periods + 1):
        near = np.abs(turns - middle) <= 0.5
        basis = np.column_stack([np.cos(2 * np.pi * turns[near]), np.sin(2 * np.pi * turns[near])])
        waves.append(complex(*np.linalg.lstsq(basis, momentum[near] / momentum[0])[0]))
    lag = np.polyfit(np.arange(periods), np.unwrap(np.angle(waves)), 1)[0] / (2 * np.pi)
    exact = amplitude * np.cos(0.1 * np.pi) * np.sin(2 * np.pi * turns)
    end = result.snapshots[-1].bodies()
    return (
        np.abs(waves),
        abs(lag),
        [
            Comparison(
                "periods",
                "level near a wall",
                [Curve(turns, result.history["gauge.level"] - 1)],
                [Curve(turns, exact, "linear theory")],
            ),
            Picture("speed", end["position"], np.linalg.norm(end["velocity"], axis=1), 1 / deep),
        ],
    )


def standing_wave(bench: Bench, deep: int = 48) -> Outcome:
    """A standing wave, 0.06 of the depth high, between walls that slip."""
    amplitudes, lag, panels = _standing_wave(bench, deep, length=1, amplitude=0.03, periods=10, slip=True)
    checks = [
        Check("amplitude lost in ten periods", 1 - amplitudes[-1], 0.05),
        Check("amplitude gained", max(amplitudes[-1] - 1, 0.0), 0.0, needs_resolution=False),
        Check("period", lag, 0.005),
    ]
    return Outcome(checks, panels)


def sloshing(bench: Bench, deep: int = 20) -> Outcome:
    """A standing wave between default walls, whose boundary layers are thinner than a particle."""
    amplitudes, _, panels = _standing_wave(bench, deep, length=2, amplitude=0.1, periods=5, slip=False)
    return Outcome([Check("amplitude lost in a period", 1 - amplitudes[-1] ** (1 / 5), 0.02)], panels)


def _stays_still(bench: Bench, deep: int, tanks: dict[str, tuple[Shape, bool]]) -> Outcome:
    depth, checks, curves = 0.5, [], []
    for label, (tank, slip) in tanks.items():
        d = tank.dimension
        simulation = sph.Simulation(dimension=d, spacing=depth / deep, gravity=(0,) * (d - 1) + (-GRAVITY,))
        pool = sph.Intersection(tank, sph.Box((0,) * d, (9,) * (d - 1) + (depth,)))
        simulation.add_body("water", water(), pool, pressure="hydrostatic")
        simulation.add_wall("tank", around=tank, slip=slip)
        result = bench.run(simulation, 20, 0.5, 1)
        speeds = [
            largest(np.linalg.norm(snapshot.bodies()["velocity"], axis=1)) for snapshot in result.snapshots
        ]
        curves.append(Curve(result.times, np.array(speeds) / np.sqrt(GRAVITY * depth), label))
        checks.append(Check(f"speed / sqrt(g H), {label}", largest(curves[-1].y), 0.01))
    return Outcome(checks, [Comparison("time", "top speed / sqrt(g H)", curves, [])])


def still_slope(bench: Bench, deep: int = 24) -> Outcome:
    """Water rests for 20 s against beaches of several slopes."""
    ends = {angle: 0.15 + 0.7 / np.tan(np.radians(angle)) for angle in (12, 23, 30, 37, 68)}
    beaches: dict[str, tuple[Shape, bool]] = {
        f"{angle} degrees": (sph.Polygon([(0, 0), (0.15, 0), (end, 0.7), (0, 0.7)]), False)
        for angle, end in ends.items()
    }
    return _stays_still(bench, deep, beaches)


def still_box(bench: Bench, deep: int = 12) -> Outcome:
    """Water rests for 20 s in a 3D box, with either kind of wall."""
    box = sph.Box((0, 0, 0), (2 / 6, 2 / 6, 0.75))
    return _stays_still(bench, deep, {"default walls": (box, False), "walls that slip": (box, True)})


def collapse(bench: Bench, deep: int = 32) -> Outcome:
    """An uneven heap of water collapses on a periodic floor that slips, and should gain no momentum."""
    simulation = sph.Simulation(dimension=2, spacing=1 / deep, gravity=(0, -GRAVITY), periodic={"x": (0, 4)})
    heap = sph.Polygon([(0.5, 0), (2.3, 0), (2.3, 0.3), (1.1, 0.45), (0.9, 1), (0.5, 1)])
    simulation.add_body("water", water(), heap)
    simulation.add_wall("floor", sph.Box((-1, -0.3), (5, 0)), slip=True)
    result = bench.run(simulation, 4, 1, 0.02)
    scale = result.snapshots[0].bodies()["mass"].sum() * np.sqrt(GRAVITY)
    time, momentum, splash = (
        result.history["time"],
        result.history["momentum_x"] / scale,
        result.at(1).bodies(),
    )
    return Outcome(
        [Check("momentum / (M sqrt(g H)), worst time", largest(momentum), 0.005)],
        [
            Comparison(
                "time", "momentum / (M sqrt(g H))", [Curve(time, momentum)], [Curve([0, 4], [0, 0], "exact")]
            ),
            Picture("pressure at 1 s", splash["position"], splash["pressure"], 1 / deep),
        ],
    )


def light_disc(bench: Bench, across: int = 32) -> Outcome:
    """The first acceleration of an elastic disc of half the density of the water around it."""
    radius, outer = 0.05, 0.15
    disc, tank = sph.Sphere((0, 0), radius), sph.Sphere((0, 0), outer)
    simulation = sph.Simulation(dimension=2, spacing=2 * radius / across, gravity=(0, -GRAVITY))
    simulation.add_body("water", water(), sph.Difference(tank, disc), pressure="hydrostatic")
    simulation.add_body(
        "disc",
        sph.Elastic(density=DENSITY / 2, young_modulus=5e5, poisson_ratio=0.3),
        disc,
        pressure="hydrostatic",
    )
    simulation.add_wall("tank", around=tank, slip=True)
    result = bench.run(simulation, 0.08, 0.002)
    discs = (snapshot.body("disc") for snapshot in result.snapshots)
    speeds = [np.average(body["velocity"][:, 1], weights=body["mass"]) for body in discs]
    # Potential flow between two circles gives the added mass.
    exact = GRAVITY * 0.5 / (0.5 + (outer**2 + radius**2) / (outer**2 - radius**2))
    return Outcome(
        [Check("acceleration", abs(np.polyfit(result.times, speeds, 1)[0] / exact - 1), 0.08)],
        [
            Comparison(
                "time",
                "speed",
                [Curve(result.times, speeds)],
                [Curve(result.times, exact * result.times, "potential flow")],
            )
        ],
    )
