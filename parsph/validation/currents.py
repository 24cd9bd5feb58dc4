"""Slow flows under a large pressure, which must not feel it."""

import numpy as np

import parsph as sph
from parsph.validation.bench import Bench
from parsph.validation.free_surface import DENSITY, GRAVITY
from parsph.validation.outcome import Check, Comparison, Curve, Outcome, Picture

_ARRAY_DRAG = 51.53  # F/(μU) at a fifth of the area: Sangani and Acrivos, Int. J. Multiphase Flow 8 (1982)


def vortex(
    bench: Bench, deep: int = 48, dimension: int = 2, speeds: tuple[float, ...] = (0.3, 0.1)
) -> Outcome:
    """A Taylor-Green cell under gravity at Reynolds number 1000, in {dimension}D."""
    up, span = "xyz"[dimension - 1], (7 / deep,) * (dimension - 2)
    origin, checks, curves = (0,) * dimension, [], []
    for speed in speeds:
        for top, height in (("lid", 1), ("free surface", 1.3))[dimension - 2 :]:
            simulation = sph.Simulation(
                dimension=dimension,
                spacing=1 / deep,
                gravity=(*origin[1:], -GRAVITY),
                periodic={"y": (0, *span)} if span else {},
            )
            across, rising = f"{speed} * sin(pi*x) * cos(pi*{up})", f"-{speed} * cos(pi*x) * sin(pi*{up})"
            dynamic = f"{speed**2 / 4} * (cos(2*pi*x) + cos(2*pi*{up}) - 1)"
            simulation.add_body(
                "water",
                sph.Newtonian(density=DENSITY, viscosity=DENSITY * speed / 1000),
                sph.Box(origin, (1, *span, 1)),
                velocity=(across, *origin[2:], rising),
                pressure=f"{DENSITY} * ({GRAVITY} * (1 - {up}) + {dynamic})",
            )
            simulation.add_wall("tank", around=sph.Box(origin, (1, *span, height)), slip=True)
            result = bench.run(simulation, 1 / speed, 1 / speed, 0.02 / speed)
            turns, energy = result.history["time"] * speed, result.history["kinetic_energy"]
            kept = energy / energy[0] / np.exp(-4 * np.pi**2 * turns / 1000)
            checks.append(Check(f"energy at t = 1/U, U = {speed}, {top}", abs(kept[-1] - 1), 0.05))
            curves.append(Curve(turns, kept, f"U = {speed}, {top}"))
    end = result.snapshots[-1].bodies()
    speed_picture = Picture(
        "speed", end["position"][:, [0, dimension - 1]], np.linalg.norm(end["velocity"], axis=1), 1 / deep
    )
    return Outcome(
        checks, [Comparison("t U", "energy / exact", curves, [Curve([0, 1], [1, 1], "exact")]), speed_picture]
    )


def added_pressure(bench: Bench, across: int = 64) -> Outcome:
    """The Taylor-Green vortex, with and without a constant pressure of 100 rho U^2."""
    ends = []
    for added in (0, 100):
        simulation = sph.Simulation(dimension=2, spacing=1 / across, periodic={"x": (0, 1), "y": (0, 1)})
        simulation.add_body(
            "fluid",
            sph.Newtonian(density=1, viscosity=0.01),
            sph.Box((0, 0), (1, 1)),
            velocity=("-cos(2*pi*x) * sin(2*pi*y)", "sin(2*pi*x) * cos(2*pi*y)"),
            pressure=f"{added} - (cos(4*pi*x) + cos(4*pi*y)) / 4",
        )
        simulation.add_probe("line", "line", start=(0.02, 0.1), end=(0.98, 0.6), count=40)
        ends.append(bench.run(simulation, 0.5, 0.5, 0.5).line("line"))
    plain, pressed = (np.array([end["vx"][-1], end["vy"][-1]]) for end in ends)
    place = ends[0]["distance"]
    return Outcome(
        [
            Check(
                "velocity along a line, L2 difference",
                float(np.linalg.norm(pressed - plain) / np.linalg.norm(plain)),
                0.01,
            )
        ],
        [
            Comparison(
                "distance",
                "vx",
                [Curve(place, pressed[0], "with", dots=True)],
                [Curve(place, plain[0], "without")],
            )
        ],
    )


