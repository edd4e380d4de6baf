"""Print the figures of docs/benchmarks.md and plot work against precision. Use an idle machine."""

import os
import sys
import tempfile
import timeit
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import sleep

import matplotlib.pyplot as plt
import numpy as np
import psutil

import epilib as ep
from epilib import plots

from . import filter as particle_filter
from . import general, redraw
from .solvers import MODEL, SOLVERS, with_epilib

PATHS = 10_000
PICTURE = Path("_build/work-precision.png")


def seconds(call: Callable[[], object], repeat: int = 5) -> float:
    """Return the best wall time, after one call that pays for any compilation."""
    call()
    return min(timeit.repeat(call, number=1, repeat=repeat))


def cost_of_a_step() -> None:
    """Time 1,000 steps of every solver."""
    print(f"\nCost of a step: {PATHS:,} paths (sdeint: 20), 1,000 steps")
    cost = {}
    for name, solver in SOLVERS.items():
        paths = 20 if "sdeint" in name else PATHS
        cost[name] = seconds(partial(solver, 1.0, 1000, paths)) / (1000 * paths) * 1e9
        print(f"  {name:16} {cost[name]:9.1f} ns a path-step")
    for ours, theirs in (("euler", "NumPy"), ("euler", "diffrax"), ("positive", "NumPy")):
        ratio = cost[f"{theirs} Euler"] / cost[f"epilib {ours}"]
        print(f"  {ours} is {ratio:.1f} times as fast as {theirs}")


def time_to_a_valid_answer() -> None:
    """Find the coarsest step from which on E[I1(0.5)] is within 1 % and every path is finite.

    The Monte Carlo error of 10,000 paths is itself above 1 %, so the bias is judged on a million
    paths of the same scheme. Finiteness is judged on the timed run.
    """
    reference = ep.estimate(with_epilib("positive", 0.5, 500, 4_000_000, seed=2)[:, 2])
    print(f"\nTime to a valid answer: E[I1(0.5)] = {reference:.3f}")
    best = {}
    plots.use_style()
    _, ax = plt.subplots(figsize=(6.5, 4))
    for scheme, names, ladder in (
        ("positive", ["epilib positive"], [5, 10, 25, 50, 100, 250]),
        ("euler", ["epilib euler", "NumPy Euler", "diffrax Euler"], [250, 500, 1000, 2500, 5000]),
    ):
        finals = [with_epilib(scheme, 0.5, steps, 1_000_000)[:, 2] for steps in ladder]
        errors = np.abs([np.mean(x[np.abs(x) < 1e4]) / reference.value - 1 for x in finals])
        for name in names:
            calls = [partial(SOLVERS[name], 0.5, steps, PATHS) for steps in ladder]
            times = np.array([seconds(call, repeat=3) for call in calls])
            finite = np.array([np.isfinite(call()).all() for call in calls])
            valid = np.logical_and.accumulate((finite & (errors < 0.01))[::-1])[::-1]
            if valid.any():
                best[name], first = times[valid][0], valid.argmax()
                print(f"  {name:16} {best[name]:7.3f} s at step {0.5 / ladder[first]:g}")
            colour = ax.loglog(times, 100 * errors, "o-", mfc="white", label=name)[0].get_color()
            ax.plot(times[finite], 100 * errors[finite], "o", color=colour)
    for name in best.keys() - {"epilib positive"}:
        print(f"  positive is {best[name] / best['epilib positive']:.0f} times as fast as {name}")
    ax.axhline(1, color="black", linestyle="--", label="1 %")
    stderr = float(np.std(finals[-1])) / 1000
    ax.axhspan(0, 200 * stderr / reference.value, color="0.9", label="sampling error")
    ax.set(
        xlabel="seconds for 10,000 paths (hollow: some not finite)", ylabel="error of the mean, %"
    )
    ax.legend()
    PICTURE.parent.mkdir(exist_ok=True)
    plt.savefig(PICTURE, dpi=110)
    print(f"  plot: {PICTURE}")


