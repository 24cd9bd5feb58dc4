"""All the physics. Terms run in this order, so a module that adds to a sum stands before its reader."""

from parsph.physics import creeping, gravity, matter, motion, original, probing, settling, weighing
from parsph.physics.capillarity import catalogue as capillarity
from parsph.physics.firm import bearing, details, firmness, footing, grains, swelling, touching
from parsph.physics.firm.loads import FirmSurfaceLoads
from parsph.physics.fluid import boundaries, forces, interfaces, kinematics, stress, tractions
from parsph.physics.fluid.stabilization import anchoring, barrier, density_diffusion, shifting
from parsph.physics.heat import catalogue as heat
from parsph.physics.module import Module
from parsph.physics.openings import buffers, falling, passage
from parsph.physics.rigid import wetting
from parsph.physics.rigid.bodies import RigidBodies
from parsph.physics.solid import bonded, bracing, contact, held_loads, joints, loads, ringing, wall_contact
from parsph.physics.solid.surfaces import SolidSurfaces
from parsph.physics.walls import absorbing, leaks, moving, posing, surfaces

REVISION = 1  # of the stabilized scheme. Raise it when results change, and a resume will say so

MODULES: list[type[Module]] = [
    weighing.Weighing,
    original.Original,
    original.MachWatch,
    moving.MovingWalls,
    surfaces.WallSurfaces,
    gravity.ChangingGravity,
    settling.Settling,
    settling.Drag,
    creeping.InertiaWatch,
    absorbing.Absorbing,
    posing.Paths,
    RigidBodies,
    posing.Posing,
    posing.Following,
    bracing.Bracing,
    SolidSurfaces,
    wall_contact.WallContact,
    contact.Contact,
    contact.PatchFit,
    joints.WallJoints,
    loads.Forces,
    loads.SurfaceLoads,
    bonded.Bonds,
    ringing.Ringing,
    buffers.Buffers,
    kinematics.Kinematics,
    boundaries.Boundaries,
    firmness.Firmness,
    touching.Touching,
    bearing.FirmKinematics,
    grains.Grains,
    *capillarity.EARLY,
    buffers.OutletSpeeds,
    density_diffusion.DensityDiffusion,
    anchoring.Anchoring,
    interfaces.Interfaces,
    swelling.Swelling,
    swelling.FrozenExpansion,
    stress.FluidStress,
    footing.Footing,
    footing.Underfoot,
    FirmSurfaceLoads,
    details.Details,
    bearing.Bearing,
    tractions.Tractions,
    tractions.Wetting,
    held_loads.HeldLoads,
    forces.FluidForces,
    wetting.FluidsBeside,
    wetting.SolidsBeside,
    barrier.Barrier,
    shifting.Shifting,
    *capillarity.LATE,
    leaks.SurfaceLeaks,
    leaks.OriginalLeaks,
    *heat.MODULES,
    forces.FluidWork,
    held_loads.Recoil,
    loads.Displacements,
    passage.Passage,
    falling.Falling,
    motion.Motion,
    probing.Probing,
    matter.Matter,
]

WITHOUT_MECHANICS = heat.ALONE
