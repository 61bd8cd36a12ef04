"""Stands in for an outside simulator: `python fin_solver.py DECK RESULT`.

An aluminium heat sink, 100 mm square, sheds 50 W through straight fins with insulated tips. The air cools
less in narrow gaps, by a made-up law.
"""

import json
import math
import sys
import time

SIDE_M, BASE_M, POWER_W = 0.1, 0.004, 50
CONDUCTIVITY_W_PER_M_K, DENSITY_G_PER_M3 = 200, 2.7e6


def solve(fins, length_mm, thickness_mm):
    if length_mm / thickness_mm > 120:
        sys.exit("The mesh is too stretched.")
    time.sleep(0.05)
    length, thickness = length_mm / 1e3, thickness_mm / 1e3
    gap = (SIDE_M - fins * thickness) / (fins - 1)
    convection = 40 * math.tanh(gap / 0.005)  # W/(m² K)
    slenderness = length * math.sqrt(2 * convection / (CONDUCTIVITY_W_PER_M_K * thickness))
    efficiency = math.tanh(slenderness) / slenderness
    area = SIDE_M * (2 * fins * length * efficiency + (fins - 1) * gap)
    return {
        "mass_g": DENSITY_G_PER_M3 * SIDE_M * (SIDE_M * BASE_M + fins * length * thickness),
        "rise_k": POWER_W / (convection * area),
        "gap_mm": 1e3 * gap,
        "efficiency": efficiency,
    }


if __name__ == "__main__":
    with open(sys.argv[1]) as deck:
        result = solve(**json.load(deck))
    with open(sys.argv[2], "w") as output:
        json.dump(result, output)
