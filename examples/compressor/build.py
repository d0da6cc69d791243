"""Write rotor.toml and force.csv of a made-up rotary compressor. It needs the `model` extra."""

from pathlib import Path

import numpy as np
import ross

FOLDER = Path(__file__).parent
STEEL = ross.Material("steel", rho=7800, E=210e9, G_s=81e9)
RIGID = ross.Material("rigid", rho=1, E=210e12, G_s=81e12)
NOTHING = ross.Material("nothing", rho=1, E=1e-3, G_s=1e-3)

# Table 1 of Ferraris, Andrianoely, Berlioz and Dufour, J. Sound Vib. 292 (2006), in newtons.
A_X, B_X = (-390.4, -14.7, 146.2, 7.1, 26.6), (0, 370.9, -31.9, 4.3, -2.5)
A_Z, B_Z = (-581.5, 316.7, -21.1, -11.4, 15.8), (0, 260.5, -144.1, 38.8, -22.1)


def beam(length_mm, diameter_mm, material, *, turns=True):
    return ross.ShaftElement(
        L=length_mm / 1000, idl=0, odl=diameter_mm / 1000, material=material, gyroscopic=turns
    )


def compressor():
    """Nodes 0 to 8 are the crankshaft from the bottom up, and 9 to 15 the housing.

    ROSS has one line of elements, so the housing follows the shaft on that line. An element of no
    stiffness parts the two, and the bearings join them.
    """
    shaft = [beam(length, 22, STEEL) for length in (15, 20, 25, 20, 20)]
    motor = [beam(length, 30, STEEL) for length in (35, 35, 10)]
    housing = [beam(length, 100, RIGID, turns=False) for length in (45, 20, 25, 20, 50, 100)]
    disks = [
        ross.DiskElement(n=6, m=1.2, Id=7.6e-4, Ip=5.4e-4, tag="motor"),
        ross.DiskElement(n=14, m=9.0, Id=5e-2, Ip=0, tag="housing"),
    ]
    bearings = [
        ross.BearingElement(n=1, n_link=10, kxx=6e7, kyy=4e7, cxx=4e4, tag="lower bearing"),
        ross.BearingElement(n=3, n_link=12, kxx=6e7, kyy=4e7, cxx=4e4, tag="main bearing, foot"),
        ross.BearingElement(n=4, n_link=13, kxx=6e7, kyy=4e7, cxx=4e4, tag="main bearing, head"),
        ross.BearingElement(n=9, kxx=4e4, cxx=60, tag="grommets"),
        ross.BearingElement(n=15, kxx=5e3, cxx=10, tag="pipe"),
    ]
    return ross.Rotor(
        [*shaft, *motor, beam(10, 1, NOTHING, turns=False), *housing], disks, bearings
    )


def force_table():
    angles = np.arange(0, 360, 10)
    turns = np.outer(np.radians(angles), range(5))
    x, z = (np.cos(turns) @ a + np.sin(turns) @ b for a, b in ((A_X, B_X), (A_Z, B_Z)))
    rows = (f"{angle},{fx:.2f},{fz:.2f}\n" for angle, fx, fz in zip(angles, x, z, strict=True))
    return "angle,x,z\n" + "".join(rows)


if __name__ == "__main__":
    compressor().save(FOLDER / "rotor.toml")
    (FOLDER / "force.csv").write_text(force_table())
