"""Time and optimum together on published series, read from ARMAXSTATS_REFERENCE_DATA."""

import os
from pathlib import Path

import pandas as pd

from armaxstats import ARMAX

from .common import show, timed
from .peers import PEERS, installed, run_peer
from .systems import Record

#: By file: ar, exog_lags and ma. The last two columns are the input and the output.
SERIES = {
    "gas_furnace": (2, [3, 4, 5], 2),
    "daisy_hair_dryer": (3, [2, 3, 4], 3),
    "daisy_ballbeam": (3, [1, 2, 3], 3),
    "daisy_exchanger": (3, [1, 2, 3], 2),
    "daisy_robot_arm": (4, [1, 2, 3, 4], 4),
}


def main(quick):
    folder = os.environ.get("ARMAXSTATS_REFERENCE_DATA")
    if not folder:
        print("\nReal series: skipped, as ARMAXSTATS_REFERENCE_DATA names no folder.")
        return
    names = list(SERIES)[: 2 if quick else None]
    rows = {name: [name] for name in ("armaxstats", *(p for p in PEERS if PEERS[p][2]))}
    for name in names:
        u, y = pd.read_csv(Path(folder, f"{name}.csv")).to_numpy(float).T[-2:].copy()
        orders = dict(zip(("ar", "exog_lags", "ma"), SERIES[name], strict=True))
        record = Record(y, u, ARMAX, orders, [])
        for library, row in rows.items():
            if library == "armaxstats":
                llf, seconds = timed(lambda r=record: r.model().fit().llf)
            elif installed(library):
                llf, seconds = run_peer(library, record)
            else:
                row.append("not installed")
                continue
            row.append(f"{llf:.2f} in {1e3 * seconds:.0f} ms")
    show("Real series: llf and time", ["library", *names], rows.values())
