"""The speed baseline: the three benchmark sweeps as a skilled Python user would write them.

Structured algorithms, compiled by Numba, on every core, written with pyarrow. It does less than
airsweep must: it takes whichever fixed point its bracket closes on, and loses small blocking
probabilities to cancellation. A yardstick for time, not a reference for values.

Usage: numba_sweep.py poisson|bursty|queue OUT.parquet   (needs numba, numpy, pyarrow)
Prints the seconds taken, start-up and compilation left out.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]
from numba import njit, prange

Array = np.ndarray[Any, Any]

jit = njit(cache=True, fastmath=True, error_model="numpy")
parallel = njit(cache=True, fastmath=True, error_model="numpy", parallel=True)

SLOT, DOUBLINGS, STRIDE = 20e-6, 5, 64
GENERATOR = np.array([[-0.17, 0.07, 0.10], [0.34, -0.70, 0.36], [0.61, 0.70, -1.31]])
SILENT = np.array([[0, 0.01, 0.03], [0.05, 0, 0.08], [0.17, 0.20, 0]])
WEIGHTS = np.array([0.7, 0.2, 0.1])
SHARE = np.array([1, 0.8, 0.64]) / 2.44
PHASES = np.linalg.solve(np.vstack([GENERATOR.T[:2], np.ones(3)]), [0, 0, 1.0])


@njit(fastmath=True, error_model="numpy", inline="always")
def solve(gap: Callable[[float, Any], float], high: float, args: Any) -> float:
    """Anderson-Bjorck root search on (0, high); the scratch in args is left at the root."""
    a, b = 1e-12, high
    fa, fb = gap(a, args), gap(b, args)
    for _ in range(80):
        c = b - fb * (b - a) / (fb - fa)
        fc = gap(c, args)
        if abs(fc) < 1e-11 * c:
            break
        if fc * fb < 0:
            a, fa = b, fb
        else:
            fa *= 1 - fc / fb if fc / fb < 1 else 0.5
        b, fb = c, fc
    return c


@jit
def convolve(a: Array, b: Array, out: Array, size: int) -> None:
    for i in range(size - 1, -1, -1):
        total = 0.0
        for j in range(i + 1):
            total += a[j] * b[i - j]
        out[i] = total


@jit
def poisson_pmf(mean: float, out: Array, size: int) -> None:
    out[0] = np.exp(-mean)
    for i in range(1, size):
        out[i] = out[i - 1] * mean / i


@jit
def poisson_gap(tau: float, args: Any) -> Any:
    n, k, window, lam, ts, w = args
    a, backoff, reach, frame, step, eta, out = w[0], w[1], w[2], w[3], w[4], w[5], w[6]
    p = 1 - (1 - tau) ** (n - 1)
    slot = p * ts + (1 - p) * SLOT
    size = k - 1
    if size:
        a[:size], backoff[:size] = 0, 0
        backoff[0] = 1
        poisson_pmf(lam * ts, frame, size)
        reach[:size] = frame[:size]
        span = 1
        while span <= window << DOUBLINGS:
            if span >= window:
                convolve(reach, backoff, reach, size)
                if span == window << DOUBLINGS:
                    break
                for i in range(size):
                    a[i] += (1 - p) * reach[i]
                    reach[i] *= p
                convolve(reach, frame, reach, size)
            poisson_pmf(lam * slot * span, step, size)
            convolve(step, backoff, step, size)
            for i in range(size):
                backoff[i] = 0.5 * (backoff[i] + step[i])
            span *= 2
        convolve(frame, backoff, step, size)
        for i in range(size):
            for j in range(i):
                reach[i] += p * reach[j] * step[i - j]
            reach[i] /= 1 - p * step[0]
            a[i] += (1 - p) * reach[i]
    tail, eta[0], total = 1.0, 1.0, 1.0
    for i in range(size):
        tail -= a[i]
        step[i] = tail
        flow = tail
        for j in range(1, i + 1):
            flow += eta[j] * step[i - j + 1]
        eta[i + 1] = flow / a[0]
        total += eta[i + 1]
    slots, weight = 0.0, 1.0
    for j in range(DOUBLINGS + 1):
        slots += weight * ((window << j) + 1) / 2 / (1 - p if j == DOUBLINGS else 1)
        weight *= p
    out[0], out[1], out[2] = p, (slots - 1 / (1 - p)) * slot + ts / (1 - p), total
    return 1 / (1 - p) / (slots - 1 / (total * np.expm1(-lam * slot))) - tau


@parallel
def poisson_sweep(stations: Array, buffer: Array, window: Array, load: Array) -> Array:
    rows, ts = np.empty((7, len(load))), (560 + 8224 / 11) * 1e-6
    for lane in prange(STRIDE):
        w = np.zeros((7, 16))
        for i in range(lane * len(load) // STRIDE, (lane + 1) * len(load) // STRIDE):
            n, k, lam = stations[i], buffer[i], load[i] * 1375 / stations[i]
            tau = solve(poisson_gap, 2.001 / (window[i] + 1), (n, k, window[i], lam, ts, w))
            p, service, total = w[6, 0], w[6, 1], w[6, 2]
            admitted = 1 / (1 / total + lam * service)
            length = k * (1 - admitted)
            for j in range(k):
                length += j * w[5, j] / total * admitted
            idle = (1 - p) * (1 - tau)
            rows[0, i], rows[1, i], rows[2, i], rows[3, i] = tau, p, service, 1 - admitted
            rows[4, i], rows[5, i] = length, length / (lam * admitted)
            rows[6, i] = n * tau * (1 - p) * 8000e-6 / (idle * SLOT + (1 - idle) * ts)
    return rows


@njit(fastmath=True, inline="always")
def multiply_add(a: Array, b: Array, c: Array, out: Array) -> None:
    """out = a b + c for 3x3 matrices; out may be a."""
    for i in range(3):
        x, y, z = a[i, 0], a[i, 1], a[i, 2]
        for j in range(3):
            out[i, j] = x * b[0, j] + y * b[1, j] + z * b[2, j] + c[i, j]


@njit(fastmath=True, error_model="numpy", inline="always")
def invert(a: Array, scale: float, out: Array) -> None:
    for i in range(3):
        for j in range(3):
            r, s, t, u = (j + 1) % 3, (j + 2) % 3, (i + 1) % 3, (i + 2) % 3
            out[i, j] = a[r, t] * a[s, u] - a[r, u] * a[s, t]
    scale /= a[0, 0] * out[0, 0] + a[0, 1] * out[1, 0] + a[0, 2] * out[2, 0]
    for i in range(3):
        for j in range(3):
            out[i, j] *= scale


@jit
def video(lam: float, d: Array) -> None:
    base = peak = 0.0
    for i in range(3):
        base += PHASES[i] * SILENT[i].sum()
        peak += PHASES[i] * WEIGHTS[i]
    scale = (lam / (SHARE[0] + 2 * SHARE[1] + 3 * SHARE[2]) + base) / peak
    for i in range(3):
        for j in range(3):
            d[0, i, j] = SILENT[i, j] - (scale * WEIGHTS[i] if i == j else 0)
            for k in range(3):
                d[k + 1, i, j] = (GENERATOR[i, j] - d[0, i, j]) * SHARE[k]


@jit
def stationary(q: Array, x: Array) -> None:
    x[0] = q[1, 0] * (q[2, 0] + q[2, 1]) + q[1, 2] * q[2, 0]
    x[1] = q[0, 1] * (q[2, 0] + q[2, 1]) + q[0, 2] * q[2, 1]
    x[2] = q[0, 2] * (q[1, 0] + q[1, 2]) + q[0, 1] * q[1, 2]


@jit
def bursty_gap(tau: float, args: Any) -> Any:
    n, k, d, g, up, x, local, out = args
    ts, tc = 944e-6, 628e-6
    p = 1 - (1 - tau) ** (n - 1)
    success = (n - 1) * tau * (1 - p) / (1 - tau)
    slot = (1 - p) * SLOT + success * ts + (p - success) * tc
    attempts, slots, weight = 0.0, 0.0, 1.0
    for j in range(8):
        attempts += weight
        slots += weight * ((32 << min(j, DOUBLINGS)) + 1) / 2
        weight *= p
    mu = 1 / ((slots - attempts) * slot + attempts * (p * tc + (1 - p) * ts))
    for s in range(k, -1, -1):
        multiply_add(d[3], g[s + 3], d[2], up[s, 1])
        multiply_add(up[s, 1], g[s + 2], d[1], up[s, 0])
        multiply_add(up[s, 0], g[s + 1], d[0], local)
        for i in range(3):
            local[i, i] = -mu - local[i, (i + 1) % 3] - local[i, (i + 2) % 3]
        if s:
            invert(local, -mu, g[s])
    stationary(local, x[0])
    total, length = x[0].sum(), 0.0
    for s in range(1, k + 1):
        for j in range(3):
            flow = 0.0
            for i in range(3):
                flow += x[s - 1, i] * up[s - 1, 0, i, j]
                flow += x[s - 2, i] * up[s - 2, 1, i, j] if s > 1 else 0
                flow += x[s - 3, i] * d[3, i, j] if s > 2 else 0
            local[0, j] = flow / mu
        for j in range(3):
            x[s, j] = local[0, 0] * g[s, 0, j] + local[0, 1] * g[s, 1, j] + local[0, 2] * g[s, 2, j]
            total += x[s, j]
            length += s * x[s, j]
    busy = 1 - x[0].sum() / total
    out[0], out[1], out[2], out[3], out[4] = p, mu, busy, length / total, weight
    return busy * attempts / slots - tau


@parallel
def bursty_sweep(stations: Array, buffer: Array, load: Array) -> Array:
    rows = np.empty((7, len(load)))
    for lane in prange(STRIDE):
        d, g, up = np.zeros((4, 3, 3)), np.zeros((64, 3, 3)), np.zeros((64, 2, 3, 3))
        x, local, out = np.zeros((64, 3)), np.zeros((3, 3)), np.zeros(5)
        for i in range(lane * len(load) // STRIDE, (lane + 1) * len(load) // STRIDE):
            n, k, lam = stations[i], buffer[i], load[i] * 2750 / stations[i]
            video(lam, d)
            g[k + 1 : k + 4] = 0
            for j in range(3):
                g[k + 1 : k + 4, j, j] = 1
            rows[0, i] = solve(bursty_gap, 2.001 / 33, (n, k, d, g, up, x, local, out))
            served = out[1] * out[2]
            rows[1, i], rows[2, i], rows[3, i] = out[0], 1 / out[1], 1 - served / lam
            rows[4, i], rows[5, i], rows[6, i] = out[3], out[3] / served, n * served * (1 - out[4]) * 4000e-6
    return rows


@parallel
def queue_sweep(service: Array, utilisation: Array) -> Array:
    """Mean wait in BMAP/D/1, with G by uniformisation."""
    rows = np.empty((2, len(service)))
    for lane in prange(STRIDE):
        d, w, v, gamma = np.zeros((4, 3, 3)), np.zeros((6, 3, 3)), np.zeros((3, 3)), np.zeros(64)
        g, dg, total, term, inverse, zero = w[0], w[1], w[2], w[3], w[4], w[5]
        invert(GENERATOR + PHASES, 1.0, inverse)
        for i in range(lane * len(service) // STRIDE, (lane + 1) * len(service) // STRIDE):
            h, rho = service[i], utilisation[i]
            video(rho / h, d)
            theta, count = -d[0, 0, 0], 1
            gamma[0] = np.exp(-theta * h)
            while gamma[count - 1] > 1e-16:
                gamma[count] = gamma[count - 1] * theta * h / count
                count += 1
            for r in range(3):
                g[r] = PHASES
            for _ in range(100000):
                multiply_add(d[3], g, d[2], dg)
                multiply_add(dg, g, d[1], dg)
                multiply_add(dg, g, d[0], dg)
                for r in range(3):
                    for c in range(3):
                        term[r, c], total[r, c] = dg[r, c] / theta + (r == c), 0
                for n in range(count - 1, -1, -1):
                    multiply_add(total, term, zero, total)
                    for r in range(3):
                        total[r, r] += gamma[n]
                change = 0.0
                for r in range(3):
                    for c in range(3):
                        change, g[r, c] = max(change, abs(total[r, c] - g[r, c])), total[r, c]
                if change < 1e-13:
                    break
            stationary(dg, v[0])
            v[0] *= (1 - rho) / v[0].sum()
            second = ahead = 0.0
            v[1], v[2] = 0, 0
            for k in range(1, 4):
                for r in range(3):
                    for c in range(3):
                        v[0, c] += PHASES[r] * d[k, r, c] * k * h
                        v[1, r] += d[k, r, c] * k
                        second += PHASES[r] * d[k, r, c] * (k * h) ** 2 / 2
                        ahead += PHASES[r] * d[k, r, c] * k * (k - 1) * h / 2
            for r in range(3):
                for c in range(3):
                    v[2, c] += (v[0, r] - PHASES[r]) * inverse[r, c]
            seen = v[2, 0] * v[1, 0] + v[2, 1] * v[1, 1] + v[2, 2] * v[1, 2]
            work = (second - h * seen) / (1 - rho)
            rows[0, i] = work + (ahead - seen) * h / rho
            rows[1, i] = (rows[0, i] / h + 1) * rho
    return rows


CELL = [
    "attempt_prob",
    "collision_prob",
    "service_time_s",
    "blocking_prob",
    "queue_length",
    "delay_s",
    "throughput_mbps",
]
SWEEPS: dict[str, tuple[Callable[..., Array], list[str], dict[str, Any]]] = {
    "poisson": (
        poisson_sweep,
        CELL,
        {
            "stations": np.arange(2, 101, 2),
            "buffer": [1, 2, 3, 5, 10],
            "window": [16, 32, 64, 128],
            "load": np.linspace(0.01, 1.5, 1000),
        },
    ),
    "bursty": (
        bursty_sweep,
        CELL,
        {"stations": np.arange(2, 42), "buffer": [5, 10, 20, 35, 50], "load": np.linspace(0.25, 1.0, 1000)},
    ),
    "queue": (
        queue_sweep,
        ["wait_s", "queue_length"],
        {"service_time_s": np.linspace(0.001, 0.005, 200), "utilisation": np.linspace(0.1, 0.95, 1000)},
    ),
}

if __name__ == "__main__":
    kernel, outputs, axes = SWEEPS[sys.argv[1]]
    kernel(*[np.array(axis[:1]) for axis in axes.values()])
    start = time.perf_counter()
    grid = [axis.ravel() for axis in np.meshgrid(*axes.values(), indexing="ij")]
    columns = dict(zip(axes, grid)) | dict(zip(outputs, kernel(*grid)))
    pq.write_table(pa.table(columns), sys.argv[2], use_dictionary=list(axes))
    print(f"{time.perf_counter() - start:.3f}")
