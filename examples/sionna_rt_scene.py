"""Trace a Sionna RT scene, check our channel against Sionna's own, and save the scene.

Needs ``pip install sionna-rt``, and a GPU or a recent LLVM library. The rays are traced once, at
the start of the rail. The check moves the antenna along the rail and compares our channel with two
of Sionna's: its synthetic array, which assumes plane waves as we do, and a fresh trace from the new
position, which does not. With the rail reversed, the check must fail.
"""

import argparse

import mitsuba as mi
import numpy as np
from sionna import rt

from ma_dfrc import Scenario
from ma_dfrc.files import save, scene_from_sionna

FREQUENCY_HZ = 28e9
BASE_STATION_M = np.array([-30.0, 2.0, 10.0])
USERS_M = [(10.0, -3.0, 1.5), (28.0, 4.0, 1.5), (45.0, -1.0, 1.5)]
RAIL = np.array([0.6, 0.8, 0.0])


def street():
    world = rt.load_scene(rt.scene.simple_street_canyon)
    world.frequency = FREQUENCY_HZ
    world.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    world.add(rt.Transmitter("base", position=BASE_STATION_M.tolist()))
    for index, position in enumerate(USERS_M):
        world.add(rt.Receiver(f"user{index}", position=list(position)))
    return world


def trace(world, wavelengths_along_rail=0.0, *, synthetic=True):
    """Sionna's paths from one antenna on the rail."""
    offset = mi.Point3f(*(wavelengths_along_rail * RAIL).tolist())
    world.tx_array = rt.AntennaArray(world.rx_array.antenna_pattern, offset)
    return rt.PathSolver()(world, max_depth=3, samples_per_src=100_000, synthetic_array=synthetic)


def sionna_channel(paths):
    gains, _ = paths.cir(normalize_delays=False, out_type="numpy")
    return gains[:, 0, 0, 0, :, 0].sum(axis=1)


def our_channel(scene, wavelengths_along_rail):
    cosines = np.cos(np.radians(scene.path_angles_deg))
    return np.sum(scene.path_gains * np.exp(2j * np.pi * wavelengths_along_rail * cosines), axis=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="street.json", help="where to save the scene")
    parser.add_argument("--overwrite", action="store_true")
    arguments = parser.parse_args()

    world = street()
    scenario = Scenario(wavelength_m=float(world.wavelength[0]), user_noise_dbw=-110)
    scene = scene_from_sionna(scenario, trace(world), rail_direction=RAIL)
    print(f"Paths per user: {scene.path_counts}")

    print("Relative error of our channel\n   move  synthetic array  fresh trace  rail reversed")
    for move in (0.3, 2.7, 14.0):
        synthetic = sionna_channel(trace(world, move))
        fresh = sionna_channel(trace(world, move, synthetic=False))
        ours, mirrored = our_channel(scene, move), our_channel(scene, -move)
        errors = [
            np.linalg.norm(mine - theirs) / np.linalg.norm(theirs)
            for mine, theirs in [(ours, synthetic), (ours, fresh), (mirrored, fresh)]
        ]
        print(f"{move:5.1f} λ {errors[0]:16.1e} {errors[1]:12.1e} {errors[2]:14.1e}")

    save(scene, arguments.out, overwrite=arguments.overwrite)
    print(f"Saved. Now run: ma-dfrc solve --paths {arguments.out}")


if __name__ == "__main__":
    main()
