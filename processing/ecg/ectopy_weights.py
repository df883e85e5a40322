"""Written by scripts/fit_ectopy.py; docs/ecg.md names the data."""

import numpy as np

from processing.ecg.network import Network

NETWORK = Network(
    hidden=np.array(
        [
            [0.0, 0.0, 0.199, 0.0],  # unlike
            [0.0, 0.0, 0.0, 0.0],  # mismatch
            [0.0, 0.034, 0.055, 0.0],  # beyond_scatter
            [0.0, 0.0, 0.0, 0.164],  # wider
            [0.0, 0.0, 0.0, 0.0],  # slower
            [0.315, 1.609, 0.0, 1.22],  # slow
            [0.307, 0.0, 0.959, 0.0],  # t_change
            [0.0, 0.174, 0.007, 0.0],  # t_discordance
            [0.0, 0.0, 0.112, 0.287],  # p_missing
            [0.0, 0.0, 0.0, 2.249],  # early
            [0.0, 0.436, 0.0, 1.464],  # earlier_than_last
            [0.949, 0.178, 0.485, 0.397],  # early_beyond_scatter
            [2.661, 0.0, 0.0, 0.955],  # pause
            [0.0, 0.0, 0.0, 0.144],  # unlike_neighbours
            [-0.734, -0.653, 0.0, 0.0],  # noise
            [0.0, 0.0, 0.0, -2.845],  # kin_share
            [0.0, 2.674, 0.0, 3.398],  # kin_early
            [0.0, 2.93, 0.0, 2.199],  # kin_pause
            [0.0, 0.0, 0.0, 0.0],  # kin_p_missing
        ]
    ),
    hidden_bias=np.array([-4.151, 2.727, -0.051, 5.621]),
    output=np.array([1.812, 2.429, 1.864, 2.696]),
    output_bias=-3.155,
)
