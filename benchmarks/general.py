"""What each kind of model costs on one thread, and Gillespie's method beside rebop.

Run it alone with ``python -m benchmarks.general``. Times are processor time.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import epilib as ep

ROUNDS = 6  # the best time counts
STEPS = 1000
ENDEMIC = {"S": 2000, "I": 1500, "R": 500}
EVENT_RATE = 27_500  # in each group, at that state
SATURATION = " / (1 + 0.02 * I)"


def sir(groups: int, sigma: float = 0.1) -> ep.Model:
    """Return the SIR model of chapter 6, with this many groups all in contact."""
    return ep.multigroup_sir(
        influx=100, beta=np.full((groups, groups), 0.2 / groups), death_s=2, death_i=2, death_r=3,
        disease_death=1, recovery=1, sigma=sigma,
    )  # fmt: skip


def seir(groups: int) -> ep.Model:
    """Return an SEIR model with this many groups all in contact."""
    return ep.multigroup_seir(
        influx=100, beta=np.full((groups, groups), 0.6 / groups), death_s=2, death_e=3, death_i=3,
        progression=1, recovery=1, sigma=0.5,
    )  # fmt: skip


def sis(groups: int) -> ep.Model:
    """Return an SIS model with this many groups all in contact."""
    beta = np.full((groups, groups), 0.03 / groups)
    return ep.multigroup_sis(size=100, beta=beta, recovery=1, sigma=0.005)


def saturated(noise_factor: str) -> ep.Model:
    """Return the SIR model in two groups with saturated incidence, and this factor on its noise."""
    base = sir(2)
    flows = [ep.Flow("S", "I", f"S * (beta @ I){SATURATION}"), base.flows[0], *base.flows[2:]]
    return ep.Model(
        compartments=base.compartments, infected=["I"], parameters=base.parameters, flows=flows,
        noise=[ep.Noise("S", "I", f"sigma * S * I{noise_factor}"), *base.noise[1:]],
    )  # fmt: skip


def crowded(groups: int) -> ep.Model:
    """Return an SIR model without noise whose groups each rest at `ENDEMIC`."""
    return sir(groups, 0).replace(influx=10_000, beta=0.002 / groups)


def nanoseconds(call: Callable[[], object], rounds: int = ROUNDS) -> float:
    """Return the least processor time of several calls."""
    times = []
    for _ in range(rounds):
        began = time.process_time_ns()
        call()
        times.append(time.process_time_ns() - began)
    return min(times)


def step_cost(model: ep.Model, paths: int) -> float:
    """Return the nanoseconds of a path-step of the default scheme."""
    call = partial(
        ep.simulate, model, {"I": 10}, 1, dt=1 / STEPS, paths=paths, seed=1, save_at=1, threads=1,
        progress=False,
    )  # fmt: skip
    return nanoseconds(call) / (paths * STEPS)


def event_cost(groups: int, events: float) -> float:
    """Return the nanoseconds of an event of Gillespie's method, in a run of about that many."""
    t_end = events / (groups * EVENT_RATE)
    call = partial(
        ep.simulate, crowded(groups), ENDEMIC, t_end, scheme="gillespie", seed=1, save_at=t_end,
        progress=False,
    )  # fmt: skip
    return nanoseconds(call) / events


def with_rebop(groups: int, events: float) -> None:
    """Run the same model in rebop. It has only mass action: a reaction for each pair of groups."""
    import rebop

    model, system = crowded(groups), rebop.Gillespie()
    for k in range(groups):
        s, i, r = (f"{name}{k}" for name in "SIR")
        system.add_reaction(model.influx[k], [], [s])
        for j in range(groups):
            system.add_reaction(model.beta[k, j], [s, f"I{j}"], [i, f"I{j}"])
        system.add_reaction(model.death_s[k], [s], [])
        system.add_reaction(model.death_i[k] + model.disease_death[k], [i], [])
        system.add_reaction(model.recovery[k], [i], [r])
        system.add_reaction(model.death_r[k], [r], [])
    start = {f"{name}{k}": size for name, size in ENDEMIC.items() for k in range(groups)}
    t_end = events / (groups * EVENT_RATE)
    system.run(start, tmax=t_end, nb_steps=1, rng=1, sparse=groups > 1 or None)


def rebop_event_cost(groups: int, events: float) -> float:
    """Return the nanoseconds of an event in rebop. The difference of two runs omits its set-up."""
    short = nanoseconds(partial(with_rebop, groups, events), 3)
    long = nanoseconds(partial(with_rebop, groups, 2 * events), 3)
    return (long - short) / events


def models(paths: int = 32_768) -> None:
    """Print the cost of a path-step for each kind of model."""
    print("\nDefault scheme on one thread, ns a path-step: 2 groups, 85 groups")
    small = {}
    for name, family in (("SIR", sir), ("SEIR", seir), ("SIS", sis)):
        small[name] = step_cost(family(2), paths)
        print(f"  {name:30} {small[name]:7.1f} {step_cost(family(85), paths // 256):7.0f}")
    for name, factor in (("incidence", ""), ("incidence and noise", SATURATION)):
        cost = step_cost(saturated(factor), paths)
        print(f"  {'saturated ' + name:30} {cost:7.1f}, {cost / small['SIR']:.2f} times SIR")


def gillespie() -> None:
    """Print the cost of an event, here and in rebop."""
    print("\nGillespie's method, ns an event: epilib, rebop without its set-up")
    for groups, ours, theirs in ((1, 4e6, 4e6), (16, 1e6, 2e5), (85, 3e5, 1e4)):
        costs = event_cost(groups, ours), rebop_event_cost(groups, theirs)
        print(f"  {groups:2} group(s) {costs[0]:7.0f} {costs[1]:9.0f}")


def main() -> None:
    """Print every figure."""
    models()
    gillespie()


if __name__ == "__main__":
    main()