def scaling() -> None:
    """Time the default scheme against paths, steps and groups."""
    print("\nScaling of the default scheme, ns a path-step")
    for paths, steps in ((2_500, 4000), (10_000, 1000), (10_000, 4000), (40_000, 1000)):
        cost = seconds(partial(with_epilib, "positive", steps / 1000, steps, paths), 3)
        print(f"  {paths:6,} paths, {steps:5,} steps {cost / paths / steps * 1e9:8.1f}")
    for n in (2, 8, 16, 42, 85):
        others = {name: value[0] for name, value in MODEL.parameters.items() if name != "beta"}
        model = ep.multigroup_sir(beta=np.full((n, n), 0.2 / n), **others)
        call = partial(
            ep.simulate, model, {"I": 10}, 0.5, dt=1e-3, paths=2048, save_at=0.5, progress=False
        )
        print(f"  {n:6} groups {seconds(call, 3) / 2048 / 500 * 1e9:20.1f}")


def default_step() -> None:
    """Time one path with the default step, which is tested first, and with that step given."""
    print("\nOne path: with the default step, and with the same step given")
    for t_end in (1, 100):
        call = partial(ep.simulate, MODEL, {"I": [10, 20]}, t_end, seed=1, progress=False)
        tested, given = seconds(call), seconds(partial(call, dt=call().dt))
        print(f"  to t = {t_end:3} {tested:7.3f} s {given:7.3f} s")


def simulated_exponents() -> None:
    """Time lambda where no formula applies, with the default tolerance."""
    seir = ep.multigroup_seir(
        influx=[100, 300], beta=[[0.1, 0.2], [0.3, 0.4]], death_s=[2, 3], death_e=[3, 5],
        death_i=[3, 5], progression=1, recovery=1, sigma=0.5,
    )  # fmt: skip
    print("\nSimulated lambda")
    for name, model in (
        ("SEIR, sigma 0.5", seir),
        ("SEIR, sigma 2", seir.replace(sigma=2)),
        ("SEIR, sigma (3, 0.5)", seir.replace(sigma=[3, 0.5])),
        ("SIR, sigma (0.2, 0)", MODEL.replace(sigma=[0.2, 0])),
    ):
        call = partial(ep.lyapunov_exponent, model, method="simulation")
        print(f"  {name:22} {seconds(call, 1):4.1f} s  {call():.3f}")


def new_processes() -> None:
    """Time whole new processes, with an empty cache and a full one, and weigh a long run."""

    def run(arguments: str, cache: str, model: str = "MODEL") -> tuple[float, float]:
        code = (
            "import epilib as ep; from benchmarks.solvers import MODEL;"
            f"ep.simulate({model}, {{'I': [10, 20]}}, {arguments})"
        )
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "EPILIB_PROGRESS": "0"}
        began = timeit.default_timer()
        child, peak = psutil.Popen([sys.executable, "-c", code], env=environment), 0
        while child.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, child.memory_info().rss)
            sleep(0.01)
        if child.returncode:
            sys.exit("The new process failed: see its message above.")
        return timeit.default_timer() - began, peak / 1e6

    print("\nNew processes, from start to exit")
    with tempfile.TemporaryDirectory() as cache:
        for name, model, arguments in (
            ("first ever: a paper's model", "MODEL", "1"),
            ("first with general rates", "MODEL.replace(correlation_time=1)", "1"),
            ("first by Euler or Milstein", "MODEL", "1, scheme='euler'"),
            ("first by Gillespie", "MODEL.without_noise()", "1, scheme='gillespie'"),
            ("a later process", "MODEL", "1"),
        ):
            print(f"  {name:28} {run(arguments, cache, model)[0]:5.1f} s", flush=True)
        time, memory = run(f"100, dt=0.001, paths={PATHS}", cache)
        print(
            f"  {PATHS:,} paths to t = 100 at step 0.001, 201 saves: {time:.1f} s, {memory:.0f} MB"
        )


def explorers() -> None:
    """Time the built book in the browser, if there are both."""
    print("\nThe explorers")
    if redraw.SITE.is_dir() and redraw.find_chromium():
        redraw.main()
    else:
        print("  skipped: they need Chromium, and `make book` first")


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)  # Euler's failures are what is being measured
    cost_of_a_step()
    time_to_a_valid_answer()
    scaling()
    default_step()
    general.main()
    particle_filter.main()
    simulated_exponents()
    new_processes()
    explorers()