def lock_exchange(bench: Bench, deep: int = 24) -> Outcome:
    """Two fluids 3% apart in density exchange places under a lid, at Reynolds number 4000."""
    length, buoyant_speed = 6.0, np.sqrt(GRAVITY * 0.03)  # Benjamin's g' is over the ambient density
    simulation = sph.Simulation(dimension=2, spacing=1 / deep, gravity=(0, -GRAVITY))
    for name, density, ends in (("heavy", 1030, (-length / 2, 0)), ("light", 1000, (0, length / 2))):
        fluid = sph.Newtonian(density=density, viscosity=density * buoyant_speed / 4000)
        simulation.add_body(name, fluid, sph.Box((ends[0], 0), (ends[1], 1)), pressure="hydrostatic")
    simulation.add_wall("tank", around=sph.Box((-length / 2, 0), (length / 2, 1)), slip=True)
    result = bench.run(simulation, 4.5 / buoyant_speed, 0.25 / buoyant_speed)
    times = result.times * buoyant_speed
    heavy = [snapshot.body("heavy")["position"] for snapshot in result.snapshots]
    # The foremost particle's speed scatters by 0.01 between runs, so the front is found from the heavy
    # fluid's share of the bottom quarter. The weight fades upwards, or rows that cross would add as much.
    everything = [snapshot.bodies()["position"] for snapshot in result.snapshots]
    of_heavy, of_all = (
        np.array([np.maximum(0.25 - at[:, 1], 0).sum() for at in frames]) for frames in (heavy, everything)
    )
    fronts = length * (of_heavy / of_all - 0.5)
    noses = np.array([at[:, 0].max() for at in heavy])
    froude, of_nose = (np.polyfit(times[times > 1.9], x[times > 1.9], 1)[0] for x in (fronts, noses))
    end = result.snapshots[-1].bodies()
    return Outcome(
        [
            Check("Froude number, off 0.47", abs(froude - 0.47), 0.03, ".4f"),
            Check("that of the foremost particle", abs(of_nose - 0.47), None, ".3f"),
        ],
        [
            Comparison(
                "t sqrt(g' / H)",
                "front / H",
                [Curve(times, fronts, "by volume"), Curve(times, noses, "foremost particle")],
                [Curve([0, 4.5], [0, 2.25], "Benjamin's 1/2")],
            ),
            Picture("density", end["position"], end["density"], 1 / deep),
        ],
    )


def cylinder_array(bench: Bench, across: int = 30) -> Outcome:
    """Stokes drag on a square array of cylinders, as a wall and as a clamped solid."""
    disc, cell = sph.Sphere((0.5, 0.5), np.sqrt(0.2 / np.pi)), sph.Box((0, 0), (1, 1))
    viscosity, drive, checks, curves = 0.05, 0.05, [], []
    for kind in ("wall", "solid"):
        simulation = sph.Simulation(
            dimension=2, spacing=1 / across, gravity=(drive, 0), periodic={"x": (0, 1), "y": (0, 1)}
        )
        simulation.add_body(
            "fluid", sph.Newtonian(density=1, viscosity=viscosity), sph.Difference(cell, disc)
        )
        if kind == "wall":
            simulation.add_wall("disc", disc)
        else:
            simulation.add_body(
                "disc", sph.Elastic(density=1, bulk_speed=1, shear_speed=0.5), disc, fixed="x > -1"
            )
        result = bench.run(simulation, 3, 3, 0.05)
        # Gravity stands for a mean pressure gradient, which acts on the cylinder's share of the cell too.
        fluid_mass = result.snapshots[0].body("fluid")["mass"].sum()
        time, flow = result.history["time"][1:], 0.8 * result.history["momentum_x"][1:] / fluid_mass
        drag = drive / (viscosity * flow)
        checks.append(Check(f"drag, as a {kind}", abs(drag[-10:].mean() / _ARRAY_DRAG - 1), 0.04))
        curves.append(Curve(time[10:], drag[10:], kind))
    return Outcome(
        checks,
        [
            Comparison(
                "time", "F / (mu U)", curves, [Curve([0, 3], [_ARRAY_DRAG] * 2, "Sangani and Acrivos (1982)")]
            )
        ],
    )


def sagging_melt(bench: Bench, deep: int = 12) -> Outcome:
    """A square of very thick melt sags on a floor that slips."""
    side, checks, curves = 0.05, [], []
    for viscosity, end_time in ((1e4, 5.0), (1e6, 20.0)):
        simulation = sph.Simulation(dimension=2, spacing=side / deep, gravity=(0, -GRAVITY))
        melt = sph.Newtonian(density=DENSITY, viscosity=viscosity)
        simulation.add_body("melt", melt, sph.Box((0, 0), (side, side)))
        simulation.add_wall("floor", sph.Box((-3 * side, -side / 2), (4 * side, 0)), slip=True)
        result = bench.run(simulation, end_time, end_time / 40)
        late = result.times >= end_time / 2  # by then it has settled elastically
        start = result.snapshots[0].bodies()["position"][:, 0] - side / 2
        places = np.array([snapshot.bodies()["position"] for snapshot in result.snapshots])[late]
        # The mean rate of stretching is ρ g h/(4μ), with h the centroid's height.
        stretch = np.log([np.polyfit(start, x, 1)[0] for x in places[:, :, 0]])
        exact = DENSITY * GRAVITY / (4 * viscosity) * places[:, :, 1].mean()
        time = result.times[late] - result.times[late][0]
        checks.append(
            Check(f"rate, at {viscosity:.0e} Pa s", abs(np.polyfit(time, stretch, 1)[0] / exact - 1), 0.06)
        )
        checks.append(
            Check("its glide along the floor / side", abs(places[-1, :, 0].mean() / side - 0.5), None, ".2f")
        )
        curves.append(Curve(time, (stretch - stretch[0]) / exact, f"{viscosity:.0e} Pa s", dots=True))
    return Outcome(
        checks, [Comparison("time, s", "stretch / exact rate, s", curves, [Curve([0, 10], [0, 10], "exact")])]
    )
