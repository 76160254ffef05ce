"""Where each part stands between two channels, learnt from the bins that it has to itself."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.separation.splitting.grid import Complexes, Floats, power_of

BAND_EDGES = np.array([0, 20, 30, 40, 52, 66, 82, 100, 125, 155, 190, 240, 300, 400, 520, 700])
BROAD_SHARE = 0.15  # a band with this much of a part's usual evidence counts as much as the rest
SPREAD = 0.01  # no part is taken to be a perfect point


def places(spectrum: Complexes, powers: Floats) -> Complexes:
    """Each part's covariance, (parts, channels, channels, bins), with a mean diagonal of 1.

    `spectrum` is (frames, channels, bins), and `powers` is (frames, parts, bins).
    """
    (_, channels, bins), parts = spectrum.shape, powers.shape[1]
    identity = np.eye(channels, dtype=np.complex64)[..., None]
    if channels == 1:
        return np.ones((parts, 1, 1, bins), np.complex64)
    alone = powers / powers.sum(axis=1, keepdims=True)
    for _ in range(3):
        np.square(alone, out=alone)
    alone /= np.sqrt(power_of(spectrum).sum(axis=1, keepdims=True)) + np.float32(1e-12)
    left, right = spectrum[:, 0], spectrum[:, 1]
    between = left * right.conj()
    own_left, own_right, real, imaginary = (
        np.einsum("tpb,tb->pb", alone, values)
        for values in (power_of(left), power_of(right), between.real, between.imag)
    )
    sums = np.array([[own_left, real + 1j * imaginary], [real - 1j * imaginary, own_right]])
    edges = BAND_EDGES[BAND_EDGES < bins]  # noqa: SIM300
    bands = np.add.reduceat(np.moveaxis(sums, 2, 0), edges, axis=-1)
    bands += BROAD_SHARE * bands.mean(axis=-1, keepdims=True) + 1e-20 * identity
    bands /= (bands[:, :1, :1] + bands[:, 1:, 1:]).real / 2
    bands = (1 - SPREAD) * bands + SPREAD * identity
    return np.repeat(bands, np.diff(edges, append=bins), axis=-1).astype(np.complex64)
